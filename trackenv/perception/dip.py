"""Telling the floor from a wall, for a scanner that is not level.

A scanner at height h that dips by α meets the floor along a line, w · p = 1 with |w| = α / h. No
return lies beyond that line. Unlike a wall, it moves along with the robot.
"""

from typing import Annotated

from trackenv.compiled import Record, Records, kernel, load, scratch, store
from trackenv.geometry.plane import cross, direction, dot, norm, unit
from trackenv.models.pose import Pose
from trackenv.models.senses import MOST_BEAMS
from trackenv.perception.returns import FLOOR, Return

_SIDES = 4  # of the scanner, on each of which a line is on trial
_ROCKING = 0.2  # the share by which w changes, at most, as the robot rocks
_ROUGH = 1.2  # cells by which a return on the floor may miss the line
_FEWEST = 20  # returns on a line
_SHORTEST = 20.0  # cells of it that they cover, which a person does not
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

    Whatever lies on that line counts as floor, and is an obstacle once the robot comes nearer.
    """
    facing = 1.0 + 0j
    for side in range(_SIDES):
        line, w = dip.lines[side], _farthest_line(returns, facing, cell)
        facing *= 1j
        if not _is_alike(w, line.first) or time > line.since + _TRIAL:
            line.first, line.total, line.scans, line.since = w, 0j, 0, time
            store(line.seen_from, scanner)
        line.total, line.scans = line.total + w, line.scans + 1
        # Nearer than that, it is a wall before which the wheels spin.
        lasts = line.scans > _FEWEST_SCANS and 0.5 * _SHORTEST * cell * norm(w) < 1.0
        if lasts and _would_have_moved(line, scanner, _SHIFT * cell):
            dip.floor = line.total / line.scans
        band, normal = _ROUGH * cell * norm(w), -direction(w)
        for i in range(len(returns) if w != 0j else 0):  # Floor or wall, it is nobody.
            if returns[i].normal == 0j and abs(dot(w, returns[i].point) - 1.0) < band:
                returns[i].normal = normal
    beyond = 0
    for i in range(len(returns) if dip.floor != 0j else 0):
        share = dot(dip.floor, returns[i].point)  # of the way to the line
        beyond += share > 1.0 + 2.0 * _ROCKING
        if abs(share - 1.0) < _ROCKING:
            returns[i].owner, returns[i].normal = FLOOR, -direction(dip.floor)
    dip.floor = dip.floor if beyond < _FEWEST else 0j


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
def _farthest_line(returns: Records[Return], facing: complex, cell: float) -> complex:
    """The w of a line within 45° of `facing` that nothing lies beyond, or 0.

    Least squares in inverse range, each time without the returns that lay before the last line.
    """
    points, count, w = scratch(complex, MOST_BEAMS), 0, 0j
    for i in range(len(returns)):
        points[count] = returns[i].point
        count += dot(facing, points[count]) > abs(cross(facing, points[count]))
    for _ in range(_FITS if count >= _FEWEST else 0):
        xx, xy, yy, total, least = 1e-12, 0.0, 1e-12, 0j, 1.0 - 0.5 * _ROUGH * cell * norm(w)
        for i in range(0, count, count // _FEWEST):
            point = points[i]
            scaled = point * (((w == 0j) | (dot(w, point) > least)) / dot(point, point))
            xx, xy = xx + scaled.real * point.real, xy + scaled.real * point.imag
            yy, total = yy + scaled.imag * point.imag, total + scaled
        w = complex(yy * total.real - xy * total.imag, xx * total.imag - xy * total.real)
        w *= 1.0 / (xx * yy - xy * xy + 1e-12)
    length, on, beyond, band, last = 0.0, 0, 0, _ROUGH * cell * norm(w), -2
    for i in range(len(returns)):
        miss = dot(w, returns[i].point) - 1.0
        beyond += miss > 2.0 * band
        if abs(miss) < band:
            if returns[i].beam == last + 1:
                length += cross(w, returns[i].point - returns[max(i - 1, 0)].point)
            on, last = on + 1, returns[i].beam
    is_long = length > _SHORTEST * cell * norm(w)
    return w if is_long and on > _FEWEST * beyond else 0j
