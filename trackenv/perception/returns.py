"""A scan's returns as points: freed of the skew of its sweep, and with the straight runs found."""

import math

from trackenv.compiled import Record, Records, kernel
from trackenv.geometry.plane import cross, direction, dot, norm, rough_unit, unit, wrap
from trackenv.models.pose import Pose
from trackenv.perception.messages import Scan

NOBODY, FLOOR = -1, -2

_JITTER = 0.004  # [rad] of a beam's bearing


class Return(Record):
    point: complex  # from the scanner, on the robot's axes in the middle of the sweep
    phase: float
    beam: int
    normal: complex  # of the wall that it lies on, towards the scanner; 0 if on none
    owner: int  # a track, `NOBODY` or `FLOOR`


@kernel
def deskew(scan: Scan, out: Records[Return]) -> int:
    """Each beam from where the robot was at its own time. Gives the number of returns.

    The robot's pose is a parabola in time, through the poses at the sweep's ends and middle.
    """
    first, last = _relative(scan, scan.sweep.first), _relative(scan, scan.sweep.last)
    beams, count, start = len(scan.ranges), 0, _seam(scan)
    for k in range(beams):
        i = k + start - beams * (k + start >= beams)
        if not scan.ranges[i] < scan.max_range:
            continue
        each, count = out[count], count + 1
        each.point, each.phase = scan.ranges[i] * scan.directions[i], 0.0
        each.beam, each.normal, each.owner = i, 0j, NOBODY
        if len(scan.phases):
            each.phase = phase = scan.phases[i]
            before, after = 0.5 * phase * (phase - 1.0), 0.5 * phase * (phase + 1.0)
            turn = rough_unit(before * first.heading + after * last.heading)
            shift = before * first.position + after * last.position
            each.point = shift + turn * (scan.origin + each.point) - scan.origin
    return count


@kernel
def _relative(scan: Scan, pose: Pose) -> Pose:
    offset = (pose.position - scan.pose.position) * unit(-scan.pose.heading)
    return Pose(offset, wrap(pose.heading - scan.pose.heading))


@kernel
def half_turn(scan: Scan) -> float:
    """[rad] that the robot turns in half of the sweep."""
    return 0.5 * wrap(scan.sweep.last.heading - scan.sweep.first.heading)


@kernel
def is_full_circle(scan: Scan) -> bool:
    return len(scan.ranges) * scan.spacing > math.tau - 2.0 * scan.spacing


@kernel
def _seam(scan: Scan) -> int:
    """The beam to start from. In a full circle it is at a jump in range, to cut nobody in two."""
    for i in range(len(scan.ranges) if is_full_circle(scan) else 0):
        if not abs(scan.ranges[i] - scan.ranges[i - 1]) < 0.2 * min(
            scan.ranges[i], scan.ranges[i - 1]
        ):
            return i
    return 0


@kernel
def find_walls(returns: Records[Return], length: float, tolerance: float) -> None:
    """Give a normal to the returns in each run that is straight for `length`."""
    start, stop = 0, 3
    while stop < len(returns):
        chord = returns[stop].point - returns[start].point
        if dot(chord, chord) < length**2:
            stop += 1
            continue
        stride = 1 + (stop - start) // 6
        if _is_straight(
            returns[start : stop + 1], tolerance + _JITTER * norm(returns[start].point)
        ):
            normal, stride = 1j * direction(chord), 1 + (stop - start) // 2
            for i in range(start, stop + 1):
                returns[i].normal = normal
        start += stride
        stop = max(stop, start + 3)


@kernel
def _is_straight(run: Records[Return], tolerance: float) -> bool:
    chord = run[len(run) - 1].point - run[0].point
    squared = dot(chord, chord)
    for i in range(1, len(run)):
        step = run[i].point - run[i - 1].point
        astray = cross(chord, run[i].point - run[0].point) ** 2 > tolerance**2 * squared
        if astray or dot(step, step) > 0.25 * squared:  # or the edge of a shadow
            return False
    return True
