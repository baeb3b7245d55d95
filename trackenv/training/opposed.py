"""The vector env from the target's side, with an agent at the robot's controls."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import batch_space

from trackenv.control.registry import AgentName, make_agent
from trackenv.envs.target_player import RemoteControl, without_motion
from trackenv.envs.vector import TargetTrackingVectorEnv
from trackenv.simulation.target_view import target_reward, view_space


class OpposedEnvs(gym.vector.VectorWrapper):
    """A success is an episode that the robot fails."""

    def __init__(self, count: int, against: AgentName, **arguments: Any) -> None:
        self._remotes = [RemoteControl() for _ in range(count)]
        envs = TargetTrackingVectorEnv(count, motion=self._remotes, **without_motion(arguments))
        super().__init__(envs)
        self._simulator, self._opponent = envs._simulator, make_agent(against, envs)
        self.single_observation_space = view_space()
        self.observation_space = batch_space(view_space(), count)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        self._obs, info = self.env.reset(seed=seed, options=options)
        if seed is not None and (first := np.ravel(seed)[0]) is not None:
            self._opponent.reset(seed=int(first))
        return self._simulator.target_views(), info

    def step(self, actions: Any) -> Any:
        speeds = self._simulator.episodes["rules"]["motion"]["top_speed"]
        for remote, row in zip(self._remotes, np.c_[actions, speeds].tolist(), strict=True):
            remote.command(*row)
        self._obs, _, failed, truncated, info = self.env.step(self._opponent.act(self._obs))
        reward = target_reward(self._simulator.task_of(0).scenario, info["visible"], failed)
        info["is_success"] = failed
        return self._simulator.target_views(), reward, failed, truncated, info
