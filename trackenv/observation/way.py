"""The way to the target, round the obstacles that perception has found. What is unseen is free."""

import math
from typing import NamedTuple

import numpy as np

from trackenv.compiled import Records, kernel, scratch
from trackenv.geometry.plane import direction, dot, norm, shortened, squared_gap
from trackenv.geometry.wavefront import CELLS, SIDE, downhill, spread

# Lengths are in the unit of the points, in which a walker's speed is 1.4.
NEAR, FAR = 0.8, 2.0
_CELL = 0.25
_FARTHEST, _ASIDE = 6.0, 2.5  # that the target is taken to be, and that the way may stray
_BODY = 0.3  # Points so near to the target may be their own.
_BESIDE = 2.0  # the cost of a cell that is next to one at an obstacle


class Way(NamedTuple):
    """From the origin."""

    near: complex  # the point `NEAR` along it
    far: complex
    detour: float  # how much longer it is than a straight line


@kernel
def find_way(points: Records[complex], target: complex, radius: float) -> Way:
    """For a disc of this radius. If there is none, it is the straight line."""
    distance, blocked = norm(target), False
    stop = max(distance - _BODY - radius, 0.0) * direction(target)
    for i in range(len(points)):
        blocked |= squared_gap(0j, stop, points[i]) < radius**2
    straight = Way(shortened(target, NEAR), shortened(target, FAR), 0.0)
    if not (blocked and distance < math.inf):
        return straight
    goal = shortened(target, _FARTHEST)
    step_cost, costs = scratch(np.float32, CELLS), scratch(np.float32, CELLS)
    _set_step_costs(points, goal, radius, step_cost)
    cell, way = _cell_of(0j), scratch(complex, 2)
    step_cost[cell] = np.float32(1.0)
    spread(step_cost, _cell_of(goal), cell, 0.0, costs)  # type: ignore[arg-type]
    if costs[cell] == math.inf:
        return Way(straight.near, straight.far, math.inf)
    here, length, way[0], way[1] = 0j, 0.0, 0j, 0j
    while downhill(costs, cell) != cell:  # type: ignore[arg-type]
        cell = downhill(costs, cell)  # type: ignore[arg-type]
        here, length = _point_of(cell), length + norm(_point_of(cell) - here)
        way[0], way[1] = here if length <= NEAR else way[0], here if length <= FAR else way[1]
    return Way(way[0], way[1], max(length - norm(goal), 0.0))


@kernel
def _set_step_costs(
    points: Records[complex], goal: complex, radius: float, out: Records[np.float32]
) -> None:
    """Within a box round the origin and the goal."""
    low = complex(min(goal.real, 0.0) - _ASIDE, min(goal.imag, 0.0) - _ASIDE)
    high = complex(max(goal.real, 0.0) + _ASIDE, max(goal.imag, 0.0) + _ASIDE)
    for cell in range(CELLS):
        out[cell] = np.float32(math.inf)
    first, last = _cell_of(low), _cell_of(high)
    for row in range(first, last, SIDE):
        for cell in range(row, row + (last - first) % SIDE):
            out[np.uint64(cell)] = np.float32(1.0)
    through = min(max(0.9 * radius, _CELL), 1.5 * _CELL)
    for i in range(len(points)):
        point = points[i]
        inside = low.real < point.real < high.real and low.imag < point.imag < high.imag
        if inside and dot(point - goal, point - goal) > _BODY**2:
            middle = _cell_of(point)
            offset = _point_of(middle) - point
            for y in range(-1, 2):
                for x in range(-1, 2):
                    gap, j = offset + _CELL * complex(x, y), np.uint64(middle + y * SIDE + x)
                    cost = np.float32(math.inf if dot(gap, gap) < through**2 else _BESIDE)
                    out[j] = cost if cost > out[j] else out[j]


@kernel
def _cell_of(point: complex) -> int:
    middle = SIDE // 2 + 0.5
    return int(point.imag * (1.0 / _CELL) + middle) * SIDE + int(
        point.real * (1.0 / _CELL) + middle
    )


@kernel
def _point_of(cell: int) -> complex:
    return _CELL * complex(cell % SIDE - SIDE // 2, cell // SIDE - SIDE // 2)
