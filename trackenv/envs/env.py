"""`TargetTracking-v0`."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, cast

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from trackenv.arrays import Floats, Observation, check_seed, finite_array
from trackenv.compiled.threads import share_out
from trackenv.envs import arguments
from trackenv.envs.arguments import RewardFunction
from trackenv.envs.info import Info, info_of
from trackenv.errors import ParameterError
from trackenv.files import PathLike
from trackenv.geometry.map import Map
from trackenv.geometry.track import Track
from trackenv.models.robot import Robot
from trackenv.observation import spaces
from trackenv.observation.hidden import NOBODY_HIDDEN, hidden_people_in
from trackenv.pickling import Data, Pickled
from trackenv.scenario.files import ScenarioLike, load_scenario
from trackenv.scenario.parameters import Scenario
from trackenv.simulation import true_state
from trackenv.simulation.arena import section
from trackenv.simulation.motion.steered import Steering
from trackenv.simulation.outcome import FAILURES
from trackenv.simulation.simulator import Simulator, sample_of, start_from
from trackenv.simulation.snapshot import Snapshot
from trackenv.simulation.task import Setup, Task, takes_setup
from trackenv.simulation.variation import Variation

if TYPE_CHECKING:
    from trackenv.rendering.screen import Screen


class TargetTrackingEnv(Pickled, gym.Env[Observation, Any]):
    """A robot with a narrow, noisy sensor must keep a moving target in view among obstacles.

    ## Action
    `Box(-1, 1, (2,))`: turn rate, then acceleration. Each sign scales to its own limit, so 0
    coasts. Finite values outside the box are clipped. Some bodies take a third number, and a head
    that pans takes one more: `scenario.action_names` names them.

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
    - `scenario`: `"unicycle"`, `"linear"`, `"indoor"`, `"person"`, `"person-rough"`, a file or a
      `Scenario`.
    - `map`: a built-in name, a file, a `Map`, or `"random"` for a new one in each episode.
    - `track`: a file or a `Track` for the target to replay.
    - `motion`: how a target without a track moves: `"flowing"`, `"hairpin"`, `"evasive"`,
      `"walking"`, `"learned"`, an evader's file, or an object
      with `reset(seed, map)` and `act(robot, target)`.
    - `noise_scale`: the paper's β, which multiplies the sensor's covariance.
    - `render_mode`: `"human"` or `"rgb_array"`.
    - `steps`: the episode's length. A track that is shorter still ends it.
    - `people`: how many others walk about, or `"recorded"` for the others in `track`'s file.
    - `map_knowledge`: agents are given the `"full"` map, a `"partial"` one, or `"none"`.
    - `shield`: each action passes the shield, and `info["shielded"]` says if it was changed.
    - `perception`: `"full"`, or `"ideal"` for the true tracks and identity of those in sight.
    - `safety`: `"usual"`, or `"strict"` for a shield that stops before anyone can touch the robot.
    - `vary`: settings to draw for each episode from its seed. A tuple is a range, and a list a
      choice: `{"sensor.max_range": (4, 10), "target.motion": ["flowing", "hairpin"]}`.
    - `region`: a point `(x, y)` in the open region of the map that episodes use.
    - `reward`: `"social"` to charge for contacts, closeness and jerk too, or a function of
      `(obs, action, info)`, in place of the scenario's.
    - `numeric_info`: `info["failure"]` is its index in `trackenv.FAILURES`, and 0 for none.
    """

    metadata = {"render_modes": arguments.RENDER_MODES, "render_fps": 10}  # noqa: RUF012
    spec: Any = arguments.PortableSpec()

    # Defaults, which also serve the vector env's sub-envs, and envs that an older release pickled.
    _index = 0  # of its episode in the simulator
    _started = _numeric_info = _steps_given = False
    _series: np.random.Generator | None = None  # the `np_random` that the episodes were seeded from
    _reward: RewardFunction | None = None
    _steering: Steering | None = None
    _screen: "Screen | None" = None
    _drawn: tuple[int | Variation, Map, Map] | None = None  # a cache of `_maps`, with its key

    @takes_setup
    def __init__(
        self,
        scenario: ScenarioLike | Task = "unicycle",
        map: PathLike | Map | None = None,
        track: PathLike | Track | None = None,
        motion: PathLike | Steering | None = None,
        noise_scale: float = 1.0,
        render_mode: str | None = None,
        *,
        reward: RewardFunction | str | None = None,
        numeric_info: bool = False,
        **named: Any,
    ) -> None:
        self.render_mode = arguments.check_render_mode(render_mode)
        self._reward = arguments.check_reward(reward)
        setup = Setup(scenario, map, track, motion, noise_scale, **named)
        variation = arguments.variation_of(setup, reward)
        self._simulator = Simulator(variation, 1)
        self._steering = motion if isinstance(motion, Steering) else None
        self._numeric_info, self._steps_given = numeric_info, setup.steps is not None
        self.action_space = spaces.action_space(variation.base.scenario)
        self._action, self._shares = np.zeros((1, *self.action_space.shape)), share_out(0, 1)
        fps = arguments.frame_rate(variation.base.scenario)
        self.metadata = self.metadata | {"render_fps": fps}
        self._update_space()

    @property
    def scenario(self) -> Scenario:
        """The current episode's parameters, with the arguments and `vary`'s draws folded in.

        One that is assigned holds from the next reset.
        """
        return self._simulator.task_of(self._index).scenario

    @scenario.setter
    def scenario(self, scenario: ScenarioLike) -> None:
        self._change(lambda variation: variation.replaced(load_scenario(scenario)))

    @property
    def map(self) -> Map:
        """The current episode's map. Before the first reset, a random map is only a sample."""
        return self._maps()[0]

    @property
    def known_map(self) -> Map:
        """What agents are given of it, by `map_knowledge`."""
        return self._maps()[1]

    @property
    def elapsed_steps(self) -> int:
        """Since the episode began."""
        return int(self._simulator.episodes["step"][self._index])

    @property
    def state_space(self) -> gym.Space[Any]:
        return true_state.state_space()

    def state(self) -> NDArray[np.float32]:
        """The truth in the robot's frame, for a critic or a teacher. It is not for agents."""
        if not self._simulator.episodes["number"][self._index]:
            raise gym.error.ResetNeeded("call reset() before state()")
        return self._simulator.states(slice(self._index, self._index + 1))[0]  # type: ignore[no-any-return]

    def hidden_people(self) -> Floats:
        """Those whom perception has seen and keeps in mind. It is a belief, and not the truth.

        A row has x, y and σ in the observation's frame, and the probabilities that the person is
        still hidden and that they are the target.
        """
        simulator, i = self._simulator, self._index
        found = section(simulator.memory[i], simulator.owner_of(i).layout, "perception")
        return hidden_people_in(found[0]) if len(found) else NOBODY_HIDDEN

    def configure(self, **changes: Any) -> None:
        """Change settings from the next reset on, as in `configure(target={"max_speed": 2})`.

        It takes what `Scenario.replace` takes, and `vary`. What it sets is no longer drawn.
        """
        self._change(lambda variation: variation.changed(changes))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        if not self._started:
            steps = self._simulator.upcoming(0).base.scenario.steps
            limit = arguments.enclosing_time_limit(self)
            arguments.check_time_limit(limit, steps, self._steps_given)
        robot = self._requested_start(options or {})
        self._simulator.reset(0, self._new_generator(check_seed(seed)), robot)
        row = self._simulator.rows[0].copy()
        self._after_reset(row)
        obs, _, _, _, info = self._unpack(row)
        return obs, info

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, Info]:
        if not self._started:
            raise gym.error.ResetNeeded("call reset() before step()")
        # The full check takes a third of a step, so a plain array of floats gets a shorter one.
        shape = self._action.shape[1:]
        plain = type(action) is np.ndarray and action.shape == shape and action.dtype.kind == "f"
        if not (plain and math.isfinite(sum(action.tolist()))):
            action = finite_array("the action", action, *shape)
        self._action[0] = action
        if self._steering is not None:
            self._steer()
        row = self._advance()
        obs, reward, terminated, truncated, info = self._unpack(row)
        if self._reward is not None:
            earned = self._reward(obs, self._action[0].copy(), info)
            reward = finite_array("the reward", np.ravel(earned), 1).item()
        if self.render_mode:
            self._show(row)
        return obs, reward, terminated, truncated, info

    def snapshot(self) -> Snapshot:
        """The whole episode as it is now, with its chances to come, for `restore`."""
        if not self._simulator.episodes["number"].item(self._index):
            raise gym.error.ResetNeeded("call reset() before snapshot()")
        return Snapshot(self._simulator, self._index, self._steering)

    def restore(self, snapshot: Snapshot, seed: int | None = None) -> tuple[Observation, Info]:
        """Go on from a snapshot of this task, so that the same actions give the same steps.

        With a seed, the state stays and the chances to come are drawn anew.
        """
        self._check_snapshot(snapshot)
        snapshot.put_into(self._simulator, slice(1), None if seed is None else check_seed(seed))
        row = self._simulator.rows[0].copy()
        self._after_restore(snapshot, row)
        obs, _, _, _, info = self._unpack(row)
        return obs, info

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

    def _data(self) -> Data:
        return vars(self) | {"_drawn": None}

    def _maps(self) -> tuple[Map, Map]:
        simulator, i = self._simulator, self._index
        number = int(simulator.episodes["number"][i])
        key = number or simulator.upcoming(i)  # Before the first episode, they are a sample's.
        if self._drawn is None or self._drawn[0] != key:
            if number == 0:
                simulator, i = sample_of(simulator.upcoming(i)), 0
            true = simulator.map_of(i)
            is_known = simulator.task_of(i).scenario.map_is_whole
            self._drawn = key, true, true if is_known else simulator.known_map_of(i)
        return self._drawn[1:]

    def _change(self, change: Callable[[Variation], Variation]) -> None:
        self._simulator.change([self._index], change)
        self._update_space()

    def _update_space(self) -> None:
        self.observation_space = cast(Any, spaces.widest_space(self._simulator.scenarios()))

    def _requested_start(self, options: dict[str, Any]) -> Robot | None:
        if not options:
            return None
        tasks = self._simulator.upcoming(self._index).tasks
        return [start_from(options, task.scenario, task.map) for task in tasks][0]  # noqa: RUF015

    def _new_generator(self, seed: int | None) -> np.random.Generator | None:
        """The generator to seed the episodes from, if it is a new one: seeded, or assigned."""
        gym.Env.reset(self, seed=seed)
        if self.np_random is self._series:
            return None
        self._series = self.np_random
        return self._series

    def _after_reset(self, row: Floats) -> None:
        self._started = True
        if self._steering is not None:
            stream = self._simulator.episodes["streams"]["path"]["state"][self._index]
            self._steering.reset(int(stream) >> 33, self.map)
        if self.render_mode:
            self._begin_picture(row)

    def _check_snapshot(self, snapshot: Snapshot) -> None:
        if not isinstance(snapshot, Snapshot):
            raise ParameterError(
                f"restore takes what snapshot() gave, not a {type(snapshot).__name__}"
            )
        snapshot.check_fits(self._simulator, self._steering)

    def _after_restore(self, snapshot: Snapshot, row: Floats) -> None:
        self._started, self._series = True, self.np_random  # Later episodes follow from it too.
        if self._steering is not None:
            snapshot.put_steering_into(self._steering)
        if self.render_mode:
            self._begin_picture(row)

    def _begin_picture(self, row: Floats) -> None:
        if self._screen is None:
            from trackenv.rendering.screen import Screen  # pygame loads only when it is needed

            fps = self.metadata["render_fps"] if self.render_mode == "human" else None
            self._screen = Screen(self.scenario, fps)
        self._show(row, self.map, self.scenario, self.known_map)

    def _show(self, row: Floats, new_map: Map | None = None, *episode: Any) -> None:
        """Hand a step to the screen or, with what `Screen.update` takes, an episode's start."""
        if self._screen is not None:
            obs, _, _, _, info = self._unpack(row)
            if self._numeric_info:
                info["failure"] = FAILURES[info["failure"]]
            self._screen.update(obs, info, self.hidden_people(), new_map, *episode)

    def _steer(self) -> None:
        simulator, i = self._simulator, self._index
        state = simulator.owner_of(i).state_in(simulator.memory[i])
        position, heading = state["pose"][0].item()
        robot = simulator.rows[i, simulator.layout.true_robot].copy()
        target = np.array([position.real, position.imag, heading])
        asked = cast(Steering, self._steering).act(robot, target)
        twist = finite_array("the motion's speed and turn rate", asked, 2)
        state["speed"], state["turn_rate"] = twist

    def _advance(self) -> Floats:
        # A new row each time, so that what was returned earlier never changes.
        rows = np.empty((1, self._simulator.layout.width))
        self._shares[0, 0] = 0
        self._simulator.advance(self._action, rows, self._shares, 0)
        return rows[0]  # type: ignore[no-any-return]

    def _unpack(self, row: Floats) -> tuple[Observation, float, bool, bool, Info]:
        layout = self._simulator.layout
        outcome = row[layout.outcome.start :].tolist()
        info = info_of(self._simulator, self._index, row, outcome)
        failure = int(info["failure"])
        info["failure"] = failure if self._numeric_info else FAILURES[failure]
        return layout.observation(row), outcome[0], failure > 0, outcome[3] > 0, info
