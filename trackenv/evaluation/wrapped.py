"""An env under the user's wrappers. The agent plays above them, and is measured beneath them.

So our metrics, the log and the pictures have the env's own steps, whatever the wrappers show, skip
or repeat. Only the rewards, the end and `is_success` are theirs.
"""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from trackenv.arrays import Observation, finite_array
from trackenv.control.agent import Agent
from trackenv.control.registry import (
    AgentName,
    factory_and_options,
    is_built_in,
    make_agent,
    title_of,
)
from trackenv.envs.env import TargetTrackingEnv
from trackenv.errors import OwnCodeError, ParameterError
from trackenv.evaluation.own import Function, one_line

STOPPED = "stopped"  # the failure of an episode that a wrapper ends, and does not call a success

Env = gym.Env[Any, Any]


@dataclass
class Step:
    """A state of the env itself."""

    obs: Observation
    info: dict[str, Any]
    reward: float = 0.0  # the wrappers', for getting here
    action: Any = None  # that the env got next


def wrap(env: Env, wrappers: Sequence[Function]) -> Env:
    for wrapper in wrappers:
        try:
            outer = wrapper.call(env)
        except Exception as error:
            raise OwnCodeError(f"the wrapper {wrapper} raised {one_line(error)}") from error
        if not isinstance(outer, gym.Env) or outer.unwrapped is not env.unwrapped:
            raise OwnCodeError(
                f"the wrapper {wrapper} must return the env that it gets, wrapped, not {outer!r}"
            )
        env = outer
    return env


def changed_form(env: Env, obs: Any) -> str | None:
    """What its wrappers have changed so that our agents and learners cannot use it, if anything."""
    inner: Any = env.unwrapped
    entries = inner.observation_space.items()
    if not isinstance(obs, dict) or any(np.shape(obs.get(k, 0)) != box.shape for k, box in entries):
        return "observation"
    unbounded = gym.spaces.Box(-np.inf, np.inf, inner.action_space.shape)  # as under `ClipAction`
    return None if env.action_space in (inner.action_space, unbounded) else "action"


class _Tape(gym.Wrapper[Any, Any, Any, Any]):
    """Keeps copies of the env's steps, which the wrappers may write into."""

    def __init__(self, env: TargetTrackingEnv) -> None:
        super().__init__(env)
        self.steps: list[Step] = []
        self.is_seeded = self.has_begun = self._is_over = False

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        if self.has_begun:
            raise RuntimeError("the env was reset within an episode; end the episode instead")
        obs, info = self.env.reset(seed=seed, options=options)
        self.steps, self._is_over = [Step(_copied(obs), _copied(info))], False
        self.is_seeded |= seed is not None
        return obs, info

    def step(self, action: Any) -> Any:
        if self._is_over:
            raise RuntimeError("the env was stepped after its last step; pass `truncated` on")
        obs, reward, terminated, self._is_over, info = self.env.step(action)
        self.steps[-1].action = np.array(action, np.float64)
        self.steps.append(Step(_copied(obs), _copied(info)))
        return obs, reward, terminated, self._is_over, info


class WrappedEnv(gym.Wrapper[Any, Any, Any, Any]):
    """Its `info` is the env's own, with the keys that the wrappers add, and their verdict."""

    def __init__(self, env: TargetTrackingEnv, wrappers: Sequence[Function]) -> None:
        self._tape, self._names = _Tape(env), ", ".join(map(str, wrappers))
        super().__init__(wrap(self._tape, wrappers))

    @property
    def steps(self) -> list[Step]:
        """The latest, after any that nobody has taken from this list."""
        return self._tape.steps

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        self._tape.is_seeded = self._tape.has_begun = False
        with self._blamed():
            self._first, info = self.env.reset(seed=seed, options=options)
            if seed is not None and not self._tape.is_seeded:
                raise RuntimeError("the env was reset with no seed; pass `seed` on")
            self._tape.has_begun = True
            self.steps[-1].info = info | self.steps[-1].info
        return self._first, self.steps[-1].info

    def step(self, action: Any) -> Any:
        space = self.action_space
        if isinstance(space, gym.spaces.Box):  # A bad action is the agent's own fault.
            finite_array("the action", action, *space.shape)
        elif action not in space:
            raise ParameterError(f"the action {action!r} is not in {space}")
        reward: Any
        with self._blamed():
            obs, reward, terminated, truncated, info = self.env.step(action)
            last, reward = self.steps[-1], finite_array("the reward", np.ravel(reward), 1).item()
            last.reward += reward
            last.info = info | last.info
            if terminated or truncated:
                won = bool(info.get("is_success", last.info["is_success"]))
                failure = None if won else last.info["failure"] or STOPPED
                last.info |= {"is_success": won, "failure": failure}
        return obs, reward, terminated, truncated, last.info

    def agent(self, name: AgentName) -> Agent:
        """`make_agent`, for the form that observations and actions have here. Reset it first."""
        changed, factory = changed_form(self, self._first), factory_and_options(name)[0]
        if hasattr(factory, "under"):  # a stable-baselines3 model
            shown = self.observation_space if changed == "observation" else None
            return make_agent(factory.under(shown, self.action_space), self)
        if changed and is_built_in(name):
            raise OwnCodeError(
                f"the wrappers ({self._names}) change the form of the {changed}, which "
                f"{title_of(factory)} cannot use; move that change into the agent that needs it"
            )
        return make_agent(name, self)

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except OwnCodeError:
            raise
        except Exception as error:
            raise OwnCodeError(f"under the wrappers ({self._names}): {one_line(error)}") from error


def agent_for(name: AgentName, env: Env) -> Agent:
    return env.agent(name) if isinstance(env, WrappedEnv) else make_agent(name, env)


def _copied(entries: dict[str, Any]) -> dict[str, Any]:
    return {key: copy.copy(value) for key, value in entries.items()}
