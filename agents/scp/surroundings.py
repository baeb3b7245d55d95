"""What perception found, as the convex obstacles and the visible target that SCP plans with."""

import math
from typing import NamedTuple

import numpy as np

from trackenv.arrays import Floats
from trackenv.compiled import Records, entry, kernel, scratch, view
from trackenv.geometry.plane import direction, dot, norm
from trackenv.geometry.slots import empty_slot
from trackenv.geometry.world import World, fit_piece, is_clear
from trackenv.observation.perceived import OBSTACLES, PEOPLE
from trackenv.observation.row import ObservationRow

from ..planning import distance_field
from ..planning.distance_field import DistanceField, detour_at, free_range, lookahead_along

SLOTS, CORNERS = 160, 8

_TILE = 4.0  # cells of the field. No robot fits between two points of one tile.
_REACH = 45.0  # cells
_SUPPORTS = np.exp(1j * math.tau * (np.arange(CORNERS) + 0.5) / CORNERS)


class LookaheadPoint(NamedTuple):
    """The farthest point in sight on the way to the target."""

    position: complex
    remaining: float  # [m] of the way beyond it; 0 if it is the target itself


@entry
def fill_slots(world: World, numbers: Floats, here: complex, cell: float, radius: float) -> None:
    """Fill the world's last `SLOTS` pieces: one for each other person, and each tile of returns."""
    row, piece = view(ObservationRow, numbers), len(world.nodes) - SLOTS
    mapped = World(world.nodes[:piece], world.points, world.normals, world.bounds)
    sensed, mean = row.perceived, row.observed.target_mean
    target = complex(mean[0], mean[1])
    group, left, count = scratch(complex, OBSTACLES), scratch(complex, OBSTACLES), 0
    for i in range(PEOPLE):
        person = sensed.people[i]
        if person.present and norm(person.position - target) > radius > 0.0:
            group[0], group[1] = person.position, person.position + 0.7 * person.velocity
            _enclose(world, piece, group[:2], 1.1 * radius)
            piece += 1
    for i in range(int(sensed.obstacle_count)):
        point = sensed.obstacles[i]
        if norm(point - here) < _REACH * cell and is_clear(mapped, point, point, 0.6 * cell):
            left[count], count = point, count + 1
    while count and piece < len(world.nodes):
        tile, size, kept = _tile_of(left[0], cell), 0, 0
        for i in range(count):
            if _tile_of(left[i], cell) == tile:
                group[size], size = left[i], size + 1
            else:
                left[kept], kept = left[i], kept + 1
        _enclose(world, piece, group[:size], 0.2 * cell)
        piece, count = piece + 1, kept
    for unused in range(piece, len(world.nodes)):
        empty_slot(world, unused)


@kernel
def _tile_of(point: complex, cell: float) -> tuple[int, int]:
    return math.floor(point.real / (_TILE * cell)), math.floor(point.imag / (_TILE * cell))


@kernel
def _enclose(world: World, piece: int, points: Records[complex], margin: float) -> None:
    """The outermost point in each of eight directions, pushed out by `margin`."""
    node = world.nodes[piece]
    node.stop = node.start + CORNERS
    for k in range(CORNERS):
        outermost = points[0]
        for i in range(len(points)):
            if dot(points[i] - outermost, _SUPPORTS[k]) > 0.0:
                outermost = points[i]
        world.points[node.start + k] = outermost + margin * _SUPPORTS[k]
    fit_piece(world, piece)


@entry
def lookahead_of(
    fields: Records[DistanceField],
    known: World,
    numbers: Floats,
    here: complex,
    target: complex,
    radius: float,
) -> LookaheadPoint:
    """SCP only improves a plan locally, so it cannot find its way round a wall by itself."""
    field, sensed = fields[0], view(ObservationRow, numbers).perceived
    distance_field.build_field(field, here, known, sensed.obstacles[: int(sensed.obstacle_count)])
    distance_field.set_step_costs(field, radius, 3.5 * field.cell)
    distance_field.solve_cost_to_go(field, target, here, radius, 5.0 * field.cell)
    if _is_open(field, here, target, radius):
        return LookaheadPoint(target, 0.0)
    whole, point, travelled = norm(target - here) + detour_at(field, here), here, 0.0
    while travelled < whole:
        further = lookahead_along(field, point, 2.01 * field.cell)
        if travelled > 4.0 * field.cell and not _is_open(field, here, further, radius):
            break
        point, travelled = further, travelled + 2.0 * field.cell
    return LookaheadPoint(point, max(whole - norm(point - here), field.cell))


@kernel
def _is_open(field: DistanceField, here: complex, there: complex, radius: float) -> bool:
    """Whether the robot could drive most of the way straight there."""
    along, distance = direction(there - here), norm(there - here)
    for side in (-0.6j, 0j, 0.6j):
        eye = here + side * radius * along
        if free_range(field, eye, along, distance) < distance - radius * abs(side):
            return False
    return True
