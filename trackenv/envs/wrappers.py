"""Flat, scaled, robot-centred observations, for scripts in the style of CleanRL."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import batch_space

from trackenv.arrays import Observation
from trackenv.control.features import LIMIT, SIZE, Features, Flattener
from trackenv.errors import ParameterError
from trackenv.scenario.parameters import Scenario


class FlatObservation(
    gym.ObservationWrapper[Features, Any, Observation], gym.utils.RecordConstructorArgs
):
    """Turns the observations of one `TargetTracking-v0` into a `Box`."""

    def __init__(self, env: gym.Env[Observation, Any]) -> None:
        if isinstance(env, gym.vector.VectorEnv):
            raise ParameterError("a vector env needs FlatVectorObservation")
        self._flatten = _flattener(getattr(env.unwrapped, "scenario", None), env.observation_space)
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ObservationWrapper.__init__(self, env)
        self.observation_space = flat_space()

    def observation(self, observation: Observation) -> Features:
        return self._flatten(observation)


class FlatVectorObservation(gym.vector.VectorObservationWrapper):
    """The same for a vector env, native or Gymnasium's."""

    def __init__(self, env: gym.vector.VectorEnv[Any, Any, Any]) -> None:
        if not isinstance(env, gym.vector.VectorEnv):
            raise ParameterError("a single env needs FlatObservation")
        inner = env.unwrapped
        if isinstance(inner, gym.vector.SyncVectorEnv | gym.vector.AsyncVectorEnv):
            scenario = inner.get_attr("scenario")[0]
        else:
            scenario = getattr(inner, "scenario", None)
        self._flatten = _flattener(scenario, env.single_observation_space)
        super().__init__(env)
        self.single_observation_space = flat_space()
        self.observation_space = batch_space(flat_space(), env.num_envs)

    def observations(self, observations: Any) -> Any:
        return self._flatten(observations)


def flat_space() -> gym.Space[Any]:
    return gym.spaces.Box(-LIMIT, LIMIT, (SIZE,), np.float32)


def _flattener(scenario: object, space: object) -> Flattener:
    if not isinstance(scenario, Scenario) or not isinstance(space, gym.spaces.Dict):
        raise ParameterError("this wrapper needs TargetTracking-v0, with its Dict observation")
    return Flattener(scenario)
