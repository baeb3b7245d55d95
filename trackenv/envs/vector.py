"""`gym.make_vec("TargetTracking-v0")`: many episodes on the single env's kernel."""

import copy
import functools
from collections.abc import Sequence
from typing import Any, cast

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from trackenv.arrays import Floats, Observation, check_count, check_seed, finite_array
from trackenv.compiled.threads import core_count, in_parallel, share_out
from trackenv.envs import arguments
from trackenv.envs.arguments import RewardFunction
from trackenv.envs.info import Info, info_of
from trackenv.envs.memory import check_memory
from trackenv.envs.sub_envs import SubEnvAccess
from trackenv.errors import ParameterError, unknown_name
from trackenv.files import PathLike
from trackenv.geometry.map import Map
from trackenv.geometry.track import Track
from trackenv.observation import spaces
from trackenv.scenario.files import ScenarioLike
from trackenv.simulation import true_state
from trackenv.simulation.motion.steered import Steering
from trackenv.simulation.outcome import FAILURES
from trackenv.simulation.simulator import NO_ACTIONS, Simulator, check_placed
from trackenv.simulation.snapshot import Snapshot
from trackenv.simulation.task import Setup, Task, takes_setup

Flags = NDArray[np.bool_]

_FAILURES = np.array(FAILURES, dtype=object)


