"""The returns that lie on no wall, cut into segments that are each no wider than a person.

A segment is fitted with a circle of any radius up to a person's, so it may be a body or a leg.
"""

import math

from trackenv.compiled import Record, Records, kernel
from trackenv.geometry.plane import clamp, cross, direction, dot, norm, sector_of
from trackenv.perception.floor import OPEN, SOLID, Floor, openness_at, was_cleared
from trackenv.perception.messages import Scan
from trackenv.perception.obstacles import Obstacles, is_by_a_wall, is_occupied
from trackenv.perception.range_image import BEARINGS, RELIABLE, RangeImage
from trackenv.perception.returns import NOBODY, Return, is_full_circle

MOST_SEGMENTS = 192

# Lengths are in a person's radii.
_GAP = 0.4  # between returns of one surface
_WIDEST, _WIDEST_GROUP = 2.3, 8.0
_BEHIND = 0.6  # by which a beam must pass a segment's end
_IN_FRONT = 1.2  # by which an occluder of a leg is nearer, if it is not the other leg
_BODY, _PART, _LEG = 0.12, 0.35, 0.65  # σ of a person's centre from a whole body, a part, a leg


class Segment(Record):
    start: int  # in the returns
    stop: int
    centre: complex
    radius: float
    error: float  # σ of its person's centre from `centre`
    time: float
    front: complex  # its middle return
    # Shares of its returns:
    openness: float  # on open floor, less `closed`
    proven: float  # on floor that beams have crossed, and come back from beyond
    closed: float  # where beams have mostly ended
    occupied: float  # on obstacles
    solid: bool  # many lie where beams have kept ending until now
    fresh: int  # returns where the last beams found nothing, if it stands free
    free_ends: int  # A piece of a wall has none.
    owner: int  # a track


@kernel
def find_segments(
    scan: Scan,
    image: RangeImage,
    floor: Floor,
    obstacles: Obstacles,
    returns: Records[Return],
    radius: float,
    legs: bool,
    out: Records[Segment],
) -> int:
    start, count = 0, 0
    while start < len(returns) and count < len(out):
        if returns[start].normal != 0j:
            start += 1
            continue
        end = start + 1
        while (
            end < len(returns) and returns[end].normal == 0j and _joins(scan, returns, end, radius)
        ):
            end += 1
        narrow = norm(returns[end - 1].point - returns[start].point) < _WIDEST_GROUP * radius
        while narrow and start < end and count < len(out):
            segment, stop = out[count], _cut(returns, start, end, _WIDEST * radius)
            segment.start, segment.stop, segment.owner = start, stop, NOBODY
            _fit_circle(scan, returns, radius, legs, segment)
            segment.centre = image.eye + image.facing * segment.centre
            _read_floor(image, floor, obstacles, returns[start:stop], segment)
            segment.free_ends = _count_free_ends(image, obstacles, returns, segment, radius)
            segment.fresh *= segment.free_ends == 2
            start, count = stop, count + 1
        start = end
    return count


@kernel
def _joins(scan: Scan, returns: Records[Return], i: int, radius: float) -> bool:
    """Whether return i lies on one surface with the return before it."""
    here, before = returns[i].point, returns[i - 1].point
    return norm(here - before) < _GAP * radius + 1.5 * norm(before) * scan.spacing


@kernel
def _cut(returns: Records[Return], start: int, stop: int, widest: float) -> int:
    """Where the first segment of a run ends. Two people meet in a notch, behind their chord."""
    while norm(returns[stop - 1].point - returns[start].point) > widest:
        first, best, notch = returns[start].point, -math.inf, start + 1
        along = direction(returns[stop - 1].point - first)
        for i in range(start + 1, stop):
            here, before = returns[i].point, returns[i - 1].point
            depth = cross(0.5 * (here + before) - first, along) + norm(here - before)
            if depth > best:
                best, notch = depth, i
        stop = notch
    return stop


