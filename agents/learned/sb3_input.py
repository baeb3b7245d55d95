"""What a stable-baselines3 policy was shown in training, worked out from its observation space."""

from typing import Any

import gymnasium as gym
import numpy as np

from trackenv.arrays import Observation
from trackenv.errors import ParameterError
from trackenv.geometry.map import Map
from trackenv.observation import features
from trackenv.observation.grid import CHANNELS, Grid
from trackenv.observation.spaces import observation_space
from trackenv.scenario.parameters import Scenario

Shape = tuple[int, ...]

_WHOLE = ""  # the key of an observation that is one array


class ModelInput:
    """Turns observations into a policy's, as its wrappers did.

    Those may be `FlatObservation`, `GridObservation` or `FlattenObservation`, and then
    `VecFrameStack` and `VecNormalize` in either order. With `shown`, the env is under wrappers that
    give that space, and only the last two are left to do.
    """

    _grid: Grid | None = None
    _is_shown = False

    def __init__(
        self,
        scenario: Scenario,
        space: gym.Space[Any],
        normaliser: Any,
        map: Map,
        shown: gym.Space[Any] | None = None,
    ) -> None:
        self._raw, self._shapes = observation_space(scenario), _shapes(space)
        self._flatten: features.Flattener | None = None
        if shown is not None:
            frame, self._is_shown = _shapes(shown), True
        elif isinstance(space, gym.spaces.Dict):
            frame = _shapes(self._raw)
        elif space.dtype == np.uint8 and len(shape := space.shape or ()) == 3:
            self._grid = Grid(scenario, map, shape[1])
            frame = {_WHOLE: (len(CHANNELS), shape[1], shape[1])}
        elif _is_flattened(space, self._raw):
            frame = {_WHOLE: (gym.spaces.flatdim(self._raw),)}
        else:
            version = _flat_version(scenario, space.shape or ())
            frame = {_WHOLE: (features.size_of(scenario, version),)}
            self._flatten = features.Flattener(scenario, version)
        stacking = {key: _stacking(frame.get(key), shape) for key, shape in self._shapes.items()}
        depths = {depth for depth, _ in stacking.values()}
        is_unfit = len(depths) != 1 or 0 in depths
        if is_unfit and shown is not None:
            raise ParameterError(
                f"the model reads {_described(self._shapes)}, "
                f"and the wrappers give {_described(frame)}"
            )
        if is_unfit:
            raise ParameterError(
                f"the model does not fit this scenario: it reads {_described(self._shapes)}, which "
                "is not its Dict observation, that of FlatObservation, GridObservation or "
                "FlattenObservation, or a VecFrameStack of one of them"
            )
        if self._flatten and not np.all(getattr(space, "high", 0) == features.LIMIT):
            raise ParameterError(
                "the model's observations have other bounds than FlatObservation's, as under a "
                "wrapper such as NormalizeObservation; write an agent that applies it too"
            )
        self._axes = {key: axis for key, (_, axis) in stacking.items()}
        self._normaliser, self._stack = normaliser, dict[str, Any]()
        self._stacks_first = normaliser and _shapes(normaliser.observation_space) == self._shapes
        self.reset()

    def reset(self, map: Map | None = None) -> None:
        if self._grid and map is not None:
            self._grid.map = map
        self._stack = {key: np.zeros(shape) for key, shape in self._shapes.items()}

    def __call__(self, obs: Observation) -> Any:
        frame: Any
        if _WHOLE not in self._shapes:
            frame = {key: obs[key] for key in self._shapes}
        elif self._is_shown or self._grid:
            frame = self._grid(obs) if self._grid else obs
        else:
            frame = self._flatten(obs) if self._flatten else gym.spaces.flatten(self._raw, obs)
        if self._normaliser is None:
            return self._stacked(frame)
        if self._stacks_first:
            return self._normaliser.normalize_obs(self._stacked(frame))
        return self._stacked(self._normaliser.normalize_obs(frame))

    def _stacked(self, frame: Any) -> Any:
        for key, axis in self._axes.items():
            new = np.asarray(frame if key == _WHOLE else frame[key])
            kept = np.delete(self._stack[key], slice(new.shape[axis]), axis).astype(new.dtype)
            self._stack[key] = np.concatenate([kept, new], axis)
        return self._stack.get(_WHOLE, self._stack).copy()


def _shapes(space: gym.Space[Any]) -> dict[str, Shape]:
    entries = space.spaces if isinstance(space, gym.spaces.Dict) else {_WHOLE: space}
    return {key: entry.shape or () for key, entry in entries.items()}


def _is_flattened(space: gym.Space[Any], raw: gym.spaces.Dict) -> bool:
    """Sizes alone may coincide, so it goes by which entries are bounded."""
    frame = gym.spaces.flatten_space(raw)
    if not isinstance(space, gym.spaces.Box) or not isinstance(frame, gym.spaces.Box):
        return False
    depth = space.high.size // frame.high.size
    return any(
        np.array_equal(space.bounded_above, spread(frame.bounded_above, depth))
        for spread in (np.repeat, np.tile)
    )


def _flat_version(scenario: Scenario, shape: Shape) -> int:
    """That of which `shape` is the shallowest stack, or else the scenario's usual one."""
    versions = features.versions_of(scenario)
    depths = {each: _stacking((features.size_of(scenario, each),), shape)[0] for each in versions}
    fitting = [each for each in versions if depths[each]]
    return min(fitting, key=depths.__getitem__, default=features.version_for(scenario, None))


def _stacking(frame: Shape | None, stacked: Shape) -> tuple[int, int]:
    """How many frames make up `stacked`, or 0, and along which axis."""
    if frame and len(frame) == len(stacked):
        for axis in (len(frame) - 1, 0):
            depth = stacked[axis] // frame[axis]
            if stacked == (*frame[:axis], depth * frame[axis], *frame[axis + 1 :]):
                return depth, axis
    return 0, 0


def _described(shapes: dict[str, Shape]) -> str:
    return f"the shape {shapes[_WHOLE]}" if _WHOLE in shapes else f"the shapes {shapes}"
