"""Exact shortest paths of a point round obstacles: Dijkstra on the reduced visibility graph.

Such a path bends only at corners that jut into the free space, and is tangent to each of them.
"""

import math
from typing import Any

import numpy as np

from trackenv.arrays import Floats
from trackenv.compiled import Record, Records, entry, kernel, zeros
from trackenv.geometry.boundary import Boundary, Indices, nearest_edge, signed_distances
from trackenv.geometry.plane import Points, cross, norm
from trackenv.geometry.world import TOUCH, World, in_line_of_sight

_OFFSET = 1e-6  # [m] from an obstacle's corner to where paths bend, since touching it blocks them


class Corner(Record):
    place: complex
    before: complex  # the directions of its two edges
    after: complex
    region: int
    to_goal: float  # [m]
    settled: bool


def corners_of(boundary: Boundary) -> Any:
    edges: Any = boundary.edges
    edges = edges[(edges["before"].conj() * edges["along"]).imag < -1e-12]
    corners, room = zeros(Corner, len(edges)), np.empty(len(edges))
    outward = edges["before"] - edges["along"] + 1j * (edges["before"] + edges["along"])
    corners["place"] = places = edges["start"] + _OFFSET * outward / abs(outward)
    corners["before"], corners["after"] = edges["before"], edges["along"]
    corners["region"] = edges["region"]
    signed_distances(boundary, places, room)
    return corners[room > 0]  # Others touch a second obstacle.


def path_lengths(
    world: World, boundary: Boundary, corners: Any, points: Points, goals: Points
) -> Floats:
    """From each point to its own goal, or infinity if there is no way."""
    lengths, regions = np.empty(len(points)), np.empty(len(points), np.int64)
    _try_straight(world, boundary, points, goals, lengths, regions)
    hidden = np.flatnonzero(regions >= 0)
    hidden = hidden[np.argsort(goals[hidden])]
    for rows in np.split(hidden, np.flatnonzero(np.diff(goals[hidden])) + 1) if len(hidden) else ():
        own = corners[corners["region"] == regions[rows[0]]]
        lengths[rows] = _round_corners(world, own, points[rows], goals[rows[0]])
    return lengths


def _round_corners(world: World, corners: Any, points: Points, goal: complex) -> Floats:
    """The search widens until it is sure, so that its cost does not grow with the map."""
    lengths, straight = np.empty(len(points)), abs(points - goal)
    away, reach = abs(corners["place"] - goal), 1.5 * straight.max()
    while True:
        _search(world, corners[away <= reach], points, goal, lengths)
        # A path of length L, whose ends are d apart, stays within (L + d) / 2 of either end.
        if (lengths + straight).max() <= 2.0 * reach or (away <= reach).all():
            return lengths
        reach *= 2.0


@entry
def _try_straight(
    world: World, boundary: Boundary, points: Points, goals: Points, out: Floats, regions: Indices
) -> None:
    """`regions` gets the region in which a path has yet to be found, or else −1."""
    for i in range(len(points)):
        here, room = nearest_edge(boundary, points[i])
        there, room_at_goal = nearest_edge(boundary, goals[i])
        region, out[i], regions[i] = boundary.edges[here].region, math.inf, -1
        if min(room, room_at_goal) > TOUCH and region == boundary.edges[there].region:
            if in_line_of_sight(world, points[i], goals[i]):
                out[i] = norm(goals[i] - points[i])
            else:
                regions[i] = region


@entry
def _search(
    world: World, corners: Records[Corner], points: Points, goal: complex, out: Floats
) -> None:
    for i in range(len(corners)):
        corners[i].to_goal = _shorter(world, corners[i], goal, 0.0, math.inf)
    while True:
        nearest, least = -1, math.inf
        for i in range(len(corners)):
            if corners[i].to_goal < least and not corners[i].settled:
                nearest, least = i, corners[i].to_goal
        if nearest < 0:
            break
        last = corners[nearest]
        last.settled = True
        for i in range(len(corners)):
            other = corners[i]
            if not other.settled and _is_tangent(last, other.place):
                other.to_goal = _shorter(world, other, last.place, least, other.to_goal)
    for k in range(len(points)):
        out[k] = math.inf
        for i in range(len(corners)):
            out[k] = _shorter(world, corners[i], points[k], corners[i].to_goal, out[k])


@kernel
def _shorter(world: World, corner: Corner, point: complex, rest: float, best: float) -> float:
    """The leg between the two plus `rest`, if a path may take that leg and it beats `best`."""
    length = rest + norm(point - corner.place)
    if length < best and _is_tangent(corner, point):
        return length if in_line_of_sight(world, corner.place, point) else best
    return best


@kernel
def _is_tangent(corner: Corner, point: complex) -> bool:
    """Whether the point is behind one of the corner's edges, and in front of the other."""
    offset = point - corner.place
    first, second = cross(corner.before, offset), cross(corner.after, offset)
    return min(first, second) < 2.0 * _OFFSET and max(first, second) > -2.0 * _OFFSET
