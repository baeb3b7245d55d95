"""Learned policies as agents: our own files on numpy alone, and stable-baselines3 models."""

import copy
import functools
import hashlib
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from trackenv.arrays import Action, Observation
from trackenv.control import features
from trackenv.control.belief_state import checked_observation
from trackenv.control.domain import out_of_domain
from trackenv.control.observation import Layout
from trackenv.control.registry import AgentFactory
from trackenv.errors import ParameterError
from trackenv.files import PathLike
from trackenv.formats.policy import Policy, load_policy
from trackenv.geometry.map import Map
from trackenv.scenario.parameters import Scenario


class PolicyAgent:
    """Takes a policy's most likely action. It reads the rays, and never the map."""

    def __init__(self, scenario: Scenario, map: Map, *, policy: Policy) -> None:
        header = policy.header
        if (header.features, len(policy.mean)) != (features.VERSION, features.SIZE):
            raise ParameterError(
                f"the policy reads {len(policy.mean)} features of version {header.features}, "
                f"and this trackenv gives {features.SIZE} of version {features.VERSION}"
            )
        if settings := out_of_domain(scenario, header.fits):
            raise ParameterError(
                "the policy does not fit this scenario: it was trained with other values, or "
                f"proportions, of {', '.join(settings)}; train one with `trackenv train`"
            )
        self.policy, self._flatten = policy, features.Flattener(scenario)
        self._shapes = Layout(scenario).shapes

    def reset(self, seed: int | None = None, map: Map | None = None) -> None:
        pass

    def act(self, obs: Observation) -> Action:
        return self.policy(self._flatten(checked_observation(obs, self._shapes)))


def from_file(path: PathLike) -> AgentFactory:
    return functools.partial(PolicyAgent, policy=load_policy(path))


@functools.cache
def _shipped(name: str) -> Policy:
    return load_policy(Path(__file__).with_name("weights") / f"{name}.npz")


def ppo(scenario: Scenario, map: Map) -> PolicyAgent:
    return PolicyAgent(scenario, map, policy=_shipped("ppo"))


def sac(scenario: Scenario, map: Map) -> PolicyAgent:
    return PolicyAgent(scenario, map, policy=_shipped("sac"))


class ModelFactory:
    """A stable-baselines3 model less its env and buffers, so that it can be sent to workers."""

    def __init__(self, model: Any) -> None:
        self.__name__ = type(model).__name__
        self.policy = getattr(model, "policy", model)
        # A copy of a VecNormalize keeps its statistics, and drops its env.
        self.normaliser = copy.deepcopy(getattr(model, "get_vec_normalize_env", lambda: None)())
        if self.normaliser is not None:
            self.normaliser.venv = self.normaliser.class_attributes = self.normaliser.returns = None

    def __call__(self, scenario: Scenario, map: Map) -> "ModelAgent":
        return ModelAgent(scenario, self.policy, self.normaliser)

    def __repr__(self) -> str:
        return hashlib.sha256(self.policy.parameters_to_vector().tobytes()).hexdigest()


class ModelAgent:
    """For a model that was trained on the `Dict` observation, or on the flat one."""

    def __init__(self, scenario: Scenario, policy: Any, normaliser: Any) -> None:
        space, shapes = policy.observation_space, Layout(scenario).shapes
        self._flatten = features.Flattener(scenario) if space.shape == (features.SIZE,) else None
        if not self._flatten and not (
            isinstance(space, gym.spaces.Dict)
            and all(shapes.get(key) == entry.shape for key, entry in space.items())
        ):
            raise ParameterError(
                "the model does not fit this scenario: it reads neither its Dict observation "
                "nor that of FlatObservation"
            )
        self._policy, self._normaliser, self._state = policy, normaliser, None

    def reset(self, seed: int | None = None, map: Map | None = None) -> None:
        self._state = None  # of a recurrent policy

    def act(self, obs: Observation) -> Action:
        space = self._policy.observation_space
        seen = self._flatten(obs) if self._flatten else {key: obs[key] for key in space.spaces}
        if self._normaliser is not None:
            seen = self._normaliser.normalize_obs(seen)
        action, self._state = self._policy.predict(seen, self._state, deterministic=True)
        return np.asarray(action, dtype=np.float32)
