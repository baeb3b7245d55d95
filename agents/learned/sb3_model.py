"""A stable-baselines3 model as an agent."""

import copy
import hashlib
from collections.abc import Sequence
from typing import Any, Self, cast

import gymnasium as gym
import numpy as np

from trackenv.arrays import Action, Observation
from trackenv.control.naming import acting_wrappers
from trackenv.errors import ParameterError
from trackenv.geometry.map import Map
from trackenv.observation.spaces import action_space
from trackenv.safety.following import check_obeyed
from trackenv.scenario.parameters import Scenario

from .sb3_input import ModelInput

# Wrappers that change nothing, or whose work `ModelInput` does.
_SEEN_TO = (
    "Monitor OrderEnforcing PassiveEnvChecker FlatObservation FlattenObservation GridObservation"
)


class ModelFactory:
    """A model without its env and buffers, so that it can be sent to workers."""

    trained_under: Sequence[str] = ()  # the classes of further wrappers, if it still had its env
    _spaces: tuple[Any, Any] = None, None

    def __init__(self, model: Any) -> None:
        self.__name__ = type(model).__name__
        self.policy = getattr(model, "policy", model)
        # A copy of a VecNormalize keeps its statistics, and drops its env.
        self.normaliser = copy.deepcopy(getattr(model, "get_vec_normalize_env", lambda: None)())
        if self.normaliser is not None:
            self.normaliser.venv = self.normaliser.class_attributes = self.normaliser.returns = None
        envs = getattr(getattr(getattr(model, "env", None), "unwrapped", None), "envs", [None])
        if further := [each for each in acting_wrappers(envs[0]) if each not in _SEEN_TO.split()]:
            self.trained_under = further
        if problem := _missing_statistics(model, self.normaliser):
            raise ParameterError(
                f"{problem}; to apply the statistics, pass the model from "
                '`PPO.load("model.zip", env=VecNormalize.load("statistics.pkl", venv))`, or pass '
                "`model.policy` if it needs none"
            )

    def __call__(self, scenario: Scenario, map: Map) -> "ModelAgent":
        return ModelAgent(scenario, self.policy, self.normaliser, map, *self._spaces)

    def under(self, shown: gym.Space[Any] | None, taken: gym.Space[Any]) -> Self:
        """For wrappers with these spaces. `shown` is None if observations keep the env's form."""
        factory = copy.copy(self)
        factory._spaces = shown, taken
        return factory

    def __repr__(self) -> str:
        weights = getattr(self.policy, "parameters_to_vector", lambda: np.empty(0))()
        return hashlib.sha256(weights.tobytes()).hexdigest()


class ModelAgent:
    """Takes a policy's most likely action."""

    def __init__(
        self,
        scenario: Scenario,
        policy: Any,
        normaliser: Any,
        map: Map,
        shown: gym.Space[Any] | None = None,
        taken: gym.Space[Any] | None = None,
    ) -> None:
        check_obeyed(scenario, "a learned policy")
        taken = action_space(scenario) if taken is None else taken
        if (actions := getattr(policy, "action_space", taken)) != taken:
            raise ParameterError(
                f"the model acts in {actions}, and the env in {taken}; "
                "give `compare` the wrappers of its training env, or write an agent that converts"
            )
        self._input = ModelInput(scenario, policy.observation_space, normaliser, map, shown)
        self._policy, self._state = policy, None

    def reset(self, seed: int | None = None, map: Map | None = None) -> None:
        self._state = None  # of a recurrent policy
        self._input.reset(map)

    def act(self, obs: Observation) -> Action:
        seen = self._input(obs)
        action, self._state = self._policy.predict(seen, self._state, deterministic=True)
        action = np.asarray(action)  # A wrapper may take whole numbers.
        return cast(Action, action if action.dtype.kind == "i" else action.astype(np.float32))


def _missing_statistics(model: Any, normaliser: Any) -> str | None:
    """A saved model leaves out its `VecNormalize`, but keeps traces of one."""
    if not hasattr(model, "num_timesteps"):
        return None
    if normaliser is not None:
        seen = vars(normaliser).get("obs_rms", {})
        counts = [each.count for each in (seen.values() if isinstance(seen, dict) else [seen])]
        # A new one has seen at most a reset.
        if model.num_timesteps and counts and max(counts) < normaliser.num_envs + 1:
            return "the model is trained, but its VecNormalize is new"
        return None
    raw, given = model._last_original_obs, model._last_obs
    if raw is None:
        return None
    # `raw` is an earlier observation than `given`. Some entries, such as whether the target is
    # detected, stay the same from one to another, which normalised ones would not.
    if given is not None:
        pairs = [(raw[key], given[key]) for key in raw] if isinstance(raw, dict) else [(raw, given)]
        if any(np.any((a == b) & (a != 0)) for a, b in pairs):
            return None
    return "the model seems to have been trained under VecNormalize, and has none now"