# skrl knows a Gymnasium env by its direct bases.
class TargetTrackingVectorEnv(SubEnvAccess, gym.vector.VectorEnv[Observation, Any, Any]):
    """`num_envs` copies of `TargetTracking-v0`, equal step for step to a `SyncVectorEnv` of them.

    The arguments are the single env's, and:

    Args:
        motion: An object is copied for each env, shallowly. A list gives each its own.
        reward: A function is called once in a step, with batches.
        max_episode_steps: Truncates as Gymnasium's `TimeLimit` does. `steps` sets the length.
        threads: The most that a step uses. The default is one for each core.
        autoreset_mode: Any of Gymnasium's three. By default an episode that ends is reset by the
            next step, which ignores its action.
    """

    metadata = {  # noqa: RUF012
        "autoreset_mode": AutoresetMode.NEXT_STEP,
        "render_modes": arguments.RENDER_MODES,
        "render_fps": 10,
    }
    spec: Any = arguments.PortableSpec()
    autoreset_mode = AutoresetMode.NEXT_STEP
    _reward: RewardFunction | None = None

    @takes_setup
    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike | Task = "unicycle",
        map: PathLike | Map | None = None,
        track: PathLike | Track | None = None,
        motion: PathLike | Steering | Sequence[Steering] | None = None,
        noise_scale: float = 1.0,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        threads: int | None = None,
        *,
        reward: RewardFunction | str | None = None,
        numeric_info: bool = False,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **named: Any,
    ) -> None:
        check_count("num_envs", num_envs or 0, 1, 10**7)
        check_count("max_episode_steps", max_episode_steps, 1, 10**15)
        check_count("threads", threads, 1, 1024)
        self.num_envs, self.render_mode = int(num_envs), arguments.check_render_mode(render_mode)
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self._steerings = _steerings(motion, self.num_envs)
        first: Any = self._steerings[0] if self._steerings else motion
        setup = Setup(scenario, map, track, first, noise_scale, **named)
        variation = arguments.variation_of(setup, reward)
        length = variation.base.scenario.steps
        arguments.check_time_limit(max_episode_steps, length, setup.steps is not None)
        self.metadata["render_fps"] = arguments.frame_rate(variation.base.scenario)
        check_memory(variation, self.num_envs)
        self._simulator = Simulator(variation, self.num_envs)
        self._time_limit, self._threads = max_episode_steps, threads or core_count()
        self._reward, self._numeric_info = arguments.check_reward(reward), numeric_info
        self._started, self._ended = False, np.zeros(self.num_envs, np.bool_)
        self.single_action_space = spaces.action_space(self._simulator.scenarios()[0])
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._update_spaces()

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, Info]:
        """Env i gets `seed + i`.

        The options are `robot`; `reset_mask`, to reset only some; and `each`, a list of options
        for each env.
        """
        options, seeds = dict(options or {}), self._seeds(seed)
        chosen = self._mask(options.pop("reset_mask", None))
        self._request_resets(chosen, seeds, options)
        self._advance(NO_ACTIONS, self._simulator.rows)
        self._started, self._ended = True, self._ended & ~chosen
        rows = self._simulator.rows.copy()
        self._after_reset(rows, chosen)
        return self._simulator.layout.observations(rows), self._info(rows, chosen)

    def step(self, actions: ArrayLike) -> tuple[Observation, Floats, Flags, Flags, Info]:
        if not self._started:
            raise gym.error.ResetNeeded("call reset() before step()")
        checked = finite_array("the actions", actions, *self.action_space.shape or ())
        simulator, restarted = self._simulator, self._ended
        if self.autoreset_mode is AutoresetMode.DISABLED and restarted.any():
            raise gym.error.ResetNeeded(
                f"env {restarted.argmax()}'s episode is over; "
                'call reset(options={"reset_mask": terminated | truncated})'
            )
        self._steer(~restarted)
        simulator.episodes["restart"] = restarted
        rows = self._advance(checked, np.empty_like(simulator.rows))
        reward, terminated, truncated = self._outcomes(rows)
        self._ended = terminated | truncated
        self._after_reset(rows, restarted)
        self._show(rows, ~restarted)

        obs, info = simulator.layout.observations(rows), self._info(rows)
        if self._reward is not None:
            earned = finite_array("the rewards", self._reward(obs, checked, info), self.num_envs)
            reward = np.where(restarted, 0.0, earned)
        if self.autoreset_mode is AutoresetMode.SAME_STEP and self._ended.any():
            obs, info = self._reset_ended(rows)
        return obs, reward, terminated, truncated, info

    def snapshot(self) -> tuple[Snapshot, ...]:
        """Each env's."""
        return self.call("snapshot")

    def restore(
        self, snapshot: Snapshot | Sequence[Snapshot], seed: int | None = None
    ) -> tuple[Observation, Info]:
        """Put one snapshot into all the envs, or one into each.

        With a seed, env i draws its chances to come from `seed + i`.
        """
        simulator, seed = self._simulator, check_seed(seed)
        given: list[Any] = list(snapshot) if isinstance(snapshot, list | tuple) else [snapshot]
        if len(given) not in (1, self.num_envs):
            raise ParameterError(f"give one snapshot or {self.num_envs}, not {len(given)}")
        for env, each in zip(self.envs, given, strict=False):  # An error changes nothing.
            env._check_snapshot(each)
        share = self.num_envs // len(given)
        for i, each in enumerate(given):
            each.put_into(simulator, slice(i, i + share), None if seed is None else seed + i)
        rows = simulator.rows.copy()
        for env, each, row in zip(self.envs, given * share, rows, strict=True):
            env._after_restore(each, row)
        _, terminated, truncated = self._outcomes(rows)
        self._started, self._ended, self._series = True, terminated | truncated, self._np_random
        if self.autoreset_mode is AutoresetMode.SAME_STEP and self._ended.any():
            return self._reset_ended(rows)
        return simulator.layout.observations(rows), self._info(rows)

    @property
    def threads(self) -> int:
        """The most that a step uses."""
        return self._threads

    @property
    def single_state_space(self) -> gym.Space[Any]:
        return true_state.state_space()

    state_space = single_state_space  # one env's, as skrl reads it

    def state(self) -> NDArray[np.float32]:
        """Each env's `state()`, as a batch."""
        if not self._started:
            raise gym.error.ResetNeeded("call reset() before state()")
        return self._simulator.states(slice(None))

    def _copy(self, originals: slice, copies: slice) -> None:
        """From here on, the same actions give the same steps in both."""
        self._simulator.copy(originals, copies)
        self._ended = self._ended.copy()
        self._ended[copies] = self._ended[originals]

    def _advance(self, actions: Floats, rows: Floats) -> Floats:
        shares = share_out(0, self.num_envs, self._threads, self._simulator.step_cost)
        in_parallel(functools.partial(self._simulator.advance, actions, rows, shares), len(shares))
        check_placed(rows[:, self._simulator.layout.true_robot.start])
        return rows

    def _outcomes(self, rows: Floats) -> tuple[Floats, Flags, Flags]:
        """The rewards, and which episodes are terminated and truncated."""
        reward, _, failure, timed_out = rows[:, self._simulator.layout.outcome].T.copy()
        truncated = timed_out > 0
        if self._time_limit is not None:
            truncated |= self._simulator.episodes["step"] >= self._time_limit
        return reward, failure > 0, truncated

    def _reset_ended(self, final: Floats) -> tuple[Observation, Info]:
        """Begin the next episodes within the step that ended the last."""
        ended, layout = self._ended, self._simulator.layout
        final_info = self._info(np.where(ended[:, None], final, 0.0), ended)
        final_obs = np.full(self.num_envs, None)
        for i in np.flatnonzero(ended).tolist():
            final_obs[i] = self._final_obs(final, i)
        self._simulator.episodes["restart"], self._ended = ended, np.zeros_like(ended)
        rows = self._advance(NO_ACTIONS, final.copy())
        self._after_reset(rows, ended)
        last = _masked({"final_obs": final_obs, "final_info": final_info}, ended)
        return layout.observations(rows), self._info(rows) | last

    def _final_obs(self, rows: Floats, i: int) -> Any:
        """`GridVectorObservation` takes its place, while the episode's map is still there."""
        return self._simulator.layout.observation(rows[i].copy())

    def _info(self, rows: Floats, valid: Flags | None = None) -> Info:
        outcome = rows[:, self._simulator.layout.outcome.start :].T
        info = info_of(self._simulator, slice(None), rows, outcome)
        codes = info["failure"].astype(np.int64)
        info["failure"] = codes if self._numeric_info else _FAILURES[codes]
        return _masked(info, np.ones(len(rows), np.bool_) if valid is None else valid)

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


def _masked(info: Info, valid: Flags) -> Info:
    return info | {f"_{key}": valid.copy() for key in info}


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        raise unknown_name("autoreset_mode", mode, [each.value for each in AutoresetMode]) from None


def _steerings(motion: Any, count: int) -> list[Steering]:
    if isinstance(motion, Steering):
        return [motion, *(copy.copy(motion) for _ in range(count - 1))]
    if not isinstance(motion, list | tuple):
        return []
    if len(motion) != count or not all(isinstance(each, Steering) for each in motion):
        raise ParameterError(f"a list for motion needs {count} objects with reset and act")
    return list(motion)
