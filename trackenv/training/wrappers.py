"""Vector envs as some learners need them: with a memory, or from the target's side."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import batch_space

from trackenv.control.registry import AgentName, make_agent
from trackenv.envs.target_player import RemoteControl, without_motion
from trackenv.envs.vector import TargetTrackingVectorEnv
from trackenv.envs.wrappers import flat_space
from trackenv.formats.networks import MEANS, running_means
from trackenv.observation.spaces import action_space
from trackenv.simulation.target_view import target_reward, view_space


class WithMeans(gym.vector.VectorWrapper):
    """Appends their running means to flat observations. Its user must reset each env that ends."""

    def __init__(self, env: gym.vector.VectorEnv[Any, Any, Any]) -> None:
        super().__init__(env)
        self._means = np.zeros((env.num_envs, MEANS), np.float32)
        self.single_observation_space = flat_space(
            gym.spaces.flatdim(env.single_observation_space) + MEANS
        )
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        fresh = (options or {}).get("reset_mask", slice(None))
        features, info = self.env.reset(seed=seed, options=options)
        self._means[fresh] = running_means(features[fresh], np.zeros(MEANS, np.float32))
        return np.hstack([features, self._means]), info

    def step(self, actions: Any) -> Any:
        features, *rest = self.env.step(actions)
        self._means = running_means(features, self._means)
        return np.hstack([features, self._means]), *rest


class OpposedEnvs(gym.vector.VectorWrapper):
    """A success is an episode that the robot fails."""

    def __init__(self, count: int, against: AgentName, **arguments: Any) -> None:
        self._remotes = [RemoteControl() for _ in range(count)]
        envs = TargetTrackingVectorEnv(count, motion=self._remotes, **without_motion(arguments))
        super().__init__(envs)
        self._simulator, self._opponent = envs._simulator, make_agent(against, envs)
        self.single_observation_space = view_space()
        self.observation_space = batch_space(view_space(), count)
        self.single_action_space = action_space()  # the target's, whatever the robot takes
        self.action_space = batch_space(action_space(), count)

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