@kernel
def _fit_circle(
    scan: Scan, returns: Records[Return], largest: float, legs: bool, out: Segment
) -> None:
    """A circle of radius r, at a distance D, spans the half-angle asin(r / D).

    Its ends give the bearing. A return at ρ, δ off that, gives D = ρ cos δ + √(r² − ρ² sin² δ).
    """
    run, nearest = returns[out.start : out.stop], math.inf
    for i in range(len(run)):
        nearest = min(nearest, norm(run[i].point))
    half_beam = complex(1.0, 0.5 * scan.spacing)
    right, left = (
        direction(run[0].point / half_beam),
        direction(run[len(run) - 1].point * half_beam),
    )
    axis, sine = direction(right + left), min(0.5 * norm(left - right), 0.99)
    radius = clamp(nearest * sine / (1.0 - sine), 0.01 * largest, largest)
    error = _BODY if radius > 0.7 * largest else _LEG
    in_front = largest * (_IN_FRONT if radius < 0.4 * largest else _GAP)
    cut_right = _is_hidden(scan, returns, out.start, -1, in_front)
    cut_left = _is_hidden(scan, returns, out.stop - 1, 1, in_front)
    if (cut_right or cut_left) and not legs:  # It is part of a body, whose free edge tells where.
        error = _BODY if radius > 0.8 * largest else _LEG if cut_right and cut_left else _PART
        radius, sine = largest, largest / (nearest + largest)
        inwards = complex(math.sqrt(1.0 - sine**2), sine)
        axis = axis if cut_right and cut_left else left / inwards if cut_right else right * inwards
    distance = 0.0
    for i in range(len(run)):
        aside = clamp(cross(axis, run[i].point), -radius, radius)
        distance += dot(axis, run[i].point) + math.sqrt(radius**2 - aside**2)
    out.centre, out.radius, out.error = distance / len(run) * axis, radius, error * largest
    out.time = scan.time - scan.lateness + 0.5 * scan.sweep.duration * run[0].phase


@kernel
def _is_hidden(scan: Scan, returns: Records[Return], i: int, side: int, in_front: float) -> bool:
    """Whether what return i lies on may go on unseen, to the side of the next beam."""
    beam, beams = returns[i].beam + side, len(scan.ranges)
    if not (0 <= beam < beams or is_full_circle(scan)):
        return True
    beside = scan.ranges[beam - beams if beam >= beams else beam]
    return beside < scan.ranges[returns[i].beam] - in_front


@kernel
def _count_free_ends(
    image: RangeImage,
    obstacles: Obstacles,
    returns: Records[Return],
    segment: Segment,
    radius: float,
) -> int:
    right = _is_free(image, obstacles, returns, segment.start, -1, radius)
    count = int(right) + int(_is_free(image, obstacles, returns, segment.stop - 1, 1, radius))
    post = count == 2 and segment.openness < 0.5 and is_by_a_wall(obstacles, segment.centre)
    return count - int(post)


@kernel
def _is_free(
    image: RangeImage,
    obstacles: Obstacles,
    returns: Records[Return],
    i: int,
    side: int,
    radius: float,
) -> bool:
    """Whether a surface ends at return i: it is neither hidden there, nor joined to an obstacle."""
    end, distance = returns[i].point, norm(returns[i].point) + 1e-9
    beside = (
        sector_of(end, BEARINGS) + side * (1 + int(image.spacing * (BEARINGS / math.tau)))
    ) % BEARINGS
    if image.ranges[beside] >= image.max_range:  # The obstacle may be one that gives no return now.
        farther = sector_of(end * complex(distance, side * radius), BEARINGS)
        clear = distance + _WIDEST * radius < image.reach[farther] < math.inf
        return clear or 0.0 < image.ranges[farther] < image.max_range
    behind, other = (image.ranges[beside] - distance) / radius, returns[(i + side) % len(returns)]
    if behind > _BEHIND or behind < -_WIDEST or image.ranges[beside] == 0.0:
        return behind > 0.0
    return other.normal == 0j and not is_occupied(obstacles, image.eye + image.facing * other.point)


@kernel
def _read_floor(
    image: RangeImage, floor: Floor, obstacles: Obstacles, run: Records[Return], out: Segment
) -> None:
    opened, proven, closed, solid, fresh, taken = 0, 0, 0, 0, 0, 0
    for i in range(len(run)):
        point = image.eye + image.facing * run[i].point
        count, occupied = openness_at(floor, point), is_occupied(obstacles, point)
        opened, proven = opened + (count >= OPEN), proven + (count > OPEN)
        closed, taken = closed + (count < 0), taken + occupied
        solid += count <= SOLID and occupied
        near = norm(run[i].point) < RELIABLE * image.max_range
        fresh += was_cleared(floor, point) and (count > OPEN or near)
    out.front, out.fresh = image.eye + image.facing * run[len(run) // 2].point, fresh
    out.proven, out.closed, out.occupied = proven / len(run), closed / len(run), taken / len(run)
    out.openness, out.solid = (opened - closed) / len(run), 3 * solid > len(run)
