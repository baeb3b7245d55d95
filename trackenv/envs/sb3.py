"""stable-baselines3's `VecEnv` over the native vector env. It needs the extra `rl`."""

import functools
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any, cast

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorObservationWrapper, VectorWrapper
from gymnasium.wrappers.vector import NormalizeObservation, NormalizeReward, RecordEpisodeStatistics

from trackenv.envs.vector import TargetTrackingVectorEnv
from trackenv.envs.wrappers import FlatVectorObservation
from trackenv.errors import ParameterError, missing_extra
from trackenv.pickling import Pickled

try:
    from stable_baselines3.common.monitor import Monitor
    from stable_baselines3.common.vec_env import VecEnv
    from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn
except ImportError:
    raise missing_extra("training", "rl") from None


VectorEnv = gym.vector.VectorEnv[Any, Any, Any]

# By name, since to import these takes JAX or the array API.
_CONVERSIONS = "ArrayConversion", "JaxToNumpy", "JaxToTorch", "NumpyToTorch"
# What these wrappers sum over each env's episode. Their `reset` may clear it for all, or for none.
_SUMS = {
    NormalizeReward: ("accumulated_reward",),
    RecordEpisodeStatistics: ("episode_returns", "episode_lengths", "episode_start_times"),
}


def make_vec_env(n_envs: int, *, flat: bool | int = True, **arguments: Any) -> "TrackingVecEnv":
    """`arguments` are those of `gym.make_vec`. `flat` may be a version, or False for the `Dict`."""
    env = TargetTrackingVectorEnv(n_envs, **arguments)
    return TrackingVecEnv(
        FlatVectorObservation(env, None if flat is True else flat) if flat else env
    )


