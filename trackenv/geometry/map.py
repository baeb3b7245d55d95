"""The map: a rectangle with convex obstacles in it."""

import functools
import json
import math
from collections.abc import Iterable

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from trackenv.arrays import Floats, finite_array
from trackenv.compiled import entry
from trackenv.errors import ParameterError
from trackenv.files import PathLike, as_path, write_text
from trackenv.geometry.index import build_world
from trackenv.geometry.picture import map_png
from trackenv.geometry.pieces import convex_pieces, is_convex, repaired, touching_groups
from trackenv.geometry.plane import Box, Points, as_points
from trackenv.geometry.world import WALLS, World, clearance, is_clear
from trackenv.pickling import Data, Pickled

FILE_VERSION = 1

_FARTHEST = 1e9  # [m] Beyond this, float64 no longer resolves a micrometre.
_NO_WALLS = 1e5  # [m] from a map with no bounds to the walls that every world has


class Map(Pickled):
    """An immutable map, in metres.

    Args:
        bounds: `(xmin, ymin, xmax, ymax)`. The robot collides when it leaves them.
        obstacles: Polygons as `(n, 2)` vertices, in either direction. One that is not convex is
            cut into convex pieces.
        bounded: If false, `bounds` only frame the obstacles, and all beyond them is free. An env
            then grows the map to suit its track and its sensor.
        geo_origin: The longitude and latitude of (0, 0), if x is east and y is north. An env lays
            a GPS track on the map by it.
    """

    def __init__(
        self,
        bounds: ArrayLike,
        obstacles: Iterable[ArrayLike] = (),
        *,
        bounded: bool = True,
        geo_origin: ArrayLike | None = None,
    ) -> None:
        self._geo_origin = checked_geo_origin(geo_origin)
        self._bounded = bool(bounded)
        self._bounds = Box(*_coordinates("bounds", bounds, 4).tolist())
        if self._bounds.xmin >= self._bounds.xmax or self._bounds.ymin >= self._bounds.ymax:
            raise ParameterError(
                f"bounds {list(self._bounds)} enclose nothing; give [xmin, ymin, xmax, ymax]"
            )
        self._obstacles = tuple(
            piece for i, ring in enumerate(obstacles) for piece in _pieces(f"obstacle {i}", ring)
        )
        for piece in self._obstacles:
            piece.flags.writeable = False

    @property
    def bounds(self) -> Box:
        """`(xmin, ymin, xmax, ymax)`."""
        return self._bounds

    @property
    def bounded(self) -> bool:
        """Whether the bounds are walls."""
        return self._bounded

    @property
    def geo_origin(self) -> tuple[float, float] | None:
        """The longitude and latitude of (0, 0), if they are known."""
        return self._geo_origin

    @property
    def obstacles(self) -> tuple[Floats, ...]:
        """Convex pieces, each an `(n, 2)` array of vertices in anticlockwise order."""
        return self._obstacles

    def is_free(self, points: ArrayLike) -> NDArray[np.bool_]:
        """For each of the `(..., 2)` points, whether it is inside the bounds and in no obstacle."""
        try:
            xy = np.asarray(points, dtype=np.float64)
        except (TypeError, ValueError):
            raise ParameterError("points must be an array of numbers") from None
        if xy.shape[-1:] != (2,):
            raise ParameterError(f"points must have shape (..., 2), not {xy.shape}")
        free = np.empty(xy.size // 2, dtype=np.bool_)
        _are_free(self._world, as_points(xy.reshape(-1, 2)), free)
        return free.reshape(xy.shape[:-1])

    def clearance(self, path: ArrayLike, limit: float = math.inf, border: bool = True) -> float:
        """The least distance [m] from a point or a polyline to an obstacle or the border.

        It is negative where the path enters one. The search stops at `limit`, which saves time.
        An array of points is one path, and gives one number; `Model.distance` gives one for each.
        """
        points = as_points(finite_array("path", np.atleast_2d(path), None, 2))
        if border and self._bounded and len(points):
            x0, y0, x1, y1 = self._bounds
            x, y = points.real, points.imag
            limit = min(limit, x.min() - x0, x1 - x.max(), y.min() - y0, y1 - y.max())
        return _clearance(self._world, points, float(limit))

    def save(self, path: PathLike) -> None:
        """Write a JSON file, from which `load_map` gives back an equal map."""
        write_json_map(self, path)

    @functools.cached_property
    def _world(self) -> World:
        x0, y0, x1, y1 = self._bounds
        far = 0.0 if self._bounded else _NO_WALLS
        walls = Box(x0 - far, y0 - far, x1 + far, y1 + far)
        return build_world(walls, self._obstacles, touching_groups(self._obstacles))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Map)
            and (self._bounds, self._bounded) == (other._bounds, other._bounded)
            and len(self._obstacles) == len(other._obstacles)
            and all(map(np.array_equal, self._obstacles, other._obstacles))
        )

    def __hash__(self) -> int:
        return hash((self._bounds, len(self._obstacles)))

    def _data(self) -> Data:
        frame = {"bounded": self._bounded, "geo_origin": self._geo_origin}
        return {"bounds": tuple(self._bounds), "obstacles": self._obstacles, **frame}

    def _restore(self, data: Data) -> None:
        Map.__init__(self, **data)

    def __deepcopy__(self, memo: object) -> "Map":
        return self

    def _repr_png_(self) -> bytes:
        return map_png(self._bounds, self._obstacles)

    def __repr__(self) -> str:
        x0, y0, x1, y1 = self._bounds
        return f"<Map {x1 - x0:g} × {y1 - y0:g} m, {len(self._obstacles)} convex obstacles>"


