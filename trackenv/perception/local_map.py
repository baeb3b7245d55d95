"""What stands still round the robot, for scan matching: the mean return in each voxel.

The grid wraps round, so it follows the robot and never grows.
"""

import math
from typing import Annotated

import numpy as np

from trackenv.compiled import Record, Records, kernel
from trackenv.geometry.plane import dot

_SIZE = 64  # voxels
REACH = _SIZE // 2 - 1  # voxels from the scanner
_MOST_HITS = 16  # A voxel gains one with each return, and loses one each second.


class LocalMap(Record):
    voxel: float  # [m]
    faded: float  # [s] when the voxels last lost a hit
    means: Annotated[Records[complex], _SIZE * _SIZE]
    hits: Annotated[Records[np.uint8], _SIZE * _SIZE]


@kernel
def clear_map(local: LocalMap) -> None:
    local.faded = -math.inf
    for i in range(_SIZE * _SIZE):
        local.hits[i] = np.uint8(0)


@kernel
def fade_map(local: LocalMap, time: float) -> None:
    if time > local.faded + 1.0:
        local.faded = time
        for i in range(_SIZE * _SIZE):
            local.hits[i] = np.uint8(local.hits[i] - (local.hits[i] > 0))


@kernel
def add_to_map(local: LocalMap, point: complex) -> None:
    i = _index(math.floor(point.real / local.voxel), math.floor(point.imag / local.voxel))
    offset = point - local.means[i]
    hits = int(local.hits[i]) if dot(offset, offset) < 2.0 * local.voxel**2 else 0
    local.means[i] += offset * (1.0 / (hits + 1))
    local.hits[i] = np.uint8(min(hits + 1, _MOST_HITS))


@kernel
def nearest_in_map(local: LocalMap, point: complex) -> tuple[complex, float]:
    """The point's offset from the nearest mean, and the weight of that: 0 if none is near."""
    scale = 1.0 / local.voxel
    x, y = math.floor(point.real * scale), math.floor(point.imag * scale)
    nearest, least, hits = 0j, 2.0 * local.voxel**2, 0
    for row in range(y - 1, y + 2):
        for column in range(x - 1, x + 2):
            i = _index(column, row)
            offset = point - local.means[i]
            if (dot(offset, offset) < least) & (local.hits[i] > 0):
                nearest, least, hits = offset, dot(offset, offset), int(local.hits[i])
    return nearest, hits / (hits + 1)


@kernel
def _index(x: int, y: int) -> np.uint64:
    return np.uint64((y & (_SIZE - 1)) * _SIZE + (x & (_SIZE - 1)))
