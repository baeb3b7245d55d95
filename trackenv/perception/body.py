"""The segments of one scan that one track has taken: a body, or up to two legs."""

from typing import Annotated

from trackenv.compiled import Record, Records, kernel, store
from trackenv.geometry.plane import norm
from trackenv.perception.segments import Segment
from trackenv.perception.tracks import Mark

WELL_SEEN = 4  # returns

# Lengths are in a person's radii.
_THINNEST_LEG, _THICKEST_LEG = 0.15, 0.5
_STEP, _BULK = 2.6, 1.3  # the most between two segments of one person, and the sum of their radii
_SAME = 0.8  # between the centres of two views of one body
_BETWEEN_LEGS = 0.25  # σ of a centre that lies there
_MOST_PARTS = 3


class Body(Record):
    count: int
    first: complex  # the first segment's centre
    time: float
    centre: complex
    error: float  # its σ
    bulk: float  # the sum of the radii
    legs: int
    returns: int
    fresh: int
    openness: float
    proven: float
    closed: float
    width: float  # of the widest
    marks: Annotated[Records[Mark], 2]  # of the first and the last
    doubt: float  # the probability that it is a thing's, and not the track's


@kernel
def join(body: Body, segment: Segment, radius: float) -> bool:
    """Add the segment, if it fits with the others."""
    size = segment.stop - segment.start
    if body.count == 0:
        body.first, body.time, body.error = segment.centre, segment.time, segment.error
        body.centre, body.bulk, body.openness, body.doubt = 0j, 0.0, 0.0, 0.0
        body.proven = body.closed = body.width = 0.0
        body.legs = body.returns = body.fresh = 0
        store(body.marks[0], Mark(segment.front, size))
    else:
        slim = body.count < _MOST_PARTS and min(body.bulk, radius) + segment.radius < _BULK * radius
        if norm(segment.centre - body.first) > radius * (_STEP if slim else _SAME):
            return False
        body.error = min(body.error, _BETWEEN_LEGS * radius)
    store(body.marks[1], Mark(segment.front, size))
    body.count, body.bulk, body.returns = (
        body.count + 1,
        body.bulk + segment.radius,
        body.returns + size,
    )
    body.centre += segment.radius / body.bulk * (segment.centre - body.centre)
    body.openness += size / body.returns * (segment.openness - body.openness)
    body.proven += size / body.returns * (segment.proven - body.proven)
    body.closed += size / body.returns * (segment.closed - body.closed)
    body.legs, body.fresh = body.legs + is_leg(segment, radius), body.fresh + segment.fresh
    body.width = max(body.width, 2.0 * segment.radius)
    return True


@kernel
def is_leg(segment: Segment, radius: float) -> bool:
    """Whether it stands free, and enough beams met it to show that it is as thick as one."""
    fits = _THINNEST_LEG * radius < segment.radius < _THICKEST_LEG * radius
    return fits and segment.free_ends == 2 and segment.stop - segment.start >= WELL_SEEN
