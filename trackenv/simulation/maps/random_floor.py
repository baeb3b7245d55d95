"""Random office floors: two corridors that cross, rooms and halls along them, and furniture.

Lengths are in metres at a `target.motion_scale` of 0.4, which is that of `person`.
"""

import math
from typing import NamedTuple

from trackenv.compiled import entry, kernel
from trackenv.compiled.streams import Stream, uniform
from trackenv.geometry.index import build_world, index_slots
from trackenv.geometry.plane import Box
from trackenv.geometry.slots import empty_slot, keeps_away, set_rectangle, with_slots
from trackenv.geometry.world import WALLS, World

_SCALE = 0.4
_WIDTH, _HEIGHT, _WALL = 26.0, 18.0, 0.12
_NARROWEST_DOOR, _WIDEST_DOOR = 0.85, 1.5
_NARROWEST_ROOM, _WIDEST_ROOM = 3.2, 6.5
_AISLE = 0.95  # between furniture and all else
_FURNITURE, _SLOTS = 22, 96  # the most pieces of furniture, and of all obstacles


class _Floor(NamedTuple):
    world: World
    stream: Stream
    unit: float  # multiplies this file's lengths


def blank_world(scale: float) -> World:
    bounds = Box(0.0, 0.0, _WIDTH * scale / _SCALE, _HEIGHT * scale / _SCALE)
    return with_slots(build_world(bounds, [], []), _SLOTS, 4)


@entry
def draw(world: World, stream: Stream, scale: float) -> bool:
    floor, piece = _Floor(world, stream, scale / _SCALE), WALLS
    x, y = uniform(stream, 8.0, _WIDTH - 8.0), uniform(stream, 6.5, _HEIGHT - 6.5)
    across, along = uniform(stream, 0.75, 1.2), uniform(stream, 0.75, 1.2)  # half-widths
    hall = int(uniform(stream, 0.0, 5.0))  # Four in five floors have one open quarter.
    for quarter in range(4):
        inner_x, outer_x = (x - across, 0.0) if quarter % 2 else (x + across, _WIDTH)
        inner_y, outer_y = (y - along, 0.0) if quarter // 2 else (y + along, _HEIGHT)
        if quarter != hall:
            piece = _rooms(floor, piece, complex(inner_x, inner_y), complex(outer_x, outer_y))
    for slot in range(piece, min(piece + _FURNITURE, WALLS + _SLOTS)):
        _furnish(floor, slot)
    index_slots(world)
    return True


@kernel
def _rooms(floor: _Floor, piece: int, inner: complex, outer: complex) -> int:
    """A row of rooms from the crossing outwards, each with a door to the corridor."""
    side, x = math.copysign(1.0, outer.real - inner.real), inner.real
    while x != outer.real:
        has_door = uniform(floor.stream, 0.0, 1.0) < 0.5
        piece = _wall(floor, piece, complex(x, inner.imag), complex(x, outer.imag), has_door)
        end = x + side * uniform(floor.stream, _NARROWEST_ROOM, _WIDEST_ROOM)
        if side * (outer.real - end) < _NARROWEST_ROOM:
            end = outer.real
        piece = _wall(floor, piece, complex(x, inner.imag), complex(end, inner.imag), True)
        x = end
    return piece


@kernel
def _wall(floor: _Floor, piece: int, start: complex, end: complex, has_door: bool) -> int:
    if not has_door:
        return _solid_wall(floor, piece, start, end)
    length = abs(end - start)
    # Solid walls reach half their thickness beyond their ends.
    door = _WALL + max(uniform(floor.stream, _NARROWEST_DOOR - 0.2, _WIDEST_DOOR), _NARROWEST_DOOR)
    before, along = uniform(floor.stream, 0.4, length - door - 0.4), (end - start) / length
    piece = _solid_wall(floor, piece, start, start + before * along)
    return _solid_wall(floor, piece, start + (before + door) * along, end)


@kernel
def _solid_wall(floor: _Floor, piece: int, start: complex, end: complex) -> int:
    span = end - start
    half = 0.5 * complex(abs(span.real) + _WALL, abs(span.imag) + _WALL)
    set_rectangle(floor.world, piece, floor.unit * 0.5 * (start + end), floor.unit * half, 0.0)
    return piece + 1


@kernel
def _furnish(floor: _Floor, piece: int) -> None:
    """A desk, a shelf or a pillar, if it finds room."""
    stream = floor.stream
    for _ in range(30):
        centre = complex(uniform(stream, 0.0, _WIDTH), uniform(stream, 0.0, _HEIGHT))
        half = complex(uniform(stream, 0.15, 1.0), uniform(stream, 0.15, 0.45))
        angle = uniform(stream, 0.0, math.pi)
        if uniform(stream, 0.0, 1.0) < 0.75:
            angle = 0.5 * math.pi * (angle > 0.5 * math.pi)
        set_rectangle(floor.world, piece, floor.unit * centre, floor.unit * half, angle)
        if keeps_away(floor.world, piece, floor.unit * _AISLE):
            return
        empty_slot(floor.world, piece)
