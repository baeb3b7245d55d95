"""`gym.make_vec("TargetTracking-v0")`: many episodes on the single env's kernel."""

import functools
from collections.abc import Sequence
from typing import Any, cast

import gymnasium as gym
import numpy as np
from gymnasium.utils.seeding import np_random
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from trackenv.arrays import Floats, Observation, check_count, check_seed, finite_array
from trackenv.compiled.threads import core_count, in_parallel, share_out
from trackenv.control import spaces
from trackenv.errors import ParameterError
from trackenv.files import PathLike
from trackenv.geometry.map import Map
from trackenv.geometry.track import Track
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.outcome import COLLISION, FAILURES
from trackenv.simulation.simulator import Simulator, start_from
from trackenv.simulation.task import Task, make_task
from trackenv.simulation.version1 import simulator_from

Flags = NDArray[np.bool_]
Info = dict[str, Any]

_FAILURES = np.array(FAILURES, dtype=object)


class TargetTrackingVectorEnv(gym.vector.VectorEnv[Observation, Any, Any]):
    """`num_envs` copies of `TargetTracking-v0`, equal step for step to a `SyncVectorEnv` of them.

    An episode that ends is reset by the next step, which ignores its action. The arguments are the
    single env's, and:

    Args:
        max_episode_steps: Truncates as Gymnasium's `TimeLimit` does.
        threads: The most that a step uses. The default is one for each core.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        scenario: PathLike | Scenario | Task = "unicycle",
        map: PathLike | Map | None = None,
        track: PathLike | Track | None = None,
        motion: str | None = None,
        noise_scale: float = 1.0,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        threads: int | None = None,
    ) -> None:
        check_count("num_envs", num_envs or 0, 1, 10**7)
        check_count("max_episode_steps", max_episode_steps, 1, 10**15)
        check_count("threads", threads, 1, 1024)
        if render_mode is not None:
            raise ParameterError('to render, give gym.make_vec vectorization_mode="sync"')
        task = make_task(scenario, map, track, motion, noise_scale)
        self.num_envs, self.scenario, self._map = int(num_envs), task.scenario, task.map
        self._simulator = Simulator(task, self.num_envs)
        self._time_limit, self._threads = max_episode_steps, threads or core_count()
        self._started = False
        self.single_action_space = spaces.action_space()
        self.single_observation_space = spaces.observation_space(task.scenario)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)

    def map_of(self, i: int) -> Map:
        """The map of env i's current episode."""
        if self._map is None and not self._started:
            raise gym.error.ResetNeeded("a random map is drawn by reset()")
        return self._simulator.map_of(i)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, Info]:
        """Env i gets `seed + i`. The options are `robot`, and `reset_mask` to reset only some."""
        options, seeds = dict(options or {}), self._seeds(seed)
        chosen = self._mask(options.pop("reset_mask", None))
        robot = start_from(options, self.scenario, self._map)
        for i in np.flatnonzero(chosen).tolist():
            fresh = seeds[i] is not None or not self._started
            self._simulator.reset(i, np_random(seeds[i])[0] if fresh else None, robot)
        self._started = True
        obs, _, _, _, info = self._unpack(self._simulator.rows.copy(), chosen)
        return obs, info

    def step(self, actions: ArrayLike) -> tuple[Observation, Floats, Flags, Flags, Info]:
        if not self._started:
            raise gym.error.ResetNeeded("call reset() before step()")
        checked = finite_array("the actions", actions, self.num_envs, 2)
        rows = np.empty_like(self._simulator.rows)
        shares = share_out(0, self.num_envs, self._threads)
        in_parallel(functools.partial(self._simulator.advance, checked, rows, shares), len(shares))
        obs, reward, terminated, truncated, info = self._unpack(rows, np.ones(len(rows), np.bool_))
        episodes = self._simulator.episodes
        if self._time_limit is not None:
            truncated |= episodes["step"] >= self._time_limit
        episodes["restart"][terminated | truncated] = True
        return obs, reward, terminated, truncated, info

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_batch" in state:
            old = state.pop("_batch")
            state["_simulator"] = simulator_from(old, state["scenario"], state["_map"])
        vars(self).update(state)

    def _seeds(self, seed: int | Sequence[int | None] | None) -> Sequence[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if np.ndim(cast(Any, seed)) == 0:
            first = cast(int, check_seed(seed))
            return range(first, first + self.num_envs)
        seeds = [check_seed(each) for each in cast(Sequence[int], seed)]
        if len(seeds) != self.num_envs:
            raise ParameterError(f"give one seed or {self.num_envs}, not {len(seeds)}")
        return seeds

    def _mask(self, mask: Any) -> Flags:
        if mask is None:
            return np.ones(self.num_envs, np.bool_)
        if np.shape(mask) != (self.num_envs,) or np.asarray(mask).dtype != np.bool_:
            raise ParameterError(f"reset_mask must be {self.num_envs} booleans")
        if not self._started and not np.all(mask):
            raise gym.error.ResetNeeded("the first reset() must include every env")
        return np.array(mask)

    def _unpack(self, rows: Floats, valid: Flags) -> tuple[Observation, Floats, Flags, Flags, Info]:
        layout = self._simulator.layout
        reward, visible, failure, truncated = rows[:, layout.outcome].T.copy()
        info = {
            "robot": rows[:, layout.true_robot],
            "target": rows[:, layout.true_target],
            "visible": visible > 0,
            "collision": failure == COLLISION,
            "failure": _FAILURES[failure.astype(np.intp)],
            "is_success": (truncated > 0) & (failure == 0),
        }
        info |= {f"_{key}": valid.copy() for key in info}
        return layout.observations(rows), reward, failure > 0, truncated > 0, info
