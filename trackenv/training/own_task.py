"""Vector envs with the user's reward and wrappers, which are written for a single env."""

from typing import Any, cast

import gymnasium as gym
import numpy as np

from trackenv.arrays import Floats, Observation
from trackenv.control.naming import acting_wrappers
from trackenv.envs.env import TargetTrackingEnv
from trackenv.envs.vector import TargetTrackingVectorEnv
from trackenv.errors import OwnCodeError
from trackenv.evaluation.own import OwnTask
from trackenv.evaluation.runs.manifest import own_digest
from trackenv.evaluation.wrapped import WrappedEnv, changed_form, wrap
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.outcome import FAILURES


def vector_env(count: int, own: OwnTask, threads: int, arguments: dict[str, Any]) -> Any:
    """Its `info["failure"]` is numeric."""
    reward = own.env_reward or arguments.get("reward")
    if own.wrappers:
        return _WrappedEnvs(count, own, arguments | {"reward": reward})
    arguments = arguments | {"reward": _RowByRow(reward) if callable(own.env_reward) else reward}
    return TargetTrackingVectorEnv(count, threads=threads, numeric_info=True, **arguments)


def wrapper_records(own: OwnTask, arguments: dict[str, Any]) -> list[dict[str, Any]]:
    """For the policy's header. `needs` names the classes that it cannot play without."""
    env: Any = TargetTrackingEnv(**arguments)
    records = []
    for wrapper in own.wrappers:
        before, env = len(acting_wrappers(env)), wrap(env, [wrapper])
        needs = acting_wrappers(env)[before:]
        records.append({"name": str(wrapper), "digest": own_digest(wrapper.call), "needs": needs})
    return records


class _RowByRow:
    def __init__(self, reward: Any) -> None:
        self._reward = reward

    def __call__(self, obs: Observation, actions: Floats, info: dict[str, Any]) -> list[float]:
        info = {k: v.tolist() if v.ndim == 1 else v for k, v in info.items() if k[0] != "_"}
        info["failure"] = [FAILURES[code] for code in info["failure"]]
        return [
            self._reward(
                {k: v[i] for k, v in obs.items()}, action, {k: v[i] for k, v in info.items()}
            )
            for i, action in enumerate(np.array(actions))
        ]


class _ForLearner(gym.Wrapper[Any, Any, Any, Any]):
    """With the env's own spaces, and only the entries of `info` that training reads."""

    def __init__(self, env: WrappedEnv) -> None:
        super().__init__(env)
        if changed := changed_form(env, env.reset(seed=0)[0]):
            raise OwnCodeError(
                f"the wrappers change the form of the {changed}, and `train` learns only on the "
                "env's own; use stable-baselines3 on the wrapped env, and compare its model"
            )
        inner = env.unwrapped
        self.observation_space, self.action_space = inner.observation_space, inner.action_space

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        return self.env.reset(seed=seed, options=options)[0], {"is_success": False, "failure": 0}

    def step(self, action: Any) -> Any:
        *stepped, info = self.env.step(action)
        code = FAILURES.index(info["failure"]) if info["failure"] in FAILURES else 0
        return *stepped, {"is_success": info["is_success"], "failure": code}


class _WrappedEnvs(gym.vector.SyncVectorEnv):
    def __init__(self, count: int, own: OwnTask, arguments: dict[str, Any]) -> None:
        def make() -> _ForLearner:
            return _ForLearner(WrappedEnv(TargetTrackingEnv(**arguments), own.wrappers))

        super().__init__([make] * count)

    @property
    def scenario(self) -> Scenario:
        return cast(TargetTrackingEnv, self.envs[0].unwrapped).scenario

    def extreme_scenarios(self) -> list[Scenario]:
        first = cast(TargetTrackingEnv, self.envs[0].unwrapped)
        return first._simulator.upcoming(0).corner_scenarios()
