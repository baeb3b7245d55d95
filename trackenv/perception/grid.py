"""The memory of obstacles: an occupancy grid that scrolls with the robot, and so never grows.

An occupied cell keeps the exact spot of its latest return, so a door is as wide as it was seen.
"""

import math
from typing import Annotated

import numpy as np

from trackenv.compiled import Record, Records, kernel
from trackenv.geometry.plane import dot, unit
from trackenv.perception.messages import Scan

SIZE, BLOCK = 256, 4  # cells along the grid, and along a block
BLOCKS = SIZE // BLOCK
REACH = SIZE // 2 - BLOCK - 1  # cells from the robot that surely lie in the grid

UNKNOWN, FREE, OCCUPIED = 0, 1, 2  # Higher states are surer; each beam that passes lowers them.
SETTLED, _SUREST = 5, 8
_FADING = 0.45  # [s] for each state below `SETTLED`
_FINE = 12  # blocks from the robot, within which each gives up to four points

_ROWS, _COLUMNS = np.divmod(np.arange(BLOCKS * BLOCKS), BLOCKS)
_DISTANCES = np.hypot(_COLUMNS - BLOCKS // 2, _ROWS - BLOCKS // 2)
_OUTWARDS = np.argsort(_DISTANCES, kind="stable").astype(np.int16)
_FINE_BLOCKS = int((_DISTANCES <= _FINE).sum())


class Grid(Record):
    """Cell (x, y) is stored at (x mod SIZE, y mod SIZE), so scrolling moves nothing."""

    cell: float  # [m]
    column: int  # of the lowest block that it holds
    row: int
    faded: float  # [s] when that was last done
    marked: int  # the cell that was hit last, so that the next beam does not count it twice
    states: Annotated[Records[np.uint8], SIZE * SIZE]
    spots: Annotated[Records[np.uint8], SIZE * SIZE]  # sixteenths of a cell: x, and y times 16
    counts: Annotated[Records[np.uint8], BLOCKS * BLOCKS]  # of occupied cells in each block


@kernel
def clear_grid(grid: Grid, cell: float) -> None:
    grid.cell, grid.faded = cell, -math.inf
    for i in range(SIZE * SIZE):
        grid.states[i] = np.uint8(UNKNOWN)
    for i in range(BLOCKS * BLOCKS):
        grid.counts[i] = np.uint8(0)


@kernel
def scroll(grid: Grid, robot: complex) -> None:
    """Centre the grid on the robot, and forget what falls off it."""
    x, y = _cell_at(grid, robot)
    column, row = x // BLOCK - BLOCKS // 2, y // BLOCK - BLOCKS // 2
    for k in range(min(abs(column - grid.column), BLOCKS)):
        for other in range(BLOCKS):
            _clear_block(grid, min(column, grid.column) + k, other)
    for k in range(min(abs(row - grid.row), BLOCKS)):
        for other in range(BLOCKS):
            _clear_block(grid, other, min(row, grid.row) + k)
    grid.column, grid.row = column, row


@kernel
def holds(grid: Grid, point: complex) -> bool:
    """Whether the point, and two cells all round it, lie in the grid."""
    x, y = _cell_at(grid, point)
    x, y = x - BLOCK * grid.column, y - BLOCK * grid.row
    return min(x, y) >= 2 and max(x, y) < SIZE - 2


@kernel
def mark(grid: Grid, point: complex, settled: bool) -> None:
    """Unless it is `settled` at once, a cell takes some scans to become so."""
    if not holds(grid, point):
        return
    x, y = _cell_at(grid, point)
    i = _index(x, y)
    state = max(int(grid.states[i]), SETTLED if settled else OCCUPIED)
    within = 16.0 * (complex(point.real / grid.cell, point.imag / grid.cell) - complex(x, y))
    _set(grid, x, y, min(state + (np.int64(i) != grid.marked), _SUREST))
    grid.marked = np.int64(i)  # type: ignore[assignment]
    grid.spots[i] = np.uint8(min(int(within.real), 15) + 16 * min(int(within.imag), 15))


@kernel
def erase(grid: Grid, centre: complex, radius: float) -> None:
    """Free a disc that has turned out to be a person."""
    (x0, y0), span = _cell_at(grid, centre), int(radius / grid.cell) + 1
    for y in range(y0 - span, y0 + span + 1):
        for x in range(x0 - span, x0 + span + 1):
            spot = complex(x + 0.5, y + 0.5) * grid.cell
            if dot(spot - centre, spot - centre) < radius**2 and holds(grid, spot):
                _set(grid, x, y, FREE)


@kernel
def fade(grid: Grid, time: float) -> None:
    """What has not settled may have been a passer-by, so it goes unless it is hit again."""
    if abs(time - grid.faded) < _FADING:
        return
    grid.faded = time
    for block in range(BLOCKS * BLOCKS):
        x0, y0 = BLOCK * (block % BLOCKS), BLOCK * (block // BLOCKS)
        for k in range(BLOCK * BLOCK if grid.counts[block] else 0):
            x, y = x0 + k % BLOCK, y0 + k // BLOCK
            state = int(grid.states[_index(x, y)])
            if OCCUPIED <= state < SETTLED:
                _set(grid, x, y, state - 1)


@kernel
def clear_along(grid: Grid, scan: Scan, max_range: float, error: float) -> None:
    """Free the cells that the beams cross."""
    facing, count, grid.marked = unit(scan.pose.heading), len(scan.ranges), -1
    for i in range(count):
        own = scan.ranges[i]
        if math.isnan(own):
            continue
        # An obstacle has gone only if the beams on either side pass it too. Else a beam that
        # grazes a wall would wear it away.
        least = own = min(own, max_range)
        for other in (scan.ranges[i - 1], scan.ranges[(i + 1) % count]):
            least = other if other < least else least
        along = facing * scan.directions[i]
        _march(grid, scan.pose.position, along, own, least - 1.5 * error - 0.1 * grid.cell)


@kernel
def _march(grid: Grid, origin: complex, along: complex, free: float, empty: float) -> None:
    x0, y0 = BLOCK * grid.column, BLOCK * grid.row
    here, states = origin * (1.0 / grid.cell) - complex(x0, y0), grid.states
    for k in range(int(min(free / grid.cell + 1.0, REACH))):
        x, y = x0 + int(here.real + k * along.real), y0 + int(here.imag + k * along.imag)
        state = states[_index(x, y)]
        if state == FREE:
            continue
        if state == UNKNOWN:
            if (k + 1) * grid.cell < free:
                states[_index(x, y)] = np.uint8(FREE)
        elif dot(_spot(grid, x, y) - origin, along) < empty:
            _set(grid, x, y, int(state) - 1)


@kernel
def surest_near(grid: Grid, point: complex) -> int:
    """The highest state within two cells of the point's. It stops looking at `SETTLED`."""
    if not holds(grid, point):
        return UNKNOWN
    (x0, y0), most = _cell_at(grid, point), 0
    if grid.states[_index(x0, y0)] >= SETTLED:
        return SETTLED
    for y in range(y0 - 2, y0 + 3):
        for x in range(x0 - 2, x0 + 3):
            most = max(most, int(grid.states[_index(x, y)]))
    return most


@kernel
def was_seen(grid: Grid, point: complex) -> bool:
    """Whether a beam has reached the point's cell or one beside it. Far beams leave gaps."""
    if not holds(grid, point):
        return False
    x, y = _cell_at(grid, point)
    for dx, dy in ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)):
        if grid.states[_index(x + dx, y + dy)] != UNKNOWN:
            return True
    return False


