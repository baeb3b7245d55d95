"""From a grid of blocked cells, by their outlines, to convex obstacles."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from trackenv.arrays import Floats
from trackenv.compiled import entry
from trackenv.formats import limits
from trackenv.geometry.map import Map
from trackenv.geometry.pieces import convex_pieces
from trackenv.geometry.plane import Points, as_points, as_xy, cross, squared_gap
from trackenv.progress import progress_bar

_SLOW = 60_000  # corners, which take some seconds

Cells = NDArray[np.bool_]

_LOOKAHEAD = 400  # vertices
# Work on a polygon grows with the square of its holes, so a grid is taken in tiles of this many.
_TILE_CORNERS = 2000


class Tile(NamedTuple):
    """A part of a grid. Its place, and the lengths of its outlines, are in cells."""

    blocked: Cells  # with row 0 at the bottom
    x: int = 0
    y: int = 0


def map_from_grid(
    blocked: Cells, resolution: float, origin: Sequence[float], tolerance: float | None
) -> Map:
    """A map in which every blocked cell is blocked.

    Args:
        blocked: The cells, with row 0 at the top.
        resolution: A cell's side [m].
        origin: The grid's lower left corner [m], and its rotation about that corner [rad].
        tolerance: How far a wall may grow to smooth its staircase [m]; by default, just under
            a cell. It never shrinks.
    """
    height, width = blocked.shape
    corners = _corner_count(blocked)
    limits.check_limit(corners, limits.VERTICES, "corners in its walls")
    tolerance = 0.99 if tolerance is None else tolerance / resolution
    x, y, yaw = origin
    placement = resolution * complex(math.cos(yaw), math.sin(yaw))

    def placed(cells: Floats) -> Floats:
        return as_xy(complex(x, y) + placement * as_points(cells))

    frame = placed(np.array([[0, 0], [width, 0], [width, height], [0, height]], dtype=np.float64))
    bounds = np.r_[frame.min(axis=0), frame.max(axis=0)]
    parts = list(_tiles(Tile(blocked[::-1])))
    pieces = [
        placed(piece)
        for tile in (_with_progress(parts) if corners > _SLOW else parts)
        for piece in _pieces(tile, tolerance)
    ]
    return Map(bounds, pieces + _corners_outside(frame, bounds, resolution))


def _with_progress(parts: list[Tile]) -> Iterator[Tile]:
    with progress_bar("tiles of the map", len(parts)) as advance:
        for tile in parts:
            yield tile
            advance(1, "")


def _pieces(tile: Tile, tolerance: float) -> list[Floats]:
    polygons = _outlines(tile)
    if tolerance == 0:
        return convex_pieces(shapely.MultiPolygon(polygons))
    return convex_pieces(shapely.union_all([_smoothed(each, tolerance) for each in polygons]))


def _corners_outside(frame: Floats, bounds: Floats, resolution: float) -> list[Floats]:
    """What a turned grid leaves uncovered of its bounding box, which is unknown and so blocks."""
    outside = shapely.box(*bounds).difference(shapely.Polygon(frame))
    return convex_pieces(outside) if outside.area > 1e-6 * resolution**2 else []


def _corner_count(blocked: Cells) -> int:
    edges = np.diff(blocked, axis=0, prepend=False, append=False)
    ends = np.count_nonzero(edges[:, 1:] != edges[:, :-1]) + np.count_nonzero(edges[:, [0, -1]])
    # Two cells that touch diagonally have two corners at one point.
    crossed = edges[1:-1, 1:] & edges[1:-1, :-1]
    return int(ends + 2 * np.count_nonzero(crossed & (blocked[1:, 1:] != blocked[1:, :-1])))


def _tiles(tile: Tile) -> Iterator[Tile]:
    """Parts that each have few corners, from halving the longer side."""
    blocked, x, y = tile
    if _corner_count(blocked) <= _TILE_CORNERS:
        yield tile
        return
    half = max(blocked.shape) // 2
    if blocked.shape[0] > blocked.shape[1]:
        parts = Tile(blocked[:half], x, y), Tile(blocked[half:], x, y + half)
    else:
        parts = Tile(blocked[:, :half], x, y), Tile(blocked[:, half:], x + half, y)
    for part in parts:
        yield from _tiles(part)


def _outlines(tile: Tile) -> list[shapely.Polygon]:
    """Polygons that cover just the blocked cells, with vertices only at their corners."""
    edges = np.concatenate([_edges(tile.blocked), _edges(tile.blocked.T)[..., ::-1]])
    lines = np.asarray(shapely.linestrings(edges + tile[1:]))
    faces = shapely.get_parts(shapely.polygonize(lines))
    x, y = (shapely.get_coordinates(shapely.point_on_surface(faces)) - tile[1:]).astype(int).T
    return list(shapely.orient_polygons(faces[tile.blocked[y, x]]))


def _edges(blocked: Cells) -> NDArray[np.intp]:
    """`(n, 2, 2)`: the ends of each straight run of boundary between two rows."""
    side = np.diff(np.pad(blocked, 1).view(np.int8), axis=0)  # ±1 for a boundary, by its direction
    turns = side[:, 1:] != side[:, :-1]
    y, starts = np.nonzero(turns & (side[:, 1:] != 0))
    stops = np.nonzero(turns & (side[:, :-1] != 0))[1]
    return np.column_stack([starts, y, stops, y]).reshape(-1, 2, 2)


def _smoothed(polygon: shapely.Polygon, tolerance: float) -> shapely.Geometry:
    """An outline that has grown by up to `tolerance`, to have fewer vertices."""
    if shapely.get_num_coordinates(polygon) == 5:  # a rectangle, as most specks of noise are
        return polygon
    rings = []
    for ring in shapely.get_rings(polygon):
        points = as_points(shapely.get_coordinates(ring))
        keep = np.zeros(len(points), dtype=np.bool_)
        _choose_chords(points, float(tolerance), keep)
        if keep.sum() > 3:
            rings.append(as_xy(points[keep]))
    smooth = shapely.Polygon(rings[0], rings[1:])
    # Chords from the two sides of a narrow gap can cross.
    return smooth if smooth.is_valid else shapely.make_valid(smooth, method="structure") | polygon


@entry
def _choose_chords(ring: Points, tolerance: float, keep: NDArray[np.bool_]) -> None:
    """Keep the ends of the longest chords that leave the solid, on the ring's left, whole."""
    start = 0
    keep[start] = True
    while start < len(ring) - 1:
        best = start + 1
        for end in range(start + 2, min(start + _LOOKAHEAD, len(ring))):
            a, b = ring[start], ring[end]
            fits = a != b
            for i in range(start + 1, end):
                gap = math.sqrt(squared_gap(a, b, ring[i]))
                if cross(b - a, ring[i] - a) < 0.0 or gap > tolerance:
                    fits = False
                    break
            if fits:
                best = end
        start = best
        keep[start] = True
