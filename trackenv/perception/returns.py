"""What each return of a scan may be, by the shape of its surface and by what was there before.

No shape is assumed of a person beyond a width, so they may show as a disc or as two legs.
"""

import math

from trackenv.compiled import Record, Records, kernel
from trackenv.geometry.plane import cross, norm, unit
from trackenv.geometry.world import World, is_clear
from trackenv.perception.grid import OCCUPIED, SETTLED, surest_near, was_open
from trackenv.perception.messages import Scan
from trackenv.perception.state import Perception

NOBODY = -1

# Lengths are in a person's radii.
WIDEST, _WIDEST_GROUP = 2.5, 8.0
_GAP = 0.5  # between returns of one surface
_WALL = 3.0  # Nobody is flat for so long.


class Return(Record):
    point: complex
    centre: complex  # of the person, if the return is one's
    fixed: bool  # it is surely an obstacle's
    compact: bool  # its surface is no wider than a person
    solid: bool  # an obstacle is known there
    open: bool  # the floor all round it has been seen
    intruding: bool  # it lies where the floor was free
    doubtful: bool  # it may be a person's, though no track may claim it
    owner: int  # a track


@kernel
def locate(scan: Scan, out: Records[Return]) -> int:
    facing, count = unit(scan.pose.heading), 0
    for i in range(len(scan.ranges)):
        if scan.ranges[i] < math.inf:
            each, count = out[count], count + 1
            each.point = scan.pose.position + scan.ranges[i] * facing * scan.directions[i]
            each.owner, each.doubtful, each.fixed, each.open = NOBODY, False, False, False
    return count


@kernel
def describe(perception: Perception, known: World, scan: Scan, returns: Records[Return]) -> None:
    """Split the returns into surfaces, and judge each return by its surface and by the grid."""
    radius, eye, start = perception.senses.person_radius, scan.pose.position, 0
    _find_walls(returns, _WALL * radius, 2.0 * perception.senses.scanner.error + 0.03 * radius)
    for stop in range(1, len(returns) + 1):
        last = returns[stop - 1].point
        step = norm(last - eye) * scan.spacing  # between beams, at that range
        if stop < len(returns) and norm(returns[stop].point - last) < _GAP * radius + 1.5 * step:
            continue
        width = norm(last - returns[start].point)
        depth = _depth_of(width + step, norm(0.5 * (last + returns[start].point) - eye), radius)
        for i in range(start, stop):
            each = returns[i]
            if not each.fixed:
                outward = (each.point - eye) * (1.0 / max(norm(each.point - eye), 1e-9))
                each.centre = each.point + depth * outward
                _judge(perception, known, each, width)
            if each.fixed:
                each.compact, each.solid, each.open, each.intruding = False, True, False, False
        start = stop


@kernel
def _depth_of(width: float, distance: float, largest: float) -> float:
    """How far a disc's returns lie before its centre, on average, from the chord that shows.

    From afar that is π/4 of its radius. From near by less of it shows, and the beams fan out.
    """
    half = min(0.5 * width, largest)
    angle = min(math.atan2(half, distance), 1.0)
    return (0.25 * math.pi + angle / 3.0) * min(half / math.cos(angle), largest)


@kernel
def _judge(perception: Perception, known: World, each: Return, width: float) -> None:
    radius, state = perception.senses.person_radius, surest_near(perception.grid, each.point)
    each.open = was_open(perception.grid, each.point, 0.8 * radius)
    each.intruding = each.open and state < SETTLED
    each.solid = state >= OCCUPIED and not each.intruding
    each.compact = width < (_WIDEST_GROUP if each.intruding else WIDEST) * radius
    if each.compact or each.intruding:
        each.fixed = not is_clear(known, each.point, each.point, 0.3 * radius)


@kernel
def _find_walls(returns: Records[Return], length: float, tolerance: float) -> None:
    """Errors of the pose wear holes in the grid's thin walls, but do not bend one scan's."""
    start, stop = 0, 3
    while stop < len(returns):
        if norm(returns[stop].point - returns[start].point) < length:
            stop += 1
            continue
        if _is_straight(returns[start : stop + 1], tolerance):
            for i in range(start, stop + 1):
                returns[i].fixed = True
        start += 1 + (stop - start) // 6
        stop = max(stop, start + 3)


@kernel
def _is_straight(run: Records[Return], tolerance: float) -> bool:
    chord = run[len(run) - 1].point - run[0].point
    length = norm(chord)
    for i in range(1, len(run)):
        if abs(cross(chord, run[i].point - run[0].point)) > tolerance * length:
            return False
        if norm(run[i].point - run[i - 1].point) > 0.5 * length:  # the edge of a shadow
            return False
    return True
