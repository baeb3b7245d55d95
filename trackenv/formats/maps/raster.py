"""From a grid of blocked cells to convex obstacles."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from trackenv.arrays import Floats
from trackenv.compiled import entry
from trackenv.formats import limits
from trackenv.geometry.map import Map
from trackenv.geometry.pieces import convex_pieces, polygons_in
from trackenv.geometry.plane import Points, as_points, as_xy, cross, squared_gap

_LOOKAHEAD = 400  # vertices


def map_from_grid(
    blocked: NDArray[np.bool_],
    resolution: float,
    origin: Sequence[float],
    tolerance: float | None,
) -> Map:
    """A map in which every blocked cell is blocked.

    Args:
        blocked: The cells, with row 0 at the top.
        resolution: A cell's side [m].
        origin: The grid's lower left corner [m], and its rotation about that corner [rad].
        tolerance: How far a wall may grow to lose its steps [m]; by default, just under a cell.
            It never shrinks.
    """
    height, width = blocked.shape
    limits.check_limit(_corner_count(blocked), limits.VERTICES, "corners in its walls")
    tolerance = 0.99 if tolerance is None else tolerance / resolution
    x, y, yaw = origin
    placement = resolution * complex(math.cos(yaw), math.sin(yaw))

    def placed(cells: Floats) -> Floats:
        return as_xy(complex(x, y) + placement * as_points(cells))

    frame = placed(np.array([[0, 0], [width, 0], [width, height], [0, height]], dtype=np.float64))
    bounds = np.r_[frame.min(axis=0), frame.max(axis=0)]
    solid = _outline(blocked[::-1])
    if tolerance > 0:
        solid = shapely.union_all([_smooth(polygon, tolerance) for polygon in polygons_in(solid)])
    pieces = [placed(piece) for piece in convex_pieces(solid)]
    return Map(bounds, pieces + _corners_outside(frame, bounds, resolution))


def _corner_count(blocked: NDArray[np.bool_]) -> int:
    edges = np.diff(blocked, axis=0, prepend=False, append=False)
    ends = np.count_nonzero(edges[:, 1:] != edges[:, :-1]) + np.count_nonzero(edges[:, [0, -1]])
    # Two cells that touch diagonally have two corners at one point.
    crossed = edges[1:-1, 1:] & edges[1:-1, :-1]
    return int(ends + 2 * np.count_nonzero(crossed & (blocked[1:, 1:] != blocked[1:, :-1])))


def _outline(blocked: NDArray[np.bool_]) -> shapely.Geometry:
    changes = np.diff(blocked.astype(np.int8), axis=1, prepend=0, append=0)
    (rows, starts), (_, stops) = np.nonzero(changes > 0), np.nonzero(changes < 0)
    return shapely.simplify(shapely.union_all(shapely.box(starts, rows, stops, rows + 1)), 0.0)


def _corners_outside(frame: Floats, bounds: Floats, resolution: float) -> list[Floats]:
    """What a turned grid leaves uncovered of its bounding box, which is unknown and so blocks."""
    outside = shapely.box(*bounds).difference(shapely.Polygon(frame))
    return convex_pieces(outside) if outside.area > 1e-6 * resolution**2 else []


def _smooth(polygon: shapely.Polygon, tolerance: float) -> shapely.Geometry:
    oriented = shapely.orient_polygons(polygon)
    rings = []
    for ring in (oriented.exterior, *oriented.interiors):
        points = as_points(np.asarray(ring.coords))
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
