"""Short routes round obstacles: A* on a visibility graph that is built only where it is needed.

When an obstacle blocks a leg, the two tangents to it become new legs. So the cost depends on what
lies in the way, and not on the size of the map.
"""

import math
from typing import Annotated, NamedTuple

from trackenv.compiled import Record, Records, kernel, scratch, store
from trackenv.geometry.plane import angle_of, norm, unit
from trackenv.geometry.world import WALLS, World, blocker

_MOST_LEGS = 256
_MOST_STOPS = 32
_ROOM = 1.3 / 1.1  # Corners are this many margins out, so that chords between them keep the margin.


class Route(Record):
    stops: Annotated[Records[complex], _MOST_STOPS]  # the goal first, the next stop last
    count: int


class _Leg(NamedTuple):
    end: complex
    before: int  # the leg that ends where this one starts
    length: float  # of the whole way to `end`
    bound: float  # on a route through this leg; infinite once it has been tried
    reached: int


@kernel
def find_route(world: World, start: complex, goal: complex, margin: float, out: Route) -> bool:
    """Fill `out` with stops that keep `margin` from obstacles, if the search finds any."""
    legs = scratch(_Leg, _MOST_LEGS)
    store(legs[0], _Leg(start, -1, 0.0, math.inf, 1))
    count = _add_leg(legs, 1, 0, goal, goal)
    while True:
        best = 0
        for i in range(count):
            if legs[i].bound < legs[best].bound:
                best = i
        if best == 0:
            return False
        leg = legs[best]
        store(leg, _Leg(leg.end, leg.before, leg.length, math.inf, 0))
        origin = legs[leg.before].end
        piece = blocker(world, origin, leg.end, margin)
        if piece >= WALLS:
            for corner in _tangents(world, piece, origin, leg.end, _ROOM * margin):
                count = _add_leg(legs, count, leg.before, corner, goal)
        elif piece < 0 and leg.end == goal:
            return _trace(legs, best, out)
        elif piece < 0:
            store(leg, _Leg(leg.end, leg.before, leg.length, math.inf, 1))
            count = _add_leg(legs, count, best, goal, goal)


@kernel
def _add_leg(legs: Records[_Leg], count: int, before: int, end: complex, goal: complex) -> int:
    if count == _MOST_LEGS:
        return count
    for i in range(count):
        if legs[i].end == end and (legs[i].reached or legs[i].before == before):
            return count
    length = legs[before].length + norm(end - legs[before].end)
    store(legs[count], _Leg(end, before, length, length + norm(goal - end), 0))
    return count + 1


@kernel
def _tangents(
    world: World, piece: int, origin: complex, towards: complex, room: float
) -> tuple[complex, complex]:
    """The leftmost and rightmost corners, seen from `origin`, of the piece grown by `room`."""
    node, axis = world.nodes[piece], (towards - origin).conjugate()
    left, right, most, least = origin, origin, -math.inf, math.inf
    for i in range(node.start, node.stop):
        normal = world.normals[i - 1 if i > node.start else node.stop - 1]
        turn = angle_of(world.normals[i] * normal.conjugate())
        chords = max(math.ceil(turn / (math.pi / 3.0) - 1e-9), 1)
        for k in range(chords + 1):
            corner = world.points[i] + room * normal * unit(turn * k / chords)
            if corner != origin:
                angle = angle_of((corner - origin) * axis)
                if angle > most:
                    left, most = corner, angle
                if angle < least:
                    right, least = corner, angle
    return left, right


@kernel
def _trace(legs: Records[_Leg], last: int, out: Route) -> bool:
    out.count = 0
    while last > 0 and out.count < _MOST_STOPS:
        out.stops[out.count] = legs[last].end
        out.count += 1
        last = legs[last].before
    if last > 0:
        out.count = 0
    return last == 0
