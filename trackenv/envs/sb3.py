"""stable-baselines3's `VecEnv` over the native vector env. It needs the extra `rl`."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from trackenv.envs.vector import TargetTrackingVectorEnv
from trackenv.envs.wrappers import FlatVectorObservation
from trackenv.errors import ParameterError, missing_extra

try:
    from stable_baselines3.common.vec_env import VecEnv
    from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn
except ImportError:
    raise missing_extra("training", "rl") from None


VectorEnv = gym.vector.VectorEnv[Any, Any, Any]


def make_vec_env(n_envs: int, *, flat: bool = True, **arguments: Any) -> "TrackingVecEnv":
    """`arguments` are those of `gym.make_vec`. Without `flat`, observations are the `Dict`."""
    env = TargetTrackingVectorEnv(n_envs, **arguments)
    return TrackingVecEnv(FlatVectorObservation(env) if flat else env)


class TrackingVecEnv(VecEnv):
    """One or more native vector envs, side by side.

    An episode that ends is reset within the same step. Its info then has `terminal_observation`,
    `TimeLimit.truncated`, and the `episode` that a `Monitor` would add.
    """

    def __init__(self, *envs: VectorEnv) -> None:
        spaces = [env.single_observation_space for env in envs]
        if not envs or any(space != spaces[0] for space in spaces):
            raise ParameterError("give one or more vector envs with the same observation space")
        stops = np.cumsum([env.num_envs for env in envs]).tolist()
        self._parts = [
            (env, slice(stop - env.num_envs, stop)) for env, stop in zip(envs, stops, strict=True)
        ]
        self._owners = [env for env in envs for _ in range(env.num_envs)]
        self._returns, self._lengths = np.zeros(stops[-1]), np.zeros(stops[-1], dtype=int)
        super().__init__(stops[-1], spaces[0], envs[0].single_action_space)

    def reset(self) -> Any:
        batches, self.reset_infos = [], []
        for env, part in self._parts:
            obs, info = env.reset(seed=self._seeds[part], options=self._options[part.start])  # type: ignore[arg-type]
            batches.append(obs)
            self.reset_infos += _each(info)
        self._reset_seeds()
        self._reset_options()
        self._returns[:], self._lengths[:] = 0.0, 0
        return _joined(batches)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = np.asarray(actions)

    def step_wait(self) -> VecEnvStepReturn:
        batches, infos = [], []
        rewards, dones = np.empty(self.num_envs, np.float32), np.empty(self.num_envs, np.bool_)
        for env, part in self._parts:
            obs, rewards[part], terminated, truncated, info = env.step(self._actions[part])
            dones[part] = terminated | truncated
            self._returns[part] += rewards[part]
            self._lengths[part] += 1
            infos += _each(info | {"TimeLimit.truncated": truncated & ~terminated})
            for i in np.flatnonzero(dones[part]).tolist():
                at = part.start + i
                last = {k: v[i] for k, v in obs.items()} if isinstance(obs, dict) else obs[i]
                infos[at]["terminal_observation"] = last
                infos[at]["episode"] = {"r": float(self._returns[at]), "l": int(self._lengths[at])}
            if dones[part].any():
                obs, _ = env.reset(options={"reset_mask": dones[part]})
            batches.append(obs)
        self._returns[dones], self._lengths[dones] = 0.0, 0
        return _joined(batches), rewards, dones, infos

    def close(self) -> None:
        for env, _ in self._parts:
            env.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self._owners[i].unwrapped, attr_name) for i in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        for i in self._get_indices(indices):
            setattr(self._owners[i].unwrapped, attr_name, value)

    def env_method(self, method_name: str, *args: Any, **kwargs: Any) -> list[Any]:
        raise NotImplementedError("these episodes share one vector env, and have no methods each")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def _each(info: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    keys = [key for key in info if not key.startswith("_")]
    columns = (info[key].tolist() if info[key].ndim == 1 else info[key] for key in keys)
    return [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]


def _joined(batches: Sequence[Any]) -> Any:
    if isinstance(batches[0], dict):
        return {key: np.concatenate([batch[key] for batch in batches]) for key in batches[0]}
    return np.concatenate(batches)
