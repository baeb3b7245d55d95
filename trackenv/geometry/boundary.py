"""The boundary of a map's free space, and the exact signed distance to it.

Seams between convex pieces are no part of it, so the distance is right inside a wall too.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from trackenv.arrays import Floats
from trackenv.compiled import Record, Records, entry, kernel, zeros
from trackenv.errors import ParameterError
from trackenv.geometry.map import Map, world_of
from trackenv.geometry.pieces import as_polygons, polygons_in
from trackenv.geometry.plane import Points, as_points, as_xy, clamp

Indices = NDArray[np.int64]


class Edge(Record):
    """Free space lies to its left."""

    start: complex
    along: complex  # a unit vector
    before: complex  # the same of the edge that ends at `start`
    length: float
    region: int  # the connected part of the free space that it bounds


class Boundary(NamedTuple):
    """Edges, and a square grid that lists those which may be nearest to some point of each cell."""

    edges: Records[Edge]
    origin: complex
    cell: float  # [m]
    side: int  # [cells]
    starts: Indices  # Cell i has listed[starts[i]:starts[i + 1]]. One more cell is all the rest.
    listed: Indices


def boundary_of(map: Map) -> Boundary:
    edges = _edges_of(map)
    ends = edges["start"] + edges["length"] * edges["along"]
    index = shapely.STRtree(np.asarray(shapely.linestrings(as_xy(np.c_[edges["start"], ends]))))

    low, high = as_points(np.reshape(map.bounds, (2, 2)))
    side = 16 + 2 * math.isqrt(len(edges))
    cell = 1.25 * max((high - low).real, (high - low).imag) / side
    origin = 0.5 * (low + high - side * cell * (1 + 1j))
    rows, columns = np.divmod(np.arange(side * side), side)
    centres = shapely.points(as_xy(origin + cell * (columns + 0.5 + 1j * (rows + 0.5))))
    _, least = index.query_nearest(centres, return_distance=True, all_matches=False)
    # Within a cell, a distance differs from the centre's by at most half the diagonal.
    cells, listed = index.query(centres, "dwithin", least + 1.42 * cell)
    starts = np.r_[np.searchsorted(cells, np.arange(side * side + 1)), len(cells) + len(edges)]
    return Boundary(edges, complex(origin), cell, side, starts, np.r_[listed, : len(edges)])


def _edges_of(map: Map) -> Any:
    floor = shapely.box(*world_of(map).bounds)
    free = floor.difference(shapely.union_all(as_polygons(map.obstacles)))
    if not free.area:
        raise ParameterError("the map's obstacles cover all of it, so there is nowhere to go")
    regions = shapely.orient_polygons(list(polygons_in(free)))
    rings, region = shapely.get_rings(regions, return_index=True)
    xy, ring = shapely.get_coordinates(shapely.remove_repeated_points(rings), return_index=True)
    points, is_edge = as_points(xy), ring[:-1] == ring[1:]
    spans, ring = np.diff(points)[is_edge], ring[:-1][is_edge]
    edges, index = zeros(Edge, len(spans)), np.arange(len(spans))
    edges["start"], edges["region"] = points[:-1][is_edge], region[ring]
    edges["along"], edges["length"] = spans / abs(spans), abs(spans)
    first, last = np.searchsorted(ring, ring), np.searchsorted(ring, ring, "right") - 1
    edges["before"] = edges["along"][np.where(index == first, last, index - 1)]
    return edges


@kernel
def nearest_edge(boundary: Boundary, point: complex) -> tuple[int, float]:
    """Its index, and the distance [m] to it, which is negative outside the free space."""
    at, side = (point - boundary.origin) * (1.0 / boundary.cell), boundary.side
    inside = 0.0 <= at.real < side and 0.0 <= at.imag < side
    cell = int(at.imag) * side + int(at.real) if inside else side * side
    nearest, least = 0, math.inf
    for i in range(boundary.starts[cell], boundary.starts[cell + 1]):
        gap = _gap(boundary.edges[boundary.listed[i]], point)
        # Of edges that are nearest at a shared corner, the one that faces the point has the sign.
        squared = gap.real**2 + (1.0 - 1e-9) * gap.imag**2
        nearest, least = (boundary.listed[i], squared) if squared < least else (nearest, least)
    gap = _gap(boundary.edges[nearest], point)
    return nearest, math.copysign(math.sqrt(gap.real**2 + gap.imag**2), gap.imag)


@kernel
def _gap(edge: Edge, point: complex) -> complex:
    """From the edge to the point, in the edge's frame."""
    local = (point - edge.start) * edge.along.conjugate()
    return local - clamp(local.real, 0.0, edge.length)


@entry
def signed_distances(boundary: Boundary, points: Points, out: Floats) -> None:
    for i in range(len(points)):
        out[i] = nearest_edge(boundary, points[i])[1]
