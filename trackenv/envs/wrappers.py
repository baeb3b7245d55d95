"""Flat, scaled, robot-centred observations, for scripts in the style of CleanRL."""

import functools
from collections.abc import Sequence
from typing import Any, cast

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import batch_space

from trackenv.arrays import Observation
from trackenv.compiled.records import dtype_of
from trackenv.errors import ParameterError
from trackenv.models.system import Model
from trackenv.observation import features
from trackenv.observation.features import Features, Flattener, size_of, version_for
from trackenv.observation.row import Layout, check_same_observation
from trackenv.pickling import Data, Pickled
from trackenv.scenario.model import model_of
from trackenv.scenario.parameters import Scenario


class FlatObservation(
    Pickled, gym.ObservationWrapper[Features, Any, Observation], gym.utils.RecordConstructorArgs
):
    """Turns the observations of one `TargetTracking-v0` into a `Box`. See `Flattener`."""

    def __init__(self, env: gym.Env[Observation, Any], version: int | None = None) -> None:
        if isinstance(env, gym.vector.VectorEnv):
            raise ParameterError("a vector env needs FlatVectorObservation")
        _check_env(getattr(env.unwrapped, "scenario", None), env.observation_space)
        given: dict[str, Any] = {"version": version} if version else {}
        gym.utils.RecordConstructorArgs.__init__(self, **given)
        gym.ObservationWrapper.__init__(self, env)
        scenario = cast(Any, env.unwrapped).scenario
        self._version = version_for(scenario, version)
        self.observation_space = flat_space(size_of(scenario, version))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Features, dict[str, Any]]:
        obs, info = self.env.reset(seed=seed, options=options)
        vars(self).pop("_flatten", None)
        return self._flatten(cast(Observation, obs)), info

    def restore(self, snapshot: Any, seed: int | None = None) -> tuple[Features, dict[str, Any]]:
        """The env's, with a flat observation."""
        obs, info = self.env.get_wrapper_attr("restore")(snapshot, seed)
        vars(self).pop("_flatten", None)
        return self._flatten(obs), info

    def observation(self, observation: Observation) -> Features:
        return self._flatten(observation)

    @functools.cached_property
    def _flatten(self) -> Flattener:
        """For the current episode's scenario."""
        return Flattener(cast(Any, self.unwrapped).scenario, self._version)

    def _data(self) -> Data:
        return {name: value for name, value in vars(self).items() if name != "_flatten"}


class FlatVectorObservation(Pickled, gym.vector.VectorObservationWrapper):
    """The same for a vector env, native or Gymnasium's. Each episode is scaled by its scenario."""

    _version = features.VERSION
    _ended = True  # whether the last step ended an episode
    _flatten: Flattener | None = None  # None in a copy, until it is used
    _scenarios: Sequence[Scenario] = ()  # those of `_flatten`

    def __init__(
        self, env: gym.vector.VectorEnv[Any, Any, Any], version: int | None = None
    ) -> None:
        if not isinstance(env, gym.vector.VectorEnv):
            raise ParameterError("a single env needs FlatObservation")
        # The base class would refuse same-step resets, whose last observations it cannot reach.
        gym.vector.VectorWrapper.__init__(self, env)
        scenario = self._current_scenarios()[0]
        _check_env(scenario, env.single_observation_space)
        self._version = version_for(scenario, version)
        self._update_flattener()
        self.single_observation_space = flat_space(size_of(scenario, version))
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        obs, info = self.env.reset(seed=seed, options=options)
        self._update_flattener()
        return self.observations(obs), info

    def restore(self, snapshot: Any, seed: int | None = None) -> Any:
        """The env's, with flat observations."""
        obs, info = cast(Any, self.env.unwrapped).restore(snapshot, seed)
        self._ended = True
        return self._update_flattener()(obs), info

    def step(self, actions: Any) -> Any:
        if self._flatten is None:
            self._update_flattener()
        obs, reward, terminated, truncated, info = self.env.step(actions)
        if "final_obs" in info:
            info = info | {"final_obs": self._flat_finals(obs, info)}
        if self._ended or "final_obs" in info:
            self._update_flattener()
        self._ended = bool(np.any(terminated | truncated))
        return self.observations(obs), reward, terminated, truncated, info

    def observations(self, observations: Any) -> Any:
        flatten = self._flatten or self._update_flattener()
        flatten.threads = getattr(self.env.unwrapped, "threads", 1)
        return flatten(observations)

    def call(self, name: str, *args: Any, **kwargs: Any) -> Any:
        """The inner env's. skrl renders through it."""
        return cast(Any, self.env.unwrapped).call(name, *args, **kwargs)

    def _copy(self, originals: slice, copies: slice) -> None:
        cast(Any, self.env.unwrapped)._copy(originals, copies)
        self._update_flattener()

    def _data(self) -> Data:
        return vars(self) | {"_flatten": None, "_scenarios": ()}

    def _flat_finals(self, obs: Observation, info: dict[str, Any]) -> Any:
        finals, ended = info["final_obs"].copy(), np.flatnonzero(info["_final_obs"])
        batch = {key: values.copy() for key, values in obs.items()}
        for key, values in batch.items():
            values[ended] = [finals[i][key] for i in ended]
        for i, flat in zip(ended, self.observations(batch)[ended], strict=True):
            finals[i] = flat
        return finals

    def _update_flattener(self) -> Flattener:
        inner: Any = self.env.unwrapped
        if not getattr(inner, "is_uniform", True):
            self._flatten, self._scenarios = inner.flattener(self._version), ()
        elif (scenarios := self._current_scenarios()) != self._scenarios or not self._flatten:
            self._flatten, self._scenarios = _flattener(scenarios, self._version), scenarios
        return cast(Flattener, self._flatten)

    def _current_scenarios(self) -> tuple[Any, ...]:
        inner: Any = self.env.unwrapped
        if isinstance(inner, gym.vector.SyncVectorEnv | gym.vector.AsyncVectorEnv):
            return inner.get_attr("scenario")
        return (getattr(inner, "scenario", None),)


def flat_space(size: int = features.SIZE) -> gym.Space[Any]:
    return gym.spaces.Box(-features.LIMIT, features.LIMIT, (size,), np.float32)


def _flattener(scenarios: Sequence[Scenario], version: int) -> Flattener:
    if len(set(scenarios)) == 1:
        return Flattener(scenarios[0], version)
    for scenario in set(scenarios):
        check_same_observation(scenarios[0], scenario)
    models = np.array([model_of(each) for each in scenarios], dtype_of(Model))
    patience = np.array([each.max_lost_steps for each in scenarios])
    return Flattener.for_batch(models, patience, version, Layout(scenarios[0]))


def _check_env(scenario: object, space: object) -> None:
    if not isinstance(scenario, Scenario) or not isinstance(space, gym.spaces.Dict):
        raise ParameterError("this wrapper needs TargetTracking-v0, with its Dict observation")
