"""What makes a track a person, a thing, or nothing at all. docs/method.md gives the model.

Its log-odds of being a person are a prior, plus the evidence of its motion, of the camera and of
its width. Each is bounded, and fades while it stands, so nothing is confirmed for ever.
"""

import math

from trackenv.compiled import kernel, load
from trackenv.geometry.plane import clamp, direction, dot, norm
from trackenv.perception.body import WELL_SEEN, Body
from trackenv.perception.range_image import GONE, THERE, RangeImage, look_for
from trackenv.perception.tracks import Mark, PersonTrack, Tracks

# Log-odds:
_PRIOR = -3.0
_CONFIRMING, _KEEPING = 1.0, -0.2
_CHANGE = 3.0  # for floor that it takes or leaves clear, and against it if it is still there
_GAIT = 2.0  # for a stride that keeps its course, and for one that shows a leg
_LEAST_MOTION, _MOST_MOTION = -2.0, 9.0
_REPORT, _NO_REPORT = 1.5, -0.5  # for a frame that shows it, and one that should have
_LEAST_CAMERA, _MOST_CAMERA = -12.0, 5.0
_DOUBTED = 2.5  # what reports come down to, at a spot from which nobody has ever moved
_FADING = 0.4  # [1/s] of motion and of such reports

# The probabilities that a person looks like a thing, and a thing in a sound scan like a walker.
_ODD, _SLIPPED = 0.15, 0.05

# In a person's radii:
_STRIDE = 0.7
_SAME_PLACE = 0.32  # between two returns
_ANKLE, _CALF = 0.36, 0.5  # widths
_PROGRESS = 1.2  # from where it has been lately, for a track to be getting somewhere
_WALK = 4.0  # that only the camera has seen

_WIDTHS = 0.25  # σ of the logarithm of a leg's width, beyond those
_ONWARDS = 0.7  # the cosine of the most that a walker turns in a stride
STANDING = 0.6  # [s] without a stride
PLAIN = 8  # returns, which do not all come or go by chance


@kernel
def log_odds(track: PersonTrack) -> float:
    shape = 0.0 if track.walked else track.shape_evidence
    return _PRIOR + track.motion_evidence + track.camera_evidence + shape


@kernel
def probability_of_person(track: PersonTrack) -> float:
    return _logistic(log_odds(track))


@kernel
def _logistic(odds: float) -> float:
    return 1.0 / (1.0 + math.exp(-odds))


@kernel
def is_person(track: PersonTrack) -> bool:
    """The target is one, whatever it does."""
    return track.target > 0.5 or log_odds(track) > (_KEEPING if track.confirmed else _CONFIRMING)


@kernel
def weigh_motion(track: PersonTrack, image: RangeImage, body: Body, radius: float) -> None:
    """At each stride. People step onto open floor, leave it clear behind them, and keep going.

    A thing seems to move too, when a track hops among the legs of chairs or slides along a wall.
    But it lands where beams have ended before, and what it was is still there.
    """
    gone, there = _look_back(track, image, body, radius)
    step, before = body.centre - track.anchor, track.anchor - track.last_anchor
    stride = radius * (0.5 * _SAME_PLACE if gone == 1.0 else _STRIDE)  # A shuffle counts, if plain.
    if min(norm(step), norm(body.centre - track.last_anchor)) < stride:
        return
    onwards = before != 0j and dot(direction(step), direction(before)) > _ONWARDS
    log_ratio = _arrival(body, radius) + _CHANGE * (gone - there * (1.0 - gone))
    log_ratio += _GAIT * (int(onwards) + int(body.legs > 0))
    slipped = 1.0 if _may_be_a_glint(track, image, body, radius) else _slipped(image, body)
    _doubt(track, body.doubt)
    _add_motion(track, _tempered(log_ratio, slipped))
    track.last_anchor, track.anchor, track.strode = track.anchor, body.centre, image.time
    _mark(track, image, body)
    track.walked = bool(track.walked) or track.motion_evidence > _CONFIRMING - _PRIOR


@kernel
def weigh_arrival(track: PersonTrack, image: RangeImage, body: Body, radius: float) -> None:
    """To appear on open floor, and stand free, is like a stride onto it."""
    evidence = _tempered(_arrival(body, radius), _slipped(image, body))
    track.motion_evidence = max(evidence, 0.0) if body.fresh else 0.0
    _mark(track, image, body)


@kernel
def _slipped(image: RangeImage, body: Body) -> float:
    """The probability that a thing looks like a walker: the pose has slipped, or it flickers."""
    return _SLIPPED + image.misfit + image.dropout * max(1.0 - body.returns / PLAIN, 0.0)


@kernel
def _tempered(log_ratio: float, slipped: float) -> float:
    """The log-likelihood ratio, if with the probability `slipped` a thing looks like a walker."""
    ratio = _ODD + (1.0 - _ODD) * math.exp(log_ratio)
    return math.log(ratio / (1.0 + min(slipped, 1.0) * (ratio - 1.0)))


@kernel
def _arrival(body: Body, radius: float) -> float:
    """What few beams meet, or is thinner than an ankle, may have been there and been missed."""
    plain = min(body.fresh / PLAIN, 1.0)
    opened = max(body.proven * min(body.returns / WELL_SEEN, 1.0), plain)
    floor = opened - 0.5 * body.closed * (1.0 - plain)  # People who shuffle close the floor too.
    return _CHANGE * floor + _fit_of_width(min(body.width / radius, _ANKLE))