def world_of(map: Map) -> World:
    """The map's spatial index, built on first use."""
    if not isinstance(map, Map):
        raise ParameterError(f"expected a Map, not {type(map).__name__}; see load_map")
    return map._world


def write_json_map(map: Map, path: PathLike) -> None:
    if as_path(path).suffix.lower() != ".json":
        raise ParameterError(f"cannot save a map as {path}: its name must end in .json")
    pieces = ",\n".join(f"  {json.dumps(piece.tolist())}" for piece in map.obstacles)
    head = {"version": FILE_VERSION, "bounds": map.bounds}
    head |= {} if map.bounded else {"bounded": False}
    head |= {"geo_origin": map.geo_origin} if map.geo_origin else {}
    write_text(path, f'{json.dumps(head)[:-1]}, "obstacles": [\n{pieces}\n]}}\n')


def checked_geo_origin(origin: ArrayLike | None) -> tuple[float, float] | None:
    if origin is None:
        return None
    longitude, latitude = finite_array("geo_origin", origin, 2).tolist()
    if abs(latitude) > 90:
        raise ParameterError(f"an origin is a longitude and then a latitude, not {origin}")
    return longitude, latitude


def _coordinates(name: str, value: ArrayLike, *shape: int | None) -> Floats:
    array = finite_array(name, value, *shape)
    if (np.abs(array) > _FARTHEST).any():
        raise ParameterError(f"{name} reaches beyond {_FARTHEST:g} m")
    return array


def _pieces(name: str, vertices: ArrayLike) -> list[Floats]:
    ring = _coordinates(name, vertices, None, 2)
    if len(ring) < 3:
        raise ParameterError(f"{name} has {len(ring)} vertices, and needs at least 3")
    if is_convex(ring):
        return [ring]
    pieces = convex_pieces(repaired(shapely.Polygon(ring)))
    if not pieces:
        raise ParameterError(f"{name} has no area")
    return pieces


@entry
def _are_free(world: World, points: Points, out: NDArray[np.bool_]) -> None:
    for i in range(len(points)):
        out[i] = is_clear(world, points[i], points[i], 0.0)


@entry
def _clearance(world: World, path: Points, limit: float) -> float:
    for i in range(len(path)):
        limit = clearance(world, path[max(i - 1, 0)], path[i], limit, WALLS)
    return limit


NO_MAP = Map((-1e7, -1e7, 1e7, 1e7), bounded=False)  # It is wide enough for UTM coordinates.
