"""A grid of the distance to the nearest obstacle, on which walkers plan their routes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trackenv.compiled import Records, entry, in_python, kernel, scratch
from trackenv.compiled.streams import Stream, integer
from trackenv.geometry.plane import Box, clamp, cross, dot
from trackenv.geometry.world import World, outline

SPACING = 0.5  # in units of `target.motion_scale`
_LEVELS = 64  # A cell holds its clearance as a byte, in 64ths of the spacing.
MAX_LEVEL = 255
_RUN = 16


class ClearanceGrid(NamedTuple):
    origin: complex
    spacing: float
    columns: int
    rows: int
    cells: NDArray[np.uint8]  # row by row; 0 inside an obstacle


@kernel
def grid_over(bounds: Box, scale: float, cells: NDArray[np.uint8]) -> ClearanceGrid:
    columns, rows = grid_size(bounds, scale)
    return ClearanceGrid(complex(bounds.xmin, bounds.ymin), SPACING * scale, columns, rows, cells)


@kernel
def grid_size(bounds: Box, scale: float) -> tuple[int, int]:
    width, height = bounds.xmax - bounds.xmin, bounds.ymax - bounds.ymin
    return int(width / (SPACING * scale)) + 1, int(height / (SPACING * scale)) + 1


@kernel
def clearance_at(grid: ClearanceGrid, column: int, row: int) -> float:
    """In metres, up to four spacings."""
    if not (0 <= column < grid.columns and 0 <= row < grid.rows):
        return 0.0
    return clearance_of(grid, int(grid.cells[row * grid.columns + column]))


@kernel
def clearance_of(grid: ClearanceGrid, level: int) -> float:
    return level * grid.spacing / _LEVELS


@kernel
def point_at(grid: ClearanceGrid, column: int, row: int) -> complex:
    return grid.origin + grid.spacing * complex(column, row)


@kernel
def node_at(grid: ClearanceGrid, point: complex) -> tuple[int, int]:
    offset = (point - grid.origin) / grid.spacing
    return math.floor(offset.real + 0.5), math.floor(offset.imag + 0.5)


@kernel
def random_point(grid: ClearanceGrid, stream: Stream, clearance: float) -> complex:
    """A random node with this clearance [m] or, if hardly any has it, the best that was tried."""
    best, most = grid.origin, -1.0
    for _ in range(1000):
        column, row = integer(stream, 0, grid.columns - 1), integer(stream, 0, grid.rows - 1)
        found = clearance_at(grid, column, row)
        if found > most:
            best, most = point_at(grid, column, row), found
        if most >= clearance:
            break
    return best


@entry
def fill_grid(world: World, scale: float, cells: NDArray[np.uint8]) -> bool:
    grid = grid_over(world.bounds, scale, cells)
    reach = MAX_LEVEL / _LEVELS * grid.spacing
    for i in range(len(cells)):
        cells[i] = np.uint8(MAX_LEVEL)
    for piece in range(len(world.nodes)):
        node = world.nodes[piece]
        if node.stop == node.start:
            continue
        x0, y0 = node_at(grid, complex(node.box.xmin - reach, node.box.ymin - reach))
        x1, y1 = node_at(grid, complex(node.box.xmax + reach, node.box.ymax + reach))
        for row in range(max(y0, 0), min(y1 + 1, grid.rows)):
            for first in range(max(x0, 0), min(x1 + 1, grid.columns), _RUN):
                _lower_run(grid, outline(world, piece), first, row)
    return True


@kernel
def _lower_run(
    grid: ClearanceGrid, corners: Records[complex] | NDArray[np.complex128], first: int, row: int
) -> None:
    """To the distance from one piece, for a run of cells at once, which vectorises."""
    least, depth = scratch(float, _RUN), scratch(float, _RUN)
    for k in range(_RUN):
        least[k] = depth[k] = math.inf
    for i in range(len(corners)):
        span, start = corners[i] - corners[i - 1], point_at(grid, first, row) - corners[i - 1]
        inverse = 1.0 / max(dot(span, span), 1e-300)
        for k in range(_RUN):
            offset = complex(start.real + k * grid.spacing, start.imag)
            gap = offset - clamp(dot(offset, span) * inverse, 0.0, 1.0) * span
            least[k], depth[k] = min(least[k], dot(gap, gap)), min(depth[k], cross(span, offset))
    for k in range(_RUN):
        least[k] = math.sqrt(least[k] if depth[k] < 0.0 else 0.0) * _LEVELS / grid.spacing
    for k in range(min(_RUN, grid.columns - first)):
        cell = np.uint64(row * grid.columns + first + k)
        grid.cells[cell] = np.uint8(min(float(grid.cells[cell]), least[k]))


def keep_region(
    cells: NDArray[np.uint8], bounds: Box, scale: float, margin: float, point: complex
) -> None:
    """Zero all but the connected region round `point` that has `margin` [m] of clearance."""
    from scipy import ndimage

    columns, rows = in_python(grid_size)(bounds, scale)
    levels, spacing = cells.reshape(rows, columns), SPACING * scale
    labels, count = ndimage.label(levels >= margin * _LEVELS / spacing, np.ones((3, 3)))
    if count:
        y, x = np.nonzero(labels)
        points = complex(bounds.xmin, bounds.ymin) + spacing * (x + 1j * y)
        nearest = np.abs(points - point).argmin()
        levels[(labels != labels[y[nearest], x[nearest]]) & (labels > 0)] = 0
