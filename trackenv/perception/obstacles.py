"""The memory of obstacles: points where beams ended, kept until beams pass through them.

A point lies exactly on its latest return, so a door is as wide as it was seen. What cannot be seen,
behind the robot or in the blind zone, stays as it is. Only what was seen briefly is taken to have
gone on, once something hides it.
"""

import math
from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np

from trackenv.compiled import Record, Records, kernel, prefetch, scratch
from trackenv.geometry.plane import dot, norm
from trackenv.perception.range_image import (
    BEARINGS,
    WEAK,
    RangeImage,
    block_no_returns,
    degrees_to_no_return,
    erode,
    passes_point,
    polar,
)
from trackenv.perception.returns import Return

_SIZE = 256  # cells along the index, which wraps round
REACH = _SIZE // 2 - 2  # cells from the robot, within which points are kept
_BLOCKS = _SIZE * _SIZE // 4
_CAPACITY = 3072
_NEAR = 40  # cells from the robot. Beyond, a point stands for 2 × 2 of them.
_BESIDE = 5  # cells
_HIT, _SUREST = 2.0, 8.0  # in passes
_FIXED = 5.0  # [s]
_PASSING, _QUEUEING = 0.4, 1.0  # [s] that a passer-by's point is kept unseen, and counts as one
_GRACE = 0.5  # [s] after a hit, before another sensor's passes count
_FITTING = 10.0  # points that a scan is credited with, so that a lone walker is no misfit

if TYPE_CHECKING:  # A kernel converts whatever number it stores.
    _Float32 = float
    _UInt16 = int
    _UInt8 = int
    _Flag = bool
else:
    _Float32, _UInt16, _UInt8, _Flag = np.float32, np.uint16, np.uint8, np.bool_


class Hit(NamedTuple):
    point: complex
    wall: bool
    passing: bool


class ObstaclePoint(Record):
    """It is packed tight, since a batch of envs spends much of its time waiting for these."""

    position: complex
    born: float  # [s]
    hit: float  # when last
    contested: float  # when another sensor first saw through it; infinite if none has
    evidence: _Float32  # hits less passes
    cell: _UInt16
    source: _UInt8  # the sensor that hit it last
    wall: _Flag
    fixed: _Flag  # it is part of a wall, or has been hit for longer than people pause
    passing: _Flag  # it may be a piece of someone who has no track


class Obstacles(Record):
    cell: float  # [m]
    count: int
    points: Annotated[Records[ObstaclePoint], _CAPACITY]
    index: Annotated[Records[np.int16], _SIZE * _SIZE]  # each cell's point, counted from 1


@kernel
def clear_obstacles(obstacles: Obstacles, cell: float) -> None:
    obstacles.cell, obstacles.count = cell, 0
    for i in range(_SIZE * _SIZE):
        obstacles.index[i] = np.int16(0)


@kernel
def add_hit(obstacles: Obstacles, image: RangeImage, source: int, hit: Hit, weight: float) -> None:
    point, wall, passing = hit
    squared = dot(point - image.eye, point - image.eye) / obstacles.cell**2
    if squared > REACH**2:
        return
    cell = _cell_of(obstacles, point, 0 if squared < _NEAR**2 else 1)
    if obstacles.index[cell] == 0:
        if obstacles.count == _CAPACITY:
            return
        new, obstacles.count = obstacles.points[obstacles.count], obstacles.count + 1
        new.evidence, new.born, new.hit, new.contested = 0.0, image.time, -math.inf, math.inf
        new.wall, new.fixed, new.passing = False, False, passing
        new.cell, obstacles.index[cell] = cell, np.int16(obstacles.count)
    each = obstacles.points[int(obstacles.index[cell]) - 1]
    if each.hit != image.time:
        each.evidence = min(each.evidence + _HIT * weight, _SUREST)
    elif dot(each.position - image.eye, each.position - image.eye) < squared * obstacles.cell**2:
        return  # Of one scan's returns in a cell, the nearest counts.
    each.position, each.hit, each.source = point, image.time, source
    each.wall, settled = bool(each.wall) or wall, image.time > each.born + _FIXED
    each.fixed = bool(each.fixed) or wall or (settled and each.evidence == _SUREST)
    lasting = wall and each.evidence == _SUREST  # People line up too, for a moment.
    each.passing = bool(each.passing) and not lasting and image.time < each.born + _QUEUEING


@kernel
def expect_hits(obstacles: Obstacles, image: RangeImage, returns: Records[Return]) -> None:
    """Have the processor fetch their cells, which in a batch of envs have left its cache."""
    for i in range(len(returns)):
        point = image.eye + image.facing * returns[i].point
        prefetch(obstacles.index, _cell_of(obstacles, point, 0))
        prefetch(obstacles.index, _cell_of(obstacles, point, 1))


