"""Observations as pictures round the robot, for a CNN."""

import functools
from typing import Any, cast

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import batch_space

from trackenv.arrays import Floats, Observation
from trackenv.compiled import Records, entry, view
from trackenv.compiled.threads import Shares, claim, in_parallel, share_out
from trackenv.envs.env import TargetTrackingEnv
from trackenv.envs.vector import TargetTrackingVectorEnv
from trackenv.errors import ParameterError
from trackenv.observation.grid import CHANNELS, Pixels, check_size, draw_grid
from trackenv.observation.row import ObservationRow, row_of, rows_of
from trackenv.pickling import Pickled
from trackenv.simulation.context import context_in, known_world
from trackenv.simulation.motion.interface import Memory
from trackenv.simulation.simulator import Simulator
from trackenv.simulation.state import Episode, Variants

_COST = 4  # of a picture, in the paper's steps


class GridObservation(
    Pickled, gym.ObservationWrapper[Pixels, Any, Observation], gym.utils.RecordConstructorArgs
):
    """Turns the observations of one `TargetTracking-v0` into `uint8` pictures, `(4, size, size)`.

    The channels are obstacles, view, belief and people. The robot is in the middle, facing up.
    They show nothing that the observation and the known map do not.
    """

    def __init__(self, env: gym.Env[Observation, Any], size: int = 64) -> None:
        if isinstance(env, gym.vector.VectorEnv):
            raise ParameterError("a vector env needs GridVectorObservation")
        _check_env(isinstance(env.unwrapped, TargetTrackingEnv), env.observation_space)
        gym.utils.RecordConstructorArgs.__init__(self, size=size)
        gym.ObservationWrapper.__init__(self, env)
        self._size, self.observation_space = check_size(size), _space(size)

    def restore(self, snapshot: Any, seed: int | None = None) -> tuple[Pixels, dict[str, Any]]:
        """The env's, with a picture."""
        obs, info = self.env.get_wrapper_attr("restore")(snapshot, seed)
        return self.observation(obs), info

    def observation(self, observation: Observation) -> Pixels:
        simulator = cast(Any, self.unwrapped)._simulator
        rows = row_of(observation, simulator.layout)[None]
        return cast(Pixels, _pictures(simulator, rows, self._size)[0])


class GridVectorObservation(Pickled, gym.vector.VectorObservationWrapper):
    """The same for the native vector env."""

    def __init__(self, env: gym.vector.VectorEnv[Any, Any, Any], size: int = 64) -> None:
        if not isinstance(env, gym.vector.VectorEnv):
            raise ParameterError("a single env needs GridObservation")
        if isinstance(env.unwrapped, gym.vector.SyncVectorEnv | gym.vector.AsyncVectorEnv):
            raise ParameterError("in Gymnasium's vector envs, give each env a GridObservation")
        _check_env(isinstance(env.unwrapped, TargetTrackingVectorEnv), env.single_observation_space)
        # The base class would refuse same-step resets, whose last observations it cannot reach.
        gym.vector.VectorWrapper.__init__(self, env)
        self._size, self.single_observation_space = check_size(size), _space(size)
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)

    def restore(self, snapshot: Any, seed: int | None = None) -> Any:
        """The env's, with pictures."""
        obs, info = cast(Any, self.env.unwrapped).restore(snapshot, seed)
        return self.observations(obs), info

    def step(self, actions: Any) -> Any:
        inner: Any = self.env.unwrapped
        inner._final_obs = self._final_obs  # A reset within the step would draw over their maps.
        try:
            obs, *rest = self.env.step(actions)
        finally:
            del inner._final_obs
        return self.observations(obs), *rest

    def observations(self, observations: Any) -> Any:
        inner: Any = self.env.unwrapped
        rows = rows_of(observations, inner._simulator.layout)
        return _pictures(inner._simulator, rows, self._size, inner.threads)

    def _final_obs(self, rows: Floats, i: int) -> Pixels:
        simulator = cast(Any, self.env.unwrapped)._simulator
        return cast(Pixels, _pictures(simulator, rows[i : i + 1], self._size, first=i)[0])


def _check_env(is_ours: bool, space: object) -> None:
    if not (is_ours and isinstance(space, gym.spaces.Dict)):
        raise ParameterError("this wrapper needs TargetTracking-v0, with its Dict observation")


def _space(size: int) -> gym.Space[Any]:
    return gym.spaces.Box(0, 255, (len(CHANNELS), size, size), np.uint8)


def _pictures(
    simulator: Simulator, rows: Floats, size: int, threads: int = 1, first: int = 0
) -> Pixels:
    """Of the episodes from `first` on."""
    out = np.empty((len(rows), len(CHANNELS), size, size), np.uint8)
    episodes = simulator._variants(), simulator.episodes[first:], simulator.memory[first:]
    if len(rows) > len(simulator.episodes):
        raise ParameterError(f"give one observation for each env, not {len(rows)}")
    shares = share_out(0, len(rows), threads, _COST)
    in_parallel(functools.partial(_draw_grids, *episodes, rows, out, shares), len(shares))
    return out


@entry
def _draw_grids(
    variations: Records[Variants],
    episodes: Records[Episode],
    memory: Memory,
    rows: Floats,
    out: Pixels,
    shares: Shares,
    thread: int,
) -> None:
    while True:
        start, stop = claim(shares, thread)
        if start == stop:
            return
        for i in range(start, stop):
            context, rules = (
                context_in(variations, episodes[i], memory[i], rows[i]),
                episodes[i].rules,
            )
            radius = rules.crowd.radius if context.arena.perception.length else 0.0
            draw_grid(
                rules.model, radius, known_world(context), view(ObservationRow, rows[i]), out[i]
            )
