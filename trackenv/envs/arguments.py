"""The arguments that the single env and the vector env take alike."""

import inspect
from collections.abc import Callable
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec

from trackenv.arrays import Observation
from trackenv.envs.info import Info
from trackenv.errors import ParameterError, unknown_name, warn
from trackenv.formats.networks import Policy
from trackenv.observation.row import Layout
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.motion.steered import Steering
from trackenv.simulation.task import Setup
from trackenv.simulation.variation import Variation
from trackenv.simulation.vary import json_safe

RewardFunction = Callable[[Observation, Any, Info], Any]

RENDER_MODES = ["human", "rgb_array"]
REWARDS = {"social": {"contact_cost": 1.0, "closeness_cost": 0.25, "jerk_cost": 0.1}}


def variation_of(setup: Setup, reward: object) -> Variation:
    setup = setup.loaded()
    own = setup.own_motion()
    evader = own if isinstance(own, Policy) else None
    variation = Variation(setup.spec(), setup.vary, isinstance(own, Steering), evader)
    if isinstance(reward, str) and reward in REWARDS:
        return variation.changed({"reward": REWARDS[reward]})
    return variation


def check_render_mode(mode: str | None) -> str | None:
    if mode not in (None, *RENDER_MODES):
        raise unknown_name("render_mode", mode, RENDER_MODES)
    return mode


def frame_rate(scenario: Scenario) -> int:
    """Episodes among people are shown at their own speed. The paper's long steps are sped up."""
    return max(round(1 / scenario.time_step), 1) if "people" in Layout(scenario).shapes else 10


def check_reward(reward: RewardFunction | str | None) -> RewardFunction | None:
    """The function, if it is one. `variation_of` sees to a name."""
    if isinstance(reward, str) and reward in REWARDS:
        return None
    if not (reward is None or callable(reward)):
        raise ParameterError(
            f"reward must be 'social' or a function of (obs, action, info), not {reward!r}; "
            "the built-in reward's numbers are in Scenario.reward"
        )
    return reward


def check_time_limit(limit: int | None, steps: int, steps_given: bool) -> None:
    """A `TimeLimit` only cuts episodes off, which is seldom what its user means."""
    if limit is None or limit == steps or (limit > steps and steps_given):
        return
    effect = "none of them can succeed" if limit < steps else "the limit is never reached"
    warn(
        f"max_episode_steps is {limit} and episodes have {steps} steps, so {effect}; "
        f"give steps={limit} to set their length"
    )


def enclosing_time_limit(env: gym.Env[Any, Any]) -> int | None:
    """The limit of a `TimeLimit` that is calling `env`. Gymnasium has no way to ask for it."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if frame.f_code is gym.wrappers.TimeLimit.reset.__code__:
            wrapper = frame.f_locals["self"]
            limit: int | None = getattr(wrapper, "_max_episode_steps", None)
            return limit if wrapper.unwrapped is env else None
    return None


class PortableSpec:
    """An env's `spec`, with `vary` in a form that `to_json` keeps."""

    def __get__(self, env: object, kind: type | None = None) -> EnvSpec | None:
        return None if env is None else vars(env).get("spec")

    def __set__(self, env: object, spec: EnvSpec | None) -> None:
        if spec is not None and spec.kwargs.get("vary"):
            spec.kwargs = {**spec.kwargs, "vary": json_safe(spec.kwargs["vary"])}
        vars(env)["spec"] = spec
