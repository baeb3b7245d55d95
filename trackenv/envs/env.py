"""`TargetTracking-v0`."""

import math
from typing import TYPE_CHECKING, Any, cast

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from trackenv.arrays import Floats, Observation, check_seed, finite_array
from trackenv.compiled.threads import share_out
from trackenv.control import spaces
from trackenv.errors import unknown_name
from trackenv.files import PathLike
from trackenv.geometry.map import Map
from trackenv.geometry.track import Track
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.outcome import COLLISION, FAILURES
from trackenv.simulation.simulator import Simulator, start_from
from trackenv.simulation.task import Task, make_task
from trackenv.simulation.version1 import simulator_from

if TYPE_CHECKING:
    from trackenv.rendering.screen import Screen

Info = dict[str, Any]


class TargetTrackingEnv(gym.Env[Observation, Any]):
    """A robot with a narrow, noisy sensor must keep a moving target in view among obstacles.

    ## Action
    `Box(-1, 1, (2,))`: turn rate, then acceleration. Each sign scales to its own limit, so 0
    coasts. Finite values outside the box are clipped.

    ## Observation
    A `Dict` of what a real robot would know: `robot` (x, y, heading, speed); the EKF's
    `target_mean`, `target_cov` and `target_control`; `detected` and `steps_lost`; the raw
    `measurement`; and 32 `rays`. The truth is in `info`.

    ## Reward
    1 for each step with the target in view, less 20 on failure. See `Scenario.reward`.

    ## Start
    The robot is at rest where the scenario says, or at a free pose that sees the target.
    `reset(options={"robot": [x, y, heading, speed]})` places it.

    ## End
    Terminated by a collision, or by 15 steps in a row without sight of the target. Truncated at
    the scenario's length, or at the end of a track.

    ## Arguments
    - `scenario`: `"unicycle"`, `"linear"`, `"indoor"`, a TOML file or a `Scenario`.
    - `map`: a built-in name, a file, a `Map`, or `"random"` for a new one in each episode.
    - `track`: a file or a `Track` for the target to replay.
    - `motion`: how a target without a track moves: `"flowing"`, `"hairpin"` or `"evasive"`.
    - `noise_scale`: the paper's β, which multiplies the sensor's covariance.
    - `render_mode`: `"human"` or `"rgb_array"`.
    """

    metadata = {"render_modes": ["human", "rgb_array"], "render_fps": 10}  # noqa: RUF012

    def __init__(
        self,
        scenario: PathLike | Scenario | Task = "unicycle",
        map: PathLike | Map | None = None,
        track: PathLike | Track | None = None,
        motion: str | None = None,
        noise_scale: float = 1.0,
        render_mode: str | None = None,
    ) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise unknown_name("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        task = make_task(scenario, map, track, motion, noise_scale)
        self._scenario, self._map, self._random_map = task.scenario, task.map, task.map is None
        self._simulator = Simulator(task, 1)
        self._action, self._shares = np.zeros((1, 2)), share_out(0, 1)
        self._started = False
        self._screen: Screen | None = None
        self.action_space = spaces.action_space()
        self.observation_space = cast(Any, spaces.observation_space(task.scenario))

    @property
    def scenario(self) -> Scenario:
        """The parameters in force, with `noise_scale` and the other arguments folded in."""
        return self._scenario

    @property
    def map(self) -> Map:
        """The current episode's map. Before the first reset, a random map is only a sample."""
        if self._map is None:
            if not self._started:
                self._simulator.reset(0, None, None)
            self._map = self._simulator.map_of(0)
        return self._map

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        robot = start_from(options or {}, self._scenario, None if self._random_map else self._map)
        super().reset(seed=check_seed(seed))
        fresh = seed is not None or not self._started
        if self._random_map:
            self._map = None
        self._simulator.reset(0, self.np_random if fresh else None, robot)
        self._started = True
        obs, _, _, _, info = self._unpack(self._simulator.rows[0].copy())
        if self.render_mode:
            self._show(obs, info, first=True)
        return obs, info

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, Info]:
        if not self._started:
            raise gym.error.ResetNeeded("call reset() before step()")
        # The full check takes a third of a step, so a plain array of floats gets a shorter one.
        plain = type(action) is np.ndarray and action.shape == (2,) and action.dtype.kind == "f"
        if not (plain and math.isfinite(sum(action.tolist()))):
            action = finite_array("the action", action, 2)
        self._action[0] = action
        result = self._unpack(self._advance())
        if self.render_mode:
            self._show(result[0], result[4], first=False)
        return result

    def render(self) -> NDArray[np.uint8] | None:
        if self.render_mode is None:
            gym.logger.warn('render() needs gym.make(..., render_mode="rgb_array" or "human")')
            return None
        if self._screen is None:
            raise gym.error.ResetNeeded("call reset() before render()")
        return self._screen.render()

    def close(self) -> None:
        if self._screen is not None:
            self._screen.close()

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_batch" in state:
            old = state.pop("_batch")
            state["_simulator"] = simulator_from(old, state["_scenario"], state["_map"])
        vars(self).update(state)

    def _advance(self) -> Floats:
        # A new row each time, so that what was returned earlier never changes.
        rows = np.empty((1, self._simulator.layout.width))
        self._shares[0, 0] = 0
        self._simulator.advance(self._action, rows, self._shares, 0)
        return rows[0]  # type: ignore[no-any-return]

    def _unpack(self, row: Floats) -> tuple[Observation, float, bool, bool, Info]:
        layout = self._simulator.layout
        reward, visible, failure, truncated = row[layout.outcome].tolist()
        info = {
            "robot": row[layout.true_robot],
            "target": row[layout.true_target],
            "visible": visible > 0,
            "collision": failure == COLLISION,
            "failure": FAILURES[int(failure)],
            "is_success": truncated > 0 and not failure,
        }
        return layout.observation(row), reward, failure > 0, truncated > 0, info

    def _show(self, obs: Observation, info: Info, first: bool) -> None:
        if self._screen is None:
            from trackenv.rendering.screen import Screen  # pygame loads only when it is needed

            fps = self.metadata["render_fps"] if self.render_mode == "human" else None
            self._screen = Screen(self._scenario, fps)
        self._screen.update(obs, info, self.map if first else None)
