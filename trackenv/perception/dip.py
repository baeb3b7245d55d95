"""Telling the floor from a wall, for a scanner that is not level.

A scanner at height h that dips by α meets the floor along a line, w · p = 1 with |w| = α / h. No
return lies beyond that line. Unlike a wall, it moves along with the robot.
"""

from typing import Annotated

from trackenv.compiled import Record, Records, kernel, load, store
from trackenv.geometry.plane import cross, dot, norm, unit
from trackenv.models.pose import Pose
from trackenv.perception.returns import FLOOR, Return

_SIDES = 4  # of the scanner, on each of which a line is on trial
_ROCKING = 0.2  # the share by which w changes, at most, as the robot rocks
_ROUGH = 1.2  # cells by which a return on the floor may miss the line
_FEWEST = 20  # returns on a line
_TRIAL = 2.0  # [s] for which the odometry can say where a wall would be
_SHIFT = 6.0  # cells by which a wall would have moved, for a line to be the floor
_FEWEST_SCANS = 6  # that show it
_FITS = 6  # of a line to one scan


class Line(Record):
    """One that has kept its place before the scanner."""

    first: complex  # its w then
    total: complex  # of its w in all scans since
    scans: int
    since: float  # [s]
    seen_from: Pose  # the scanner's then, by the odometry


class Dip(Record):
    floor: complex  # its w, or 0 if the scanner is taken to be level
    lines: Annotated[Records[Line], _SIDES]


@kernel
def clear_dip(dip: Dip) -> None:
    dip.floor = 0j
    for side in range(_SIDES):
        dip.lines[side].first = 0j


@kernel
def find_floor(dip: Dip, returns: Records[Return], scanner: Pose, time: float, cell: float) -> None:
    """Mark the returns from the floor.

    A wall that is taken for the floor is an obstacle again as soon as the robot comes nearer.
    """
    rough, facing = _ROUGH * cell, 1.0 + 0j
    for side in range(_SIDES):
        line, w = dip.lines[side], _farthest_line(returns, facing, rough)
        facing *= 1j
        if not _is_alike(w, line.first) or time > line.since + _TRIAL:
            line.first, line.total, line.scans, line.since = w, 0j, 0, time
            store(line.seen_from, scanner)
        line.total, line.scans = line.total + w, line.scans + 1
        if line.scans > _FEWEST_SCANS and _would_have_moved(line, scanner, _SHIFT * cell):
            dip.floor = line.total / line.scans
    if dip.floor == 0j:
        return
    beyond = 0
    for i in range(len(returns)):
        beyond += dot(dip.floor, returns[i].point) > 1.0 + 2.0 * _ROCKING
    if beyond > _FEWEST:
        dip.floor = 0j
        return
    w = _farthest_line(returns, dip.floor / norm(dip.floor), rough)
    for i in range(len(returns) if _is_alike(w, dip.floor) else 0):
        if dot(w, returns[i].point) > 1.0 - rough * norm(w):
            returns[i].owner, returns[i].normal = FLOOR, -w / norm(w)


@kernel
def _is_alike(w: complex, usual: complex) -> bool:
    return norm(w - usual) < _ROCKING * norm(usual)


@kernel
def _would_have_moved(line: Line, scanner: Pose, shift: float) -> bool:
    """Whether a wall in its place would by now lie clearly elsewhere."""
    position, heading = load(Pose, line.seen_from)
    w = line.first * unit(heading)
    wall = w * unit(-scanner.heading) / max(1.0 - dot(w, scanner.position - position), 1e-9)
    change = norm(wall - line.first)
    return change > 2.0 * _ROCKING * norm(w) and change > shift * dot(w, w)


@kernel
def _farthest_line(returns: Records[Return], facing: complex, rough: float) -> complex:
    """The w of a line within 45° of `facing` that nothing lies beyond, or 0.

    Least squares in inverse range, each time without the returns that lay before the last line.
    """
    w = 0j
    for _ in range(_FITS):
        xx, xy, yy, total = 1e-12, 0.0, 1e-12, 0j
        for i in range(len(returns)):
            point = returns[i].point
            ahead = dot(facing, point) > abs(cross(facing, point))
            if ahead & ((w == 0j) | (dot(w, point) > 1.0 - 0.5 * rough * norm(w))):
                scaled = point * (1.0 / dot(point, point))
                xx, xy = xx + scaled.real * point.real, xy + scaled.real * point.imag
                yy, total = yy + scaled.imag * point.imag, total + scaled
        w = complex(yy * total.real - xy * total.imag, xx * total.imag - xy * total.real)
        w *= 1.0 / (xx * yy - xy * xy + 1e-12)
    on, beyond = 0, 0
    for i in range(len(returns)):
        miss = (dot(w, returns[i].point) - 1.0) / (norm(w) + 1e-12)
        on, beyond = on + (abs(miss) < rough), beyond + (miss > 2.0 * rough)
    return w if on >= _FEWEST + _FEWEST * beyond else 0j