@kernel
def _look_back(
    track: PersonTrack, image: RangeImage, body: Body, radius: float
) -> tuple[float, bool]:
    """How surely, from 0 to 1, a part has gone since the last stride, and whether one has not."""
    gone, there = 0.0, False
    for i in range(2):
        point, returns = load(Mark, track.marks[i])
        found = look_for(image, point, _SAME_PLACE * radius)
        gone = max(gone, min(returns / PLAIN, 1.0) * (found == GONE))
        covered = (
            body.count == 1 and norm(point - body.centre) < 0.5 * body.width + _SAME_PLACE * radius
        )
        there |= found == THERE and returns > 0 and not covered
    return gone, there


@kernel
def _mark(track: PersonTrack, image: RangeImage, body: Body) -> None:
    track.marks[0], track.marks[1], track.seen_from = body.marks[0], body.marks[1], image.eye


@kernel
def _may_be_a_glint(track: PersonTrack, image: RangeImage, body: Body, radius: float) -> bool:
    """Glass returns only the beams that meet it squarely, so a spot on it keeps abreast."""
    step, sight = body.centre - track.anchor, direction(body.centre - image.eye)
    abreast = norm(step - (image.eye - track.seen_from)) < 0.5 * norm(step)
    squarely = abs(dot(direction(step), sight)) < 1.0 - _ONWARDS
    return abreast and squarely and body.width < radius and body.legs < 2


@kernel
def _doubt(track: PersonTrack, doubt: float) -> None:
    """With this probability the track has passed to something else, of which nothing is known."""
    person = (1.0 - doubt) * _logistic(_PRIOR + track.motion_evidence) + doubt * _logistic(_PRIOR)
    track.motion_evidence = math.log(person / (1.0 - person)) - _PRIOR
    if doubt > 0.5:
        track.walked, track.first_position = False, track.motion.position


@kernel
def weigh_return(track: PersonTrack, body: Body) -> None:
    """A track that comes back by a few returns, or on closed floor, may have found a thing."""
    if body.openness < 0.5 or body.returns < WELL_SEEN:
        track.motion_evidence = min(track.motion_evidence, 0.0)
        track.camera_evidence = min(track.camera_evidence, 0.0)
        track.walked, track.first_position = False, body.centre


@kernel
def weigh_width(track: PersonTrack, body: Body, share: float, radius: float, legs: bool) -> None:
    """A second look shows the same again, so its mean width counts once. `share` is this scan's."""
    track.width += (share if track.width else 1.0) * (body.width - track.width)
    fit = _fit_of_width(track.width / radius if legs else min(track.width / radius, _CALF))
    track.shape_evidence = _tempered(fit, 0.0)


@kernel
def _fit_of_width(width: float) -> float:
    """The log-likelihood of a leg so many radii wide, less that of the likeliest."""
    return -0.5 * (math.log(width / clamp(width, _ANKLE, _CALF)) / _WIDTHS) ** 2


@kernel
def weigh_miss(track: PersonTrack, passed: float, elapsed: float) -> None:
    """Of a scan that gave it no return, and whose beams `passed` through it so strongly."""
    track.absence += elapsed * passed
    _add_motion(track, passed * math.log(_ODD))


@kernel
def _add_motion(track: PersonTrack, evidence: float) -> None:
    track.motion_evidence = clamp(track.motion_evidence + evidence, _LEAST_MOTION, _MOST_MOTION)


@kernel
def weigh_report(track: PersonTrack, time: float, reported: bool, radius: float) -> None:
    """A detector that takes a bin for a person does so every time, so repeats prove little."""
    if reported:
        track.first_sighted = min(track.first_sighted, time)
        moved = norm(track.motion.position - track.first_position) > _WALK * radius
        track.walked = bool(track.walked) or (moved and track.camera_evidence > _DOUBTED)
    most = _MOST_CAMERA - (not track.walked) * _FADING * max(time - track.first_sighted, 0.0)
    evidence = track.camera_evidence + (_REPORT if reported else _NO_REPORT)
    track.camera_evidence = clamp(evidence, _LEAST_CAMERA, max(most, _DOUBTED))


@kernel
def fade(track: PersonTrack, time: float, dt: float) -> None:
    """Whatever stands still for long enough may have been put down there."""
    if time - track.strode > STANDING and track.motion_evidence > 0.0:
        track.motion_evidence = max(track.motion_evidence - _FADING * dt, 0.0)
    if time - track.sighted > 1.0 and track.camera_evidence > _DOUBTED:
        track.camera_evidence -= _FADING * dt


@kernel
def is_getting_on(tracks: Tracks, track: PersonTrack) -> bool:
    return norm(track.last_position - track.home) > _PROGRESS * tracks.radius


@kernel
def may_be_walking(tracks: Tracks, track: PersonTrack) -> bool:
    """Its returns are then not counted as hits, or a walker would draw a wall as they go."""
    moving = tracks.time - (track.strode if is_getting_on(tracks, track) else track.born) < STANDING
    return (
        moving and (track.motion_evidence >= 0.0 or bool(track.confirmed))
    ) or track.target > 0.5


@kernel
def is_reported(track: PersonTrack) -> bool:
    """Whether agents are told of it. They should keep clear of whatever may be a person."""
    evidence = max(track.motion_evidence - _REPORT, track.camera_evidence) > 0.0
    leg = track.leg and (
        track.motion_evidence > 0.0 or not track.settled
    )  # Else it is an obstacle.
    return bool(track.alive) and bool(track.confirmed or evidence or track.intruder or leg)