@kernel
def was_open(grid: Grid, point: complex, radius: float) -> bool:
    """Whether the floor all round the point has been seen, as it has not round a wall's face."""
    for way in (1.0 + 0j, 1j, -1.0 + 0j, -1j):  # noqa: SIM110 (numba compiles no generators)
        if not was_seen(grid, point + radius * way):
            return False
    return True


@kernel
def list_obstacles(grid: Grid, robot: complex, out: Records[complex]) -> int:
    """Points on the obstacles, outwards from the robot and sparser far off. Gives the count."""
    count = 0
    for k in range(BLOCKS * BLOCKS):
        offset = int(_OUTWARDS[k])
        column, row = grid.column + offset % BLOCKS, grid.row + offset // BLOCKS
        if grid.counts[_block_index(column, row)] == 0:
            continue
        side = BLOCK // 2 if k < _FINE_BLOCKS else BLOCK
        for y in range(BLOCK * row, BLOCK * (row + 1), side):
            for x in range(BLOCK * column, BLOCK * (column + 1), side):
                spot = _nearest_spot(grid, x, y, side, robot)
                if count < len(out) and not math.isinf(spot.real):
                    out[count], count = spot, count + 1
    return count


@kernel
def _nearest_spot(grid: Grid, x0: int, y0: int, side: int, robot: complex) -> complex:
    nearest, least = complex(math.inf), math.inf
    for y in range(y0, y0 + side):
        for x in range(x0, x0 + side):
            if grid.states[_index(x, y)] >= OCCUPIED:
                spot = _spot(grid, x, y)
                if dot(spot - robot, spot - robot) < least:
                    nearest, least = spot, dot(spot - robot, spot - robot)
    return nearest


@kernel
def _spot(grid: Grid, x: int, y: int) -> complex:
    spot = int(grid.spots[_index(x, y)])
    return complex(x + (spot % 16 + 0.5) / 16.0, y + (spot // 16 + 0.5) / 16.0) * grid.cell


@kernel
def _set(grid: Grid, x: int, y: int, state: int) -> None:
    i, block = _index(x, y), _block_index(x // BLOCK, y // BLOCK)
    change = int(state >= OCCUPIED) - int(grid.states[i] >= OCCUPIED)
    grid.states[i], grid.counts[block] = np.uint8(state), np.uint8(int(grid.counts[block]) + change)


@kernel
def _clear_block(grid: Grid, column: int, row: int) -> None:
    grid.counts[_block_index(column, row)] = np.uint8(0)
    for y in range(BLOCK * row, BLOCK * (row + 1)):
        for x in range(BLOCK * column, BLOCK * (column + 1)):
            grid.states[_index(x, y)] = np.uint8(UNKNOWN)


@kernel
def _cell_at(grid: Grid, point: complex) -> tuple[int, int]:
    return math.floor(point.real / grid.cell), math.floor(point.imag / grid.cell)


@kernel
def _index(x: int, y: int) -> np.uint64:
    # Unsigned, or numba would test every index for counting from the end.
    return np.uint64((y & (SIZE - 1)) * SIZE + (x & (SIZE - 1)))


@kernel
def _block_index(column: int, row: int) -> int:
    return (row & (BLOCKS - 1)) * BLOCKS + (column & (BLOCKS - 1))