@kernel
def count_passes_through(
    obstacles: Obstacles, image: RangeImage, source: int, margin: float, weight: float
) -> None:
    """Drop the points that have been seen through often enough, and those that are far behind.

    A point that one sensor hit after another saw through it, such as a table top, lies outside the
    other's plane. Only the first can then clear it. It sets the image's `misfit` and `dropout`.
    """
    to_gap, count = scratch(int, BEARINGS), obstacles.count
    distances, bearings = scratch(float, _CAPACITY), scratch(np.int16, _CAPACITY)
    degrees_to_no_return(image, to_gap)
    for i in range(count):  # In a loop of its own, so that the processor overlaps the divisions.
        distances[i], bearing = polar(image, obstacles.points[i].position)
        bearings[i] = np.int16(bearing)
    reach = (0.7 if count > 0.8 * _CAPACITY else 1.0) * REACH * obstacles.cell
    radius, now, in_view, through, lost = 1.5 * obstacles.cell, image.time, _FITTING, 0, 0
    for i in range(count - 1, -1, -1):
        each, distance, bearing = obstacles.points[i], distances[i], int(bearings[i])
        passed = passes_point(image, distance, bearing, margin)
        recent = now < each.hit + _GRACE
        in_view += recent & (image.ranges[bearing] > distance - margin)
        through, lost = through + (recent & (passed == 1.0)), lost + (recent & (passed == WEAK))
        if passed > 0.0:
            if each.source != source:
                each.contested = min(each.contested, now)
                passed *= each.contested > each.hit and not recent
            each.evidence -= weight * (passed if each.fixed else min(2.0 * passed, 1.0))
        gone = (
            each.passing
            and now > each.hit + _PASSING
            and 0.0 < image.ranges[bearing] < distance - margin
        )
        by_a_gap = (to_gap[bearing] - 0.5) * distance <= radius * (BEARINGS / math.tau)
        if (each.evidence < 1e-5) | (distance > reach) | gone:
            _remove(obstacles, i)
        elif by_a_gap & bool(each.fixed):
            block_no_returns(image, distance, bearing, radius)
    erode(image)
    image.misfit, image.dropout = through / in_view, lost / in_view


@kernel
def replace_obstacles(obstacles: Obstacles, image: RangeImage, returns: Records[Return]) -> None:
    """By one scan's returns, about as sparse as `list_obstacles` leaves them, and with no index."""
    last, count = -1, 0
    for i in range(len(returns)):
        point = image.eye + image.facing * returns[i].point
        squared = dot(returns[i].point, returns[i].point) / obstacles.cell**2
        block = _cell_of(obstacles, point, 1 if squared < _NEAR**2 else 3)
        obstacles.points[count].position = point
        last, count = block, count + ((block != last) & (squared < REACH**2))
    obstacles.count = count


@kernel
def erase(obstacles: Obstacles, centre: complex, radius: float) -> None:
    """Those in a disc that has turned out to be a person."""
    for i in range(obstacles.count - 1, -1, -1):
        if norm(obstacles.points[i].position - centre) < radius and not obstacles.points[i].wall:
            _remove(obstacles, i)


@kernel
def is_occupied(obstacles: Obstacles, point: complex) -> bool:
    """Whether its cell has been hit often, and hardly seen through."""
    for coarse in range(2):
        i = int(obstacles.index[_cell_of(obstacles, point, coarse)])
        if i and obstacles.points[i - 1].evidence > 0.6 * _SUREST:
            return True
    return False


@kernel
def is_by_a_wall(obstacles: Obstacles, point: complex) -> bool:
    middle = _cell_of(obstacles, point, 0)
    for y in range(middle // _SIZE - _BESIDE, middle // _SIZE + _BESIDE + 1):
        for x in range(middle - _BESIDE, middle + _BESIDE + 1):
            i = int(obstacles.index[(y & (_SIZE - 1)) * _SIZE + (x & (_SIZE - 1))])
            if i and obstacles.points[i - 1].wall:
                return True
    return False


@kernel
def occupied_since(obstacles: Obstacles, centre: complex, radius: float) -> float:
    """The time since which something has been in a disc, or infinity."""
    since = math.inf
    for i in range(obstacles.count):
        each = obstacles.points[i]
        if (
            each.evidence > 0.5 * _SUREST
            and not each.wall
            and norm(each.position - centre) < radius
        ):
            since = min(since, each.born)
    return since


@kernel
def list_obstacles(obstacles: Obstacles, robot: complex, out: Records[complex]) -> int:
    """Outwards from the robot: the nearest in each 2 × 2 cells, or 4 × 4 far off. Gives a count."""
    points, starts, scale = obstacles.points, scratch(int, _SIZE), 1.0 / obstacles.cell
    rings, order = scratch(np.int16, _CAPACITY), scratch(np.int16, _CAPACITY)
    for ring in range(REACH + 2):
        starts[ring] = 0
    for i in range(obstacles.count):  # A counting sort has no branch to mispredict.
        ring = min(int(norm(points[i].position - robot) * scale), REACH)
        rings[i], starts[ring + 1] = np.int16(ring), starts[ring + 1] + 1
    for ring in range(REACH):
        starts[ring + 1] += starts[ring]
    for i in range(obstacles.count - 1, -1, -1):
        ring = int(rings[i])
        order[starts[ring]], starts[ring] = np.int16(i), starts[ring] + 1
    taken, count = scratch(np.uint8, _BLOCKS), 0
    for i in range(len(taken)):
        taken[i] = np.uint8(0)
    for k in range(obstacles.count):
        if count == len(out):
            break
        each, mask = points[int(order[k])], -1 if rings[int(order[k])] < _NEAR else -2
        row, column = int(each.cell) // (2 * _SIZE), int(each.cell) % _SIZE // 2
        block = (row & mask) * (_SIZE // 2) + (column & mask)
        out[count], count = each.position, count + 1 - int(taken[block])
        taken[block] = np.uint8(1)
    return count


@kernel
def _remove(obstacles: Obstacles, i: int) -> None:
    gone, obstacles.count = obstacles.points[i].cell, obstacles.count - 1
    obstacles.points[i] = obstacles.points[obstacles.count]
    obstacles.index[obstacles.points[i].cell] = np.int16(i + 1)
    obstacles.index[gone] = np.int16(0)


@kernel
def _cell_of(obstacles: Obstacles, point: complex, coarse: int) -> int:
    scale = 1.0 / obstacles.cell
    x, y = math.floor(point.real * scale), math.floor(point.imag * scale)
    return (y & (_SIZE - 1 - coarse)) * _SIZE + (x & (_SIZE - 1 - coarse))
