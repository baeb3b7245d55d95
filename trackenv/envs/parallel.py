"""Two players, for PettingZoo. It needs the extra `multi`."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from trackenv.arrays import finite_array
from trackenv.envs.env import TargetTrackingEnv
from trackenv.envs.info import Info
from trackenv.envs.target_player import RemoteControl, without_motion
from trackenv.envs.wrappers import FlatObservation
from trackenv.errors import ParameterError, missing_extra
from trackenv.geometry.map import Map
from trackenv.observation.spaces import action_space
from trackenv.pickling import Pickled
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.target_view import target_reward, view_space

try:
    from pettingzoo import ParallelEnv
except ImportError:
    raise missing_extra("two players", "multi") from None

ROBOT, TARGET = "robot_0", "target_0"

ByAgent = dict[str, Any]


class TargetTrackingParallelEnv(Pickled, ParallelEnv):  # type: ignore[misc]
    """`TargetTracking-v0`, in which the target acts too.

    `robot_0` has that env's action, observation and reward. `target_0`'s action is its turn rate,
    and its speed from −1 for none to 1 for its top speed. It observes the robot and the obstacles
    in its own frame, and earns what the robot by default loses. Both end together.
    """

    def __init__(self, *, flat: bool | int = False, **arguments: Any) -> None:
        self._remote = RemoteControl()
        self._env = TargetTrackingEnv(motion=self._remote, **without_motion(arguments))
        version = None if flat is True else flat
        self._robot: gym.Env[Any, Any] = FlatObservation(self._env, version) if flat else self._env
        self.possible_agents, self.agents = [ROBOT, TARGET], list[str]()
        self.metadata = self._env.metadata | {"name": "target_tracking_v0"}
        self.render_mode, self.state_space = self._env.render_mode, self._env.state_space
        self.action_spaces = {ROBOT: self._env.action_space, TARGET: action_space()}
        self.observation_spaces = {ROBOT: self._robot.observation_space, TARGET: view_space()}

    @property
    def scenario(self) -> Scenario:
        return self._env.scenario

    @property
    def map(self) -> Map:
        return self._env.map

    @property
    def known_map(self) -> Map:
        return self._env.known_map

    def observation_space(self, agent: str) -> gym.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> gym.Space[Any]:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[ByAgent, ByAgent]:
        """The option `robot` places it. PettingZoo asks that others be ignored."""
        start = {"robot": (options or {}).get("robot")}
        obs, info = self._robot.reset(seed=seed, options=start)
        self.agents, self._scenario = [ROBOT, TARGET], self._env.scenario
        return self._observed(obs, info)

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ...]:
        if not self.agents:
            raise gym.error.ResetNeeded("no episode is under way; call reset() before step()")
        if not (isinstance(actions, Mapping) and ROBOT in actions and TARGET in actions):
            raise ParameterError(f"give a dict with an action for {ROBOT} and one for {TARGET}")
        turn, pace = finite_array("the target's action", actions[TARGET], 2).tolist()
        self._remote.command(turn, pace, self._scenario.target.max_speed)
        obs, reward, failed, truncated, info = self._robot.step(actions[ROBOT])
        if failed or truncated:
            self.agents = []
        observations, infos = self._observed(obs, info)
        rewards = {ROBOT: reward, TARGET: target_reward(self._scenario, info["visible"], failed)}
        ends = ({ROBOT: flag, TARGET: flag} for flag in (failed, truncated))
        return observations, rewards, *ends, infos

    def state(self) -> NDArray[np.float32]:
        return self._env.state()

    def render(self) -> NDArray[np.uint8] | None:
        return self._env.render()

    def close(self) -> None:
        self._env.close()

    def _observed(self, obs: Any, info: Info) -> tuple[ByAgent, ByAgent]:
        view, own = self._env._simulator.target_views()[0], {"is_success": bool(info["failure"])}
        return {ROBOT: obs, TARGET: view}, {ROBOT: info, TARGET: info | own}
