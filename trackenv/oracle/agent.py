"""`Oracle`: the search's plans as an agent, for one env or for a batch."""

import math
from typing import Any

import gymnasium as gym
import numpy as np

from trackenv.arrays import Action, Observation, check_count, check_seed, positive_number
from trackenv.compiled import address_of, pack, zeros
from trackenv.compiled.threads import in_parallel
from trackenv.control.agent import Diagnostics
from trackenv.envs.env import TargetTrackingEnv
from trackenv.errors import ParameterError
from trackenv.geometry.map import Map
from trackenv.geometry.plane import as_xy
from trackenv.models.pose import Pose
from trackenv.oracle.search import PlanStep, Search, State, improve, note_target
from trackenv.safety.following import check_obeyed
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.context import example_context
from trackenv.simulation.perceiving import observe_nothing

_PERIOD = 0.5  # [s] between searches, while the robot does as planned
_LONGEST_HORIZON = 120.0  # [s]
_INTO_RANGE = 0.12  # of the sensor's depth. Near the target, little can come between them.


class Oracle:
    """It plans by rollouts in a copy of the env's episode, and so knows what no robot can.

    Args:
        env: A `TargetTracking-v0` with no wrapper, or a vector env of them.
        horizon: How far [s] it looks ahead.
        plans: The most that one search tries.
    """

    def __init__(self, env: Any, horizon: float = 8.0, plans: int = 64) -> None:
        check_count("plans", plans or 0, 1, 10**6)
        if positive_number("horizon", horizon) > _LONGEST_HORIZON:
            raise ParameterError(f"horizon must be at most {_LONGEST_HORIZON:g} s, not {horizon:g}")
        self._env, self._is_batch = env, not isinstance(env, TargetTrackingEnv)
        self._planners = [_Planner(each, horizon, plans) for each in self._envs()]

    def reset(self, seed: int | None = None, map: Map | None = None) -> None:
        """It notices a new episode by itself, so this only seeds the search."""
        seed = check_seed(seed)
        for i, planner in enumerate(self._planners):
            planner.reset(None if seed is None else seed + i)

    def act(self, obs: Observation | None = None) -> Action:
        """For the env as it is now, whoever drove it there. It has no use for `obs`."""
        envs, actions = self._envs(), list[Any]([None] * len(self._planners))
        waiting = iter(range(len(envs)))

        def work(_: int) -> None:
            for i in waiting:
                actions[i] = self._planners[i].act(envs[i])

        in_parallel(work, min(getattr(self._env, "threads", 1), len(envs)))
        return np.array(actions if self._is_batch else actions[0])

    def diagnostics(self) -> Diagnostics:
        """Of the first env."""
        steps = self._planners[0].ahead
        path = as_xy(steps["robot"]["pose"]["position"])
        return Diagnostics(plan=path[1:], prediction=as_xy(steps["target"])[1:])

    def _envs(self) -> list[TargetTrackingEnv]:
        return list(self._env.get_attr("unwrapped")) if self._is_batch else [self._env]


class _Planner:
    """For one env."""

    _plan: Any  # of `PlanStep`s
    _copy: State  # on which rollouts run
    _planned_at: int  # the step at which it begins
    _length: int  # the steps of it that the episode lasts
    _action_size: int

    def __init__(self, env: TargetTrackingEnv, horizon: float, plans: int) -> None:
        if env._steering is not None:
            raise ParameterError(
                "oracle cannot foresee a target that an object or a player steers; "
                "give a motion by name, an evader's file or a track"
            )
        check_obeyed(env.scenario, "oracle", "distance")
        self._horizon, self._plans = horizon, plans
        self.reset(None)

    def reset(self, seed: int | None) -> None:
        self._rng, self._number = np.random.default_rng(seed), 0
        self.ahead = zeros(PlanStep, 0)  # the plan, from the latest step on

    def act(self, env: TargetTrackingEnv) -> Action:
        simulator, i = env._simulator, env._index
        episode = simulator.episodes[i : i + 1]
        now = State(episode, simulator.memory[i].view(np.uint64), simulator.rows[i])
        if not episode["number"][0]:
            raise gym.error.ResetNeeded("call the env's reset() before the oracle's act()")
        if episode["number"][0] != self._number:
            self._begin(env, now)
        note_target(self._search, episode)
        age = env.elapsed_steps - self._planned_at
        if not 0 <= age < min(self._period, self._length) or not self._foresaw(episode[0], age):
            kept = self._plan["override"][age:].copy()
            self._plan["override"] = 0
            self._plan["override"][: len(kept)] = kept
            if len(self._copy.memory) != len(now.memory):  # `configure` can lengthen it
                self._copy = State._make(map(np.zeros_like, now))
            plans = self._plan, self._plan.copy()
            self._length = improve(self._search, self._arena, now, self._copy, *plans)
            self._planned_at, age = env.elapsed_steps, 0
        self.ahead = self._plan[age : self._length]
        return self._plan["action"][age, : self._action_size]  # type: ignore[no-any-return]

    def _foresaw(self, episode: Any, age: int) -> bool:
        step = self._plan[age]
        is_there = step["robot"].tobytes() == episode["robot"].tobytes()
        return bool(is_there and step["last_command"].tobytes() == episode["commands"][0].tobytes())

    def _begin(self, env: TargetTrackingEnv, now: State) -> None:
        scenario, owner = env.scenario, env._simulator.owner_of(env._index)
        check_obeyed(scenario, "oracle", "distance")
        self._owner, arena, search = owner, owner.arena, zeros(Search, 1)  # It keeps the arrays.
        search["stream"]["state"] = self._rng.integers(2**63)
        search["standoff"], search["plans"] = _standoff(scenario), self._plans
        # Only the shield lets what is perceived change what happens.
        if scenario.has_perception and not scenario.is_shielded:
            observe = address_of(observe_nothing, example_context(), Pose(0j, 0.0))
            arena, (kind, (offset, _)) = arena._replace(observe=observe), owner.layout["perception"]
            search["unused_from"], search["unused_to"] = offset // 8, (offset + kind.itemsize) // 8
        self._arena, self._search = pack(arena), search
        self._copy = State._make(map(np.zeros_like, now))
        self._plan = zeros(PlanStep, math.ceil(self._horizon / scenario.time_step))
        self._period, self._action_size = _PERIOD / scenario.time_step, len(scenario.action_names)
        self._number, self._planned_at = env._simulator.episodes["number"][env._index], 0
        self._length = 0


def _standoff(scenario: Scenario) -> float:
    """[m] a little way into the sensor's range, and a step of the target's more."""
    sensor, target = scenario.sensor, scenario.target
    near = max(sensor.min_range, scenario.robot.radius + target.radius)
    usual = near + _INTO_RANGE * (sensor.max_range - near) + target.max_speed * scenario.time_step
    return scenario.follow.distance or usual
