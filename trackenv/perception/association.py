"""Whose each segment of a scan is: a track's, somebody new's, or nobody's."""

import math
from typing import NamedTuple

from trackenv.compiled import Records, kernel, load, scratch, store
from trackenv.geometry.plane import dot, norm
from trackenv.geometry.world import World, is_clear
from trackenv.perception.body import Body, is_leg, join
from trackenv.perception.evidence import (
    PLAIN,
    STANDING,
    weigh_arrival,
    weigh_miss,
    weigh_motion,
    weigh_return,
    weigh_width,
)
from trackenv.perception.floor import REACH
from trackenv.perception.hidden_people import slip
from trackenv.perception.hidden_target import expects_the_target
from trackenv.perception.identity import reappear
from trackenv.perception.obstacles import erase
from trackenv.perception.range_image import RangeImage, passes_disc
from trackenv.perception.returns import NOBODY
from trackenv.perception.segments import Segment
from trackenv.perception.state import Perception, to_odometry
from trackenv.perception.tracks import (
    COVERED,
    LONG_AGO,
    MOST_TRACKS,
    PersonTrack,
    Tracks,
    begin_track,
    correct,
    position_at,
)

_MOST_PAIRS = 512
_GATE = 12.0  # squared Mahalanobis distance
# Segments in a square of a person's radius: anywhere, where beams have ended or on what does not
# stand free, and on obstacles.
_NEWCOMERS, _THINGS, _OBSTACLES = 0.002, 0.03, 0.3
_LEGLIKE = 0.15  # the share of things that look like a leg
_STOOD = 0.8  # radii from its last place, within which a track has not moved
_UNCONFIRMED = 0.3  # the weight of such a track's claim
_LATELY = 1.0  # [s]


class Pair(NamedTuple):
    density: float  # of the segment, under the track
    things: float  # and of things there
    track: int
    segment: int


@kernel
def follow_tracks(
    perception: Perception,
    known: World,
    image: RangeImage,
    segments: Records[Segment],
    elapsed: float,
) -> None:
    """Set each segment's owner, the likeliest pair first, and update the tracks."""
    tracks, pairs = perception.tracks, scratch(Pair, _MOST_PAIRS)
    bodies = scratch(Body, MOST_TRACKS)
    for k in range(tracks.count):
        bodies[k].count = 0
    _mind_the_map(perception, known, image, segments)
    count = _find_pairs(tracks, image.time - image.lateness, segments, pairs)
    while count:
        best = 0
        for i in range(count):
            best = i if pairs[i].density > pairs[best].density else best
        density, things, k, j = load(Pair, pairs[best])
        if segments[j].owner == NOBODY and join(bodies[k], segments[j], tracks.radius):
            segments[j].owner = k
            if bodies[k].count == 1:
                bodies[k].doubt = things / (things + density)
        pairs[best], count = pairs[count - 1], count - 1
    for k in range(tracks.count):
        track = tracks.each[k]
        if bodies[k].count:
            _measure(perception, track, image, bodies[k])
        elif track.alive:
            position = position_at(tracks, track, image.time - image.lateness)[0]
            weigh_miss(track, passes_disc(image, position, 0.8 * tracks.radius), elapsed)
    _begin_tracks(perception, image, segments, bodies[0])
    _mind_the_blind_zone(perception, image, elapsed)


@kernel
def _mind_the_blind_zone(perception: Perception, image: RangeImage, elapsed: float) -> None:
    """Someone who vanishes right beside the scanner is in its blind zone until they come out."""
    tracks, vanished, present = perception.tracks, False, False
    for k in range(tracks.count):
        track = tracks.each[k]
        distance, unscanned = norm(track.last_position - image.eye), image.time - track.scanned
        if track.alive and distance < image.min_range + tracks.radius:
            present |= unscanned <= 0.0
            vanished |= bool(track.confirmed) and 0.0 < unscanned < 1.5 * elapsed
    if present or vanished:
        perception.covered = LONG_AGO if present else image.time + COVERED


@kernel
def _mind_the_map(
    perception: Perception, known: World, image: RangeImage, segments: Records[Segment]
) -> None:
    """What the known map shows is solid. So is all beyond the floor's grid that is not free."""
    for j in range(len(segments)):
        segment, place = segments[j], to_odometry(perception, segments[j].centre)
        if not is_clear(known, place, place, 0.4 * perception.tracks.radius):
            segment.openness, segment.solid = -1.0, True
        elif norm(segment.centre - image.eye) > REACH * perception.floor.cell:
            segment.openness = 0.0
            segment.solid = segment.free_ends == 0 or segment.stop - segment.start < 2


