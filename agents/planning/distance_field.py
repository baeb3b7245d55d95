"""A local grid round the robot: the distance to obstacles, and the cost-to-go to the target."""

import math
from typing import Annotated

import numpy as np

from trackenv.compiled import Record, Records, kernel
from trackenv.geometry.plane import box_around, clamp, direction, dot, norm
from trackenv.geometry.wavefront import CELLS, SIDE, downhill, is_rim, spread
from trackenv.geometry.world import World, next_piece, outline

_NOTHING = complex(1e6, 1e6)  # [cells] the nearest obstacle, where there is none


class DistanceField(Record):
    """Inside, lengths are in cells, and cell (x, y) is centred on x + iy."""

    origin: complex
    cell: float  # [m]
    nearest: Annotated[Records[complex], CELLS]  # the point of an obstacle
    clearance: Annotated[Records[np.float32], CELLS]  # the distance to it
    step_cost: Annotated[Records[np.float32], CELLS]
    cost_to_go: Annotated[Records[np.float32], CELLS]  # the cost of the best path to the goal
    goal: complex  # [m]
    worst_detour: float  # [m] of places that the wavefront did not reach


@kernel
def build_field(
    field: DistanceField, centre: complex, known: World, points: Records[complex]
) -> None:
    """From the obstacles that perception found, and those on the map."""
    # The window moves by whole cells, so that what stands still keeps its costs.
    corner = complex(round(centre.real / field.cell), round(centre.imag / field.cell))
    field.origin = field.cell * (corner - complex(SIDE // 2, SIDE // 2))
    for i in range(CELLS):
        field.nearest[i], field.clearance[i] = _NOTHING, np.float32(1e12)
    for i in range(len(points)):
        _seed(field, (points[i] - field.origin) / field.cell)
    box = box_around(centre, centre, 0.5 * SIDE * field.cell)
    piece = next_piece(known, box, 0)
    while piece >= 0:
        corners = outline(known, piece)
        for i in range(len(corners)):
            start, end = corners[i - 1] - field.origin, corners[i] - field.origin
            _seed_edge(field, start / field.cell, end / field.cell)
        piece = next_piece(known, box, piece + 1)
    _sweep(field, 1)
    _sweep(field, -1)
    for i in range(CELLS):
        field.clearance[i] = np.sqrt(field.clearance[i])


@kernel
def _seed_edge(field: DistanceField, start: complex, end: complex) -> None:
    along, length = direction(end - start), norm(end - start)
    middle = dot(complex(SIDE // 2, SIDE // 2) - start, along)
    for k in range(int(max(middle - SIDE, 0.0)), int(min(middle + SIDE, length) + 1.0)):
        _seed(field, start + k * along)


@kernel
def _seed(field: DistanceField, point: complex) -> None:
    """Update the cells round an obstacle point. Until the sweeps end, `clearance` is squared."""
    if not (1.0 <= point.real < SIDE - 2.0 and 1.0 <= point.imag < SIDE - 2.0):
        return
    x0, y0 = int(point.real + 0.5), int(point.imag + 0.5)
    for y in range(y0 - 1, y0 + 2):
        for x in range(x0 - 1, x0 + 2):
            offset, i = point - complex(x, y), y * SIDE + x
            if dot(offset, offset) < field.clearance[i]:
                field.nearest[i], field.clearance[i] = point, np.float32(dot(offset, offset))


@kernel
def _sweep(field: DistanceField, step: int) -> None:
    """One pass of a vector distance transform (Danielsson, 1980)."""
    first, stop = (1, SIDE - 1) if step > 0 else (SIDE - 2, 0)
    for y in range(first, stop, step):
        for x in range(first, stop, step):
            i = y * SIDE + x
            nearest, least = field.nearest[i], float(field.clearance[i])
            for j in (i - step * (SIDE + 1), i - step * SIDE, i - step * (SIDE - 1), i - step):
                offset = field.nearest[j] - complex(x, y)
                squared = dot(offset, offset)
                nearest, least = (
                    (field.nearest[j], squared) if squared < least else (nearest, least)
                )
            field.nearest[i], field.clearance[i] = nearest, np.float32(least)


@kernel
def _in_cells(field: DistanceField, point: complex) -> complex:
    """It is clamped to the window."""
    at = (point - field.origin) * (1.0 / field.cell)
    return complex(clamp(at.real, 1.0, SIDE - 2.001), clamp(at.imag, 1.0, SIDE - 2.001))


@kernel
def cell_of(field: DistanceField, point: complex) -> int:
    at = _in_cells(field, point)
    return int(at.imag + 0.5) * SIDE + int(at.real + 0.5)


@kernel
def point_of(field: DistanceField, cell: int) -> complex:
    return field.origin + field.cell * complex(cell % SIDE, cell // SIDE)


@kernel
def rough_clearance(field: DistanceField, point: complex) -> float:
    """The distance [m] to the nearest obstacle, to within a cell."""
    return field.cell * float(field.clearance[cell_of(field, point)])


@kernel
def clearance_at(field: DistanceField, point: complex) -> float:
    """The distance [m] to the nearest obstacle."""
    at, least = _in_cells(field, point), math.inf
    i = int(at.imag) * SIDE + int(at.real)
    for j in (i, i + 1, i + SIDE, i + SIDE + 1):
        offset = field.nearest[j] - at
        least = min(least, dot(offset, offset))
    return field.cell * math.sqrt(least)


@kernel
def nearest_obstacle(field: DistanceField, point: complex) -> complex:
    """The point that `clearance_at` measures to. Keeping it there would cost a branch."""
    at, nearest, least = _in_cells(field, point), _NOTHING, math.inf
    i = int(at.imag) * SIDE + int(at.real)
    for j in (i, i + 1, i + SIDE, i + SIDE + 1):
        offset = field.nearest[j] - at
        if dot(offset, offset) < least:
            nearest, least = field.nearest[j], dot(offset, offset)
    return field.origin + field.cell * nearest


@kernel
def free_range(field: DistanceField, eye: complex, along: complex, reach: float) -> float:
    """The free length [m] of a ray. Obstacles are inflated by a cell, which closes their gaps."""
    at, distance, last = _in_cells(field, eye), 1.0, reach / field.cell
    while distance < last:
        x, y = at.real + distance * along.real + 0.5, at.imag + distance * along.imag + 0.5
        if min(x, y) < 1.0 or max(x, y) > SIDE - 1.0:
            return reach
        clearance = float(field.clearance[int(y) * SIDE + int(x)])
        if clearance < 1.1:
            return (distance + clearance) * field.cell
        distance += max(clearance - 1.0, 0.8)
    return reach


@kernel
def set_step_costs(field: DistanceField, radius: float, comfort: float) -> None:
    """1 + 1.5 · max(1 − gap / `comfort`, 0)², with the gap [m] from the robot to an obstacle."""
    body, slope = radius / field.cell, field.cell / comfort
    least = max(body - 0.3, 1.1)
    for y in range(SIDE):
        for x in range(SIDE):
            clearance = float(field.clearance[y * SIDE + x])
            step_cost = 1.0 + 1.5 * max(1.0 - (clearance - body) * slope, 0.0) ** 2
            blocked = clearance < least or is_rim(x, y)
            field.step_cost[y * SIDE + x] = np.float32(math.inf if blocked else step_cost)


@kernel
def add_step_cost(field: DistanceField, centre: complex, radius: float, step_cost: float) -> None:
    at, span = _in_cells(field, centre), radius / field.cell
    for y in range(max(int(at.imag - span), 1), min(int(at.imag + span) + 2, SIDE - 1)):
        for x in range(max(int(at.real - span), 1), min(int(at.real + span) + 2, SIDE - 1)):
            if norm(complex(x, y) - at) < span:
                field.step_cost[y * SIDE + x] += np.float32(step_cost)


@kernel
def solve_cost_to_go(
    field: DistanceField, goal: complex, robot: complex, radius: float, beyond: float
) -> None:
    """To the goal, from wherever is at most `beyond` [m] farther from it than the robot."""
    for point in (goal, robot):  # Either may be nearer to a wall than a path may pass.
        at, span = _in_cells(field, point), int(radius / field.cell) + 1
        for y in range(max(int(at.imag) - span, 1), min(int(at.imag) + span + 2, SIDE - 1)):
            for x in range(max(int(at.real) - span, 1), min(int(at.real) + span + 2, SIDE - 1)):
                if field.clearance[y * SIDE + x] >= 1.1:
                    i = y * SIDE + x
                    field.step_cost[i] = min(field.step_cost[i], np.float32(8.0))
    source, start = cell_of(field, goal), cell_of(field, robot)
    spread(field.step_cost, source, start, beyond / field.cell, field.cost_to_go)  # type: ignore[arg-type]
    field.goal, field.worst_detour = point_of(field, source), 0.0
    if field.cost_to_go[start] < math.inf:
        field.worst_detour = detour_at(field, robot) + beyond
    else:  # There is no path, so straight towards the goal is as good as any.
        for i in range(CELLS):
            field.cost_to_go[i] = np.float32(math.inf)


@kernel
def detour_at(field: DistanceField, point: complex) -> float:
    """How much longer [m] the path to the goal is than a straight line."""
    at, least = _in_cells(field, point), math.inf
    x0, y0 = int(at.real), int(at.imag)
    for y in (y0, y0 + 1):
        for x in (x0, x0 + 1):
            least = min(least, float(field.cost_to_go[y * SIDE + x]) + norm(complex(x, y) - at))
    if least == math.inf:
        return field.worst_detour
    # A grid's eight directions make a free path up to 8% longer.
    return max(least * field.cell - 1.08 * norm(point - field.goal) - field.cell, 0.0)


@kernel
def lookahead_along(field: DistanceField, point: complex, distance: float) -> complex:
    """The point at this distance [m] along the path to the goal."""
    cell = cell_of(field, point)
    if field.worst_detour == 0.0:
        return field.goal
    for _ in range(int(distance / field.cell)):
        cell = downhill(field.cost_to_go, cell)  # type: ignore[arg-type]
    return point_of(field, cell)
