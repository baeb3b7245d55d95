"""The vector env's sub-envs, one by one: their settings, generators, pictures and attributes."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from trackenv.arrays import Floats, Observation
from trackenv.envs.env import TargetTrackingEnv
from trackenv.errors import ParameterError
from trackenv.geometry.map import Map
from trackenv.observation import spaces
from trackenv.observation.features import Flattener
from trackenv.pickling import Pickled
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.motion.steered import Steering
from trackenv.simulation.simulator import Simulator

Indices = int | Iterable[int] | None


class SubEnv(TargetTrackingEnv):
    """A single env whose episode lies in the vector env's simulator, and is stepped there."""

    def __init__(self, batch: "SubEnvAccess", index: int) -> None:
        self._batch_env, self._simulator, self._index = batch, batch._simulator, index
        self._steering = batch._steerings[index] if batch._steerings else None
        self.metadata = self.metadata | {"render_fps": batch.metadata.get("render_fps", 10)}
        self.action_space = batch.single_action_space
        self.observation_space = batch.single_observation_space
        # There is one window, and it shows the first env.
        self.render_mode = None if batch.render_mode == "human" and index else batch.render_mode

    def reset(self, **_: Any) -> Any:
        raise ParameterError('reset one env of a vector env with options={"reset_mask": ...}')

    def step(self, action: Any) -> Any:
        raise ParameterError("the envs of a vector env are stepped together")

    def restore(self, snapshot: Any, seed: int | None = None) -> Any:
        raise ParameterError("the envs of a vector env are restored together, by its own restore")

    def _update_space(self) -> None:
        self._batch_env._update_spaces()


class SubEnvAccess(Pickled, gym.vector.VectorEnv[Observation, Any, Any]):
    """The part of the vector env that reaches each env, as `SyncVectorEnv` does."""

    _simulator: Simulator
    _started: bool
    _steerings: Sequence[Steering] = ()
    _numeric_info = False
    _series: np.random.Generator | None = None  # the last `np_random` that the envs were given

    @functools.cached_property
    def envs(self) -> list[SubEnv]:
        return [SubEnv(self, i) for i in range(self.num_envs)]

    @property
    def scenario(self) -> Scenario:
        """The first env's. `get_attr("scenario")` gives each one's."""
        return self._simulator.task_of(0).scenario

    @scenario.setter
    def scenario(self, scenario: Scenario) -> None:
        self.set_attr("scenario", scenario)

    @property
    def np_random_seed(self) -> Any:
        """Each env's seed."""
        return self.get_attr("np_random_seed")

    def map_of(self, i: int) -> Map:
        """The map of env i's current episode."""
        if not self._started and self._simulator.upcoming(i).base.map is None:
            raise gym.error.ResetNeeded("a random map is drawn by reset()")
        return self.envs[i].map

    def configure(self, indices: Indices = None, **changes: Any) -> None:
        """The single env's `configure`, for these envs or for all."""
        self._simulator.change(self._chosen(indices), lambda variation: variation.changed(changes))
        self._update_spaces()

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Each env's attribute, or what its method returns."""
        if name == "configure":  # checks the settings once, and not for each env
            self.configure(*args, **kwargs)
            return (None,) * self.num_envs
        found = (getattr(env, name) for env in self.envs)
        return tuple(each(*args, **kwargs) if callable(each) else each for each in found)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """A list or a tuple has a value for each env. Anything else is given to all."""
        values = values if isinstance(values, list | tuple) else [values] * self.num_envs
        if len(values) != self.num_envs:
            raise ParameterError(f"give one value or {self.num_envs}, not {len(values)}")
        for env, value in zip(self.envs, values, strict=True):
            setattr(env, name, value)

    def render(self) -> tuple[Any, ...]:
        if self.render_mode is None:
            gym.logger.warn('render() needs gym.make_vec(..., render_mode="rgb_array" or "human")')
        return tuple(env.render() if env.render_mode else None for env in self.envs)

    def close_extras(self, **kwargs: Any) -> None:
        for env in self.envs if self.render_mode else ():
            env.close()

    def flattener(self, version: int) -> Flattener:
        """One that scales each env by its current episode's scenario."""
        rules = self._simulator.episodes["rules"]
        layout = self._simulator.layout
        return Flattener.for_batch(rules["model"], rules["max_lost_steps"], version, layout)

    def extreme_scenarios(self) -> list[Scenario]:
        """Some that the first env's next episode may have, with each range at one of its ends."""
        return self._simulator.upcoming(0).corner_scenarios()

    @property
    def is_uniform(self) -> bool:
        """Whether all episodes, now and to come, have one scenario."""
        return self._simulator.is_uniform

    def _chosen(self, indices: Indices) -> list[int]:
        if indices is None:
            return list(range(self.num_envs))
        chosen = np.atleast_1d(list(indices) if isinstance(indices, Iterable) else indices)
        try:
            return np.arange(self.num_envs)[chosen if chosen.size else []].tolist()  # type: ignore[no-any-return]
        except IndexError:
            raise ParameterError(f"indices must be below {self.num_envs}, not {indices}") from None

    def _update_spaces(self) -> None:
        space = spaces.widest_space(self._simulator.scenarios())
        if space != vars(self).get("single_observation_space"):
            self.single_observation_space = space
            self.observation_space = batch_space(space, self.num_envs)
            for env in vars(self).get("envs", ()):
                env.observation_space = space

    def _request_resets(
        self, chosen: NDArray[np.bool_], seeds: Sequence[int | None], options: dict[str, Any]
    ) -> None:
        if self._np_random is not self._series:
            self._series = self.np_random
            seeded = self.np_random.integers(2**63, size=self.num_envs).tolist()
            self.set_attr("np_random", [np.random.default_rng(seed) for seed in seeded])
        envs = [self.envs[i] for i in np.flatnonzero(chosen).tolist()]
        each = options.pop("each", None) or [{}] * self.num_envs
        starts = [env._requested_start(options | (each[env._index] or {})) for env in envs]
        self._simulator.episodes["restart"] = False
        for env, start in zip(envs, starts, strict=True):
            self._simulator.request_reset(env._index, env._new_generator(seeds[env._index]), start)

    def _steer(self, going_on: NDArray[np.bool_]) -> None:
        for i in np.flatnonzero(going_on) if self._steerings else ():
            self.envs[i]._steer()

    def _after_reset(self, rows: Floats, which: NDArray[np.bool_]) -> None:
        for i in np.flatnonzero(which) if self._steerings or self.render_mode else ():
            self.envs[i]._after_reset(rows[i])

    def _show(self, rows: Floats, which: NDArray[np.bool_]) -> None:
        for i in np.flatnonzero(which) if self.render_mode else ():
            self.envs[i]._show(rows[i])