@kernel
def _find_pairs(tracks: Tracks, time: float, segments: Records[Segment], out: Records[Pair]) -> int:
    """Those in which the track explains the segment better than a newcomer or a thing would."""
    count, radius = 0, tracks.radius
    for k in range(tracks.count):
        track = tracks.each[k]
        position, variance = position_at(tracks, track, time)
        only_sighted = time - track.sighted < STANDING < time - track.scanned
        for j in range(len(segments) if track.alive else 0):
            segment = segments[j]
            offset = segment.centre - position - (segment.time - time) * track.motion.velocity
            spread = variance + segment.error**2
            if dot(offset, offset) > _GATE * spread:
                continue
            # An obstacle may be the track itself, if it stood there or the camera says so.
            own = only_sighted or norm(segment.centre - track.last_position) < _STOOD * radius
            attached = (1.0 - 0.5 * segment.free_ends) * (1.0 - segment.openness)
            things = (
                0.0
                if own and segment.free_ends == 2
                else _THINGS * max(-segment.openness, attached, 0.0)
            )
            things += 0.0 if own else math.inf if segment.solid else _OBSTACLES * segment.occupied
            things *= _LEGLIKE if is_leg(segment, radius) else 1.0
            density = (
                math.exp(-0.5 * dot(offset, offset) / spread) * radius**2 / (math.tau * spread)
            )
            if density > _NEWCOMERS + things and count < len(out):
                weight = 1.0 if track.confirmed else _UNCONFIRMED
                store(out[count], Pair(weight * density, weight * things, k, j))
                count += 1
    return count


@kernel
def _measure(perception: Perception, track: PersonTrack, image: RangeImage, body: Body) -> None:
    tracks, sighted = perception.tracks, image.time - track.sighted < STANDING
    returns = LONG_AGO < track.scanned < image.time - tracks.gap
    if returns and norm(body.centre - track.anchor) > 2.0 * _STOOD * tracks.radius:
        weigh_return(track, body)
    reappear(track, body.time)
    if not sighted:  # If this is a thing's, the person has gone on unseen.
        slip(tracks, perception.hidden, track, body.doubt)
    correct(tracks, track, body.time, body.centre, body.error**2)
    share = min(max(image.time - track.scanned, 0.0) / _LATELY, 0.3)
    legs, walked = bool(perception.senses.scanner.legs), track.walked
    track.home += share * (body.centre - track.home)
    track.scanned = max(track.scanned, image.time)
    track.leg, track.settled = legs and body.legs > 0, body.openness < 0.0
    track.intruder = bool(track.intruder) and body.closed < 1.0
    weigh_width(track, body, share, tracks.radius, legs)
    weigh_motion(track, image, body, tracks.radius)
    if track.walked and not walked:  # What it left behind it was no thing.
        for place in (track.first_position, track.last_anchor, track.anchor):
            erase(perception.obstacles, place, 1.3 * tracks.radius)


@kernel
def _may_be_the_target(perception: Perception, segment: Segment) -> bool:
    stands_out = not segment.solid and segment.free_ends > 0
    return stands_out and expects_the_target(perception.hidden, perception.tracks, segment.centre)


@kernel
def _begin_tracks(
    perception: Perception, image: RangeImage, segments: Records[Segment], body: Body
) -> None:
    """For each segment that is left, unless it is a known thing. What stays is soon an obstacle."""
    tracks, newest, radius = perception.tracks, NOBODY, perception.tracks.radius
    for j in range(len(segments)):
        segment = segments[j]
        if segment.owner != NOBODY:
            continue
        leg = bool(perception.senses.scanner.legs) and is_leg(segment, radius)
        plain = segment.stop - segment.start >= PLAIN and segment.occupied < 0.5
        plain = plain and (segment.free_ends == 2 or segment.radius > 0.8 * radius)
        thing = segment.openness < (-0.5 if segment.free_ends == 2 else 0.5) and not (leg or plain)
        far = norm(segment.centre - image.eye) > REACH * perception.floor.cell
        if (far or thing) and not _may_be_the_target(perception, segment):
            continue
        if newest == NOBODY or not join(body, segment, radius):
            newest, body.count = (
                begin_track(tracks, segment.centre, (segment.error + 0.2 * radius) ** 2),
                0,
            )
            join(body, segment, radius)
        segment.owner, track = newest, tracks.each[newest]
        track.motion.position = track.anchor = track.last_anchor = body.centre  # type: ignore[misc]
        track.scanned, track.leg, track.intruder = (
            image.time,
            leg,
            body.openness > 0.5 or body.fresh >= PLAIN,
        )
        track.settled = body.openness < 0.0
        weigh_arrival(track, image, body, radius)
