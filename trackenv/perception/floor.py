"""How open each part of the floor has been: beams that passed it, against beams that ended on it.

The grid scrolls with the robot, and so never grows. Each scan counts once in a cell.
"""

import math
from typing import Annotated

import numpy as np

from trackenv.compiled import Record, Records, kernel, scratch
from trackenv.geometry.plane import norm
from trackenv.perception.range_image import BEARINGS, DEGREES, RangeImage

SIZE = 128  # cells
REACH = SIZE // 2 - 2  # cells from the robot that surely lie in the grid
_CELLS = SIZE * SIZE

# Openness is a count. A hit takes half of what passes have built up, and three passes more.
# Beams with no return raise it only as far as `OPEN`, so a higher count is proof.
_PASS, _NO_RETURN, _HIT = 3, 2, 9
_MOST, _LEAST = 60, -45
OPEN, SOLID = 2 * _PASS, -30  # from which on a place is taken to be so
_FRACTION = 21  # bits

# Near the scanner, beams lie many to a cell. So every fourth starts there, and others farther out.
_FIRST_CELL = np.array([0, 24, 12, 24] * (BEARINGS // 4))


class Floor(Record):
    """Cell (x, y) is stored at (x mod SIZE, y mod SIZE), so scrolling moves nothing."""

    cell: float  # [m]
    column: int  # of the lowest cell that it holds
    row: int
    stamp: int  # of the current scan's passes, from 1 to 127. Its hits have 128 more.
    openness: Annotated[Records[np.int8], _CELLS]
    stamps: Annotated[Records[np.uint8], _CELLS]  # 0 where no beam has been


@kernel
def clear_floor(floor: Floor, cell: float) -> None:
    floor.cell, floor.stamp = cell, 1
    for i in range(_CELLS):
        _forget(floor, i)


@kernel
def count_passes(floor: Floor, image: RangeImage) -> None:
    """Begin a scan: centre the grid on it, and count the cells that its beams went through."""
    _scroll(floor, image.eye)
    floor.stamp, gains = floor.stamp % 127 + 1, scratch(np.int8, _CELLS)
    _trace_beams(floor, image, gains)
    openness, stamps, stamp = floor.openness, floor.stamps, np.uint8(floor.stamp)
    for j in range(_CELLS):  # All of them, which vectorises.
        raised = np.int8(openness[j] + gains[j])
        most = np.int8(_MOST) if gains[j] == _PASS else np.int8(OPEN)
        raised = raised if raised < most else most
        openness[j] = raised if raised > openness[j] else openness[j]
        stamps[j] = stamp if gains[j] else stamps[j]


@kernel
def _trace_beams(floor: Floor, image: RangeImage, gains: Records[np.int8]) -> None:
    """A place is one integer, with y and x in fixed point in its halves, so a step is one sum."""
    for j in range(_CELLS):
        gains[j] = np.int8(0)
    scale, (x, y) = 1.0 / floor.cell, _cell_at(floor, image.eye)
    eye = _fixed(image.eye * scale + complex(SIZE + x % SIZE - x, SIZE + y % SIZE - y))
    for i in range(BEARINGS - 1, -1, -1):
        gain = np.int8(_NO_RETURN if image.ranges[i] >= image.max_range else _PASS)
        first = max(int(_FIRST_CELL[i]), math.ceil(image.min_range * scale))
        step = _fixed(image.facing * DEGREES[i])
        place = eye + first * step
        for _ in range(first, int(min(image.clear[i] * scale, REACH))):
            gains[_index(place >> _FRACTION, place >> (32 + _FRACTION))] = gain
            place += step


@kernel
def _fixed(point: complex) -> int:
    return (int(point.imag * 2.0**_FRACTION) << 32) + int(point.real * 2.0**_FRACTION)


@kernel
def count_hit(floor: Floor, point: complex) -> None:
    """In the four nearest cells, since neither the pose nor the return is exact."""
    x, y = _cell_at(floor, point - 0.5 * floor.cell * (1 + 1j))
    for k in range(4 if _holds(floor, x, y) else 0):
        i = _index(x + k % 2, y + k // 2)
        old = int(floor.openness[i])
        new = int(floor.stamps[i] != floor.stamp + 128)  # a factor, as no branch would predict it
        lowered = max(min(old, old >> 1) - _HIT, _LEAST)
        floor.openness[i] = np.int8(old + new * (lowered - old))
        floor.stamps[i] = np.uint8(floor.stamp + 128)


@kernel
def openness_at(floor: Floor, point: complex) -> int:
    """Above 0 where beams have mostly passed, below where they have ended, and 0 if unknown."""
    x, y = _cell_at(floor, point)
    return int(floor.openness[_index(x, y)]) if _holds(floor, x, y) else 0


@kernel
def was_cleared(floor: Floor, point: complex) -> bool:
    """Whether the last beams to reach the point's cell went through it."""
    x, y = _cell_at(floor, point)
    return _holds(floor, x, y) and 0 < int(floor.stamps[_index(x, y)]) < 128


@kernel
def was_seen(floor: Floor, point: complex) -> bool:
    """Whether beams have reached the point's cell. One scan with no return there is not enough."""
    x, y = _cell_at(floor, point)
    i = _index(x, y)
    return _holds(floor, x, y) and floor.stamps[i] != 0 and floor.openness[i] != _NO_RETURN


@kernel
def presume_seen(
    floor: Floor, centre: complex, facing: complex, around: float, ahead: float
) -> None:
    """Take a disc for seen, and half of a larger one in front."""
    (x, y), cells = _cell_at(floor, centre), min(int(max(around, ahead) / floor.cell) + 1, REACH)
    for column in range(x - cells, x + cells + 1):
        for row in range(y - cells, y + cells + 1):
            offset = (complex(column + 0.5, row + 0.5) * floor.cell - centre) * facing.conjugate()
            if norm(offset) < around or (offset.real > -1.5 * floor.cell and norm(offset) < ahead):
                i = _index(column, row)
                floor.stamps[i] = floor.stamps[i] or np.uint8(128)
                if floor.openness[i] == _NO_RETURN:
                    floor.openness[i] = np.int8(_PASS)


@kernel
def _scroll(floor: Floor, centre: complex) -> None:
    x, y = _cell_at(floor, centre)
    column, row = x - SIZE // 2, y - SIZE // 2
    for k in range(min(abs(column - floor.column), SIZE) * SIZE):
        _forget(floor, int(_index(min(column, floor.column) + k // SIZE, k)))
    for k in range(min(abs(row - floor.row), SIZE) * SIZE):
        _forget(floor, int(_index(k, min(row, floor.row) + k // SIZE)))
    floor.column, floor.row = column, row


@kernel
def _forget(floor: Floor, i: int) -> None:
    floor.openness[i], floor.stamps[i] = np.int8(0), np.uint8(0)


@kernel
def _holds(floor: Floor, x: int, y: int) -> bool:
    return 0 <= x - floor.column < SIZE - 1 and 0 <= y - floor.row < SIZE - 1


@kernel
def _cell_at(floor: Floor, point: complex) -> tuple[int, int]:
    scale = 1.0 / floor.cell
    return math.floor(point.real * scale), math.floor(point.imag * scale)


@kernel
def _index(x: int, y: int) -> np.uint64:
    # Unsigned, or numba would test every index for counting from the end.
    return np.uint64((y & (SIZE - 1)) * SIZE + (x & (SIZE - 1)))