class TrackingVecEnv(Pickled, VecEnv):
    """One or more native vector envs, side by side.

    It behaves as a `DummyVecEnv` of envs in a `Monitor`. An episode that ends is reset within the
    same step. Its info then has `terminal_observation`, `TimeLimit.truncated` and `episode`.

    The envs may be under Gymnasium's vector wrappers. `episode` is then that of a
    `RecordEpisodeStatistics` among them, or else sums the outermost rewards.
    """

    def __init__(self, *envs: VectorEnv) -> None:
        spaces = [env.single_observation_space for env in envs]
        if not envs or any(space != spaces[0] for space in spaces):
            raise ParameterError("give one or more vector envs with the same observation space")
        if any(env.metadata.get("autoreset_mode") is AutoresetMode.SAME_STEP for env in envs):
            raise ParameterError("this adapter resets episodes itself; leave autoreset_mode out")
        for name in (type(wrapper).__name__ for env in envs for wrapper in _wrappers_of(env)):
            if name in _CONVERSIONS:
                raise ParameterError(f"stable-baselines3 takes NumPy's arrays; leave {name} out")
        stops = np.cumsum([env.num_envs for env in envs]).tolist()
        self._parts = [
            (env, slice(stop - env.num_envs, stop)) for env, stop in zip(envs, stops, strict=True)
        ]
        self._returns, self._lengths = np.zeros(stops[-1]), np.zeros(stops[-1], dtype=int)
        self._start = time.time()
        super().__init__(stops[-1], spaces[0], envs[0].single_action_space)
        self.metadata = {**envs[0].metadata, **self.metadata}

    def reset(self) -> Any:
        batches = []
        for env, part in self._parts:
            seeds, options = self._seeds[part], self._options[part]
            obs, info = env.reset(seed=seeds, options={"each": options} if any(options) else None)  # type: ignore[arg-type]
            self.reset_infos[part] = _split_info(info, range(env.num_envs))
            batches.append(obs)
        self._reset_seeds()
        self._reset_options()
        self._returns[:], self._lengths[:] = 0.0, 0
        return _concatenated(batches)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = np.array(actions)  # Action wrappers write into it.

    def step_wait(self) -> VecEnvStepReturn:
        batches, infos = [], []
        rewards, dones = np.empty(self.num_envs, np.float32), np.empty(self.num_envs, np.bool_)
        for env, part in self._parts:
            obs, reward, terminated, truncated, info = env.step(self._actions[part])
            rewards[part], dones[part] = reward, terminated | truncated
            self._returns[part] += reward
            self._lengths[part] += 1
            timed_out = (truncated & ~terminated).tolist()
            for each, flag in zip(_split_info(info, range(env.num_envs)), timed_out, strict=True):
                each["TimeLimit.truncated"] = flag
                infos.append(each)
            ended = np.flatnonzero(dones[part]).tolist()
            for i in ended:
                infos[part.start + i]["terminal_observation"] = _row(obs, i)
                infos[part.start + i].setdefault("episode", self._statistics(part.start + i))
            if ended:
                obs, info = _reset_some(env, dones[part])
                for i, first in zip(ended, _split_info(info, ended), strict=True):
                    self.reset_infos[part.start + i] = first
            batches.append(obs)
        self._returns[dones], self._lengths[dones] = 0.0, 0
        return _concatenated(batches), rewards, dones, infos

    def close(self) -> None:
        for env, _ in self._parts:
            env.close()

    def get_images(self) -> Sequence[np.ndarray | None]:
        return [image for env, _ in self._parts for image in cast(Any, env.render())]

    def render(self, mode: str | None = None) -> np.ndarray | None:
        # The env's own window shows each step. The base class would open a second, with OpenCV.
        return None if self.render_mode == "human" else super().render(mode)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        chosen = self._owners_of(indices)
        if attr_name in ("observation_space", "action_space"):  # as the wrappers leave them
            return [getattr(env, f"single_{attr_name}") for env, _ in chosen]
        if attr_name == "render_mode":
            return [env.render_mode for env, _ in chosen]
        return [_attribute(env, i, attr_name) for env, i in chosen]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        for env, i in self._owners_of(indices):
            setattr(_sub_env(env, i), attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        chosen = self._owners_of(indices)
        if method_name != "configure":
            return [getattr(_sub_env(env, i), method_name)(*args, **kwargs) for env, i in chosen]
        for env, _ in self._parts:  # checks the settings once, and not for each env
            own = [i for owner, i in chosen if owner is env]
            cast(Any, env.unwrapped).configure(*args, indices=own, **kwargs)
        return [None] * len(chosen)

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        # `evaluate_policy` then takes its returns from `episode`, which `VecNormalize` leaves true.
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

    def _owners_of(self, indices: VecEnvIndices) -> list[tuple[VectorEnv, int]]:
        every = [(env, i) for env, _ in self._parts for i in range(env.num_envs)]
        return [every[i] for i in self._get_indices(indices)]

    def _statistics(self, i: int) -> dict[str, float]:
        elapsed = round(time.time() - self._start, 6)
        return {"r": round(float(self._returns[i]), 6), "l": int(self._lengths[i]), "t": elapsed}


def _sub_env(env: VectorEnv, i: int) -> Any:
    return cast(Any, env.unwrapped).envs[i].unwrapped


def _attribute(env: VectorEnv, i: int, name: str) -> Any:
    """Env i's own, or else the vector env's."""
    sub_env = _sub_env(env, i)
    return getattr(sub_env if hasattr(sub_env, name) else env.unwrapped, name)


def _wrappers_of(env: VectorEnv) -> Iterator[Any]:
    while isinstance(env, VectorWrapper):
        yield env
        env = env.env


def _reset_some(env: VectorEnv, ended: np.ndarray) -> tuple[Any, Any]:
    """The wrappers keep what they know of the episodes that go on."""
    with ExitStack() as afterwards:
        for wrapper in _wrappers_of(env):
            for kind, names in _SUMS.items():
                for name in names if isinstance(wrapper, kind) else ():
                    getattr(wrapper, name)[ended] = 0
                    kept = getattr(wrapper, name).copy()
                    afterwards.callback(_restore, wrapper, name, kept, ~ended)
            if isinstance(wrapper, NormalizeObservation):
                # Its own `reset` refuses a mask, since it would count the other envs' rows twice.
                afterwards.callback(
                    setattr, wrapper, "update_running_mean", wrapper.update_running_mean
                )
                afterwards.callback(delattr, wrapper, "reset")
                wrapper.update_running_mean = False
                vars(wrapper)["reset"] = functools.partial(VectorObservationWrapper.reset, wrapper)
        return env.reset(options={"reset_mask": ended.copy()})


def _restore(wrapper: Any, name: str, values: np.ndarray, rows: np.ndarray) -> None:
    getattr(wrapper, name)[rows] = values[rows]


def _row(obs: Any, i: int) -> Any:
    return {k: _row(v, i) for k, v in obs.items()} if isinstance(obs, dict) else obs[i].copy()


def _split_info(info: Any, rows: Sequence[int]) -> list[dict[str, Any]]:
    """These envs' infos. Each has the keys whose masks include it."""
    if isinstance(info, list):  # from `DictInfoToList`
        return [info[i] for i in rows]
    chosen, infos = np.asarray(rows), list[dict[str, Any]]({} for _ in rows)
    for key in (key for key in info if not key.startswith("_")):
        if isinstance(values := info[key], dict):
            column = _split_info(values, rows)
        else:
            column = values[chosen].tolist() if values.ndim == 1 else values[chosen]
        has_key = info[f"_{key}"][chosen].tolist() if f"_{key}" in info else [True] * len(rows)
        for each, value, is_given in zip(infos, column, has_key, strict=True):
            if is_given:
                each[key] = value
    return infos


def _concatenated(batches: Sequence[Any]) -> Any:
    if isinstance(batches[0], dict):
        return {key: np.concatenate([batch[key] for batch in batches]) for key in batches[0]}
    return np.concatenate(batches)
