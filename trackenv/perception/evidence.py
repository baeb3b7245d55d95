"""What makes a track a person, a thing, or nothing at all. docs/method.md gives the model.

Its log-odds of being a person are a prior, plus the evidence of its motion and of the camera.
Each of the two is bounded and fades while it stands, so nothing is confirmed for ever.
"""

import math

from trackenv.compiled import kernel
from trackenv.geometry.plane import clamp, direction, dot, norm
from trackenv.perception.body import WELL_SEEN, Body
from trackenv.perception.floor import Floor, openness_at
from trackenv.perception.range_image import RangeImage, passes_disc
from trackenv.perception.tracks import PersonTrack, Tracks

# Log-odds:
_PRIOR = -3.0
_CONFIRMING, _KEEPING = 1.0, -0.2
_ARRIVING, _LEAVING = 1.5, 1.2  # for a stride onto open floor, and for one that leaves floor clear
_ONWARDS, _TWO_LEGS = 0.8, 1.0  # for one that keeps the course of the last, and for one on two legs
_MISS = -1.0  # for a scan that passes through it
_LEAST_MOTION, _MOST_MOTION = -2.0, 9.0
_HOPPING = 1.5  # the most for a few returns that have not got beyond a chair's legs
_REPORT, _NO_REPORT = 1.5, -0.5  # for a frame that shows it, and one that should have
_LEAST_CAMERA, _MOST_CAMERA = -12.0, 5.0
_DOUBTED = 2.5  # what reports come down to, at a spot from which nobody has ever moved
_FORGETTING, _DOUBTING = 0.4, 0.4  # [1/s] at which motion and such reports fade

# In a person's radii:
_STRIDE = 0.7
_PROGRESS = 1.2  # from where it has been lately, for a track to be getting somewhere
_CLEAR = 0.6  # round the place that it left
_CHAIR = 2.8
_WALK = 4.0  # that only the camera has seen

STANDING = 0.6  # [s] without a stride

PLAIN = 8  # returns
_FRESH = 0.7  # what floor that it has only just taken counts for, against open floor


@kernel
def log_odds(track: PersonTrack) -> float:
    return _PRIOR + track.motion_evidence + track.camera_evidence


@kernel
def probability_of_person(track: PersonTrack) -> float:
    return 1.0 / (1.0 + math.exp(-log_odds(track)))


@kernel
def is_person(track: PersonTrack) -> bool:
    """The target is one, whatever it does."""
    return track.target > 0.5 or log_odds(track) > (_KEEPING if track.confirmed else _CONFIRMING)


@kernel
def weigh_motion(
    track: PersonTrack, image: RangeImage, floor: Floor, body: Body, radius: float
) -> None:
    """People step onto floor that was open, leave it clear behind them, and keep going.

    A thing seems to move too, when the pose slips or a track hops among the legs of chairs. But it
    lands where beams have ended before, shows to few beams, flickers, and gets nowhere.
    """
    centre, stride = body.centre, _STRIDE * radius
    step, before = centre - track.anchor, track.anchor - track.last_anchor
    if min(norm(step), norm(centre - track.last_anchor)) < stride:
        return
    onwards = before != 0j and dot(direction(step), direction(before)) > 0.7 and not track.missed
    left, openness = passes_disc(image, track.last_anchor, _CLEAR * radius) > 0.0, _openness(body)
    evidence = _ARRIVING * max(openness, 0.0) + _LEAVING * left + _ONWARDS * onwards
    evidence += _TWO_LEGS * (body.legs > 1)
    if not _is_glint(track, image, body):
        _add_motion(track, evidence * _quality(body) * min(norm(step) / stride, 1.5))
    if not (onwards and body.free_ends == 2):
        _add_motion(track, _ARRIVING * min(openness, 0.0))
    if body.returns < PLAIN and openness_at(floor, track.last_anchor) < 0:
        _add_motion(track, -_LEAVING)
    thin = body.returns < WELL_SEEN * body.count and not body.legs
    if thin and not track.walked and norm(centre - track.first_position) < _CHAIR * radius:
        track.motion_evidence = min(track.motion_evidence, _HOPPING)
    elif not track.walked and openness <= 0.0:  # Only a stride onto open floor settles it.
        track.motion_evidence = min(track.motion_evidence, _CONFIRMING - _PRIOR)
    track.last_anchor, track.anchor, track.seen_from = track.anchor, centre, image.eye
    track.strode, track.missed = image.time, False
    track.walked = bool(track.walked) or track.motion_evidence > _CONFIRMING - _PRIOR


@kernel
def _is_glint(track: PersonTrack, image: RangeImage, body: Body) -> bool:
    """Glass returns only the beams that meet it squarely, so a spot on it keeps abreast."""
    step, sight = body.centre - track.anchor, direction(body.centre - image.eye)
    abreast = norm(step - (image.eye - track.seen_from)) < 0.5 * norm(step)
    return abreast and abs(dot(direction(step), sight)) < 0.3 and body.returns < PLAIN


@kernel
def weigh_arrival(track: PersonTrack, body: Body) -> None:
    """To appear on open floor is like a stride onto it."""
    track.motion_evidence = _ARRIVING * _quality(body) * max(body.openness, 0.0)


@kernel
def weigh_return(track: PersonTrack, body: Body) -> None:
    """A track that comes back by a few returns, or on closed floor, may have found a thing."""
    if _openness(body) < 0.5 or body.returns < WELL_SEEN:
        track.motion_evidence = min(track.motion_evidence, 0.0)


@kernel
def _quality(body: Body) -> float:
    """From 0 to 1. Things that few beams meet flicker, and what shows of a wall slides along it."""
    return min(body.returns / WELL_SEEN, 1.0) * (0.5 * body.free_ends) ** 2


@kernel
def _openness(body: Body) -> float:
    """Someone who shuffles about closes the floor. But nothing so plain appears by flickering."""
    plain = body.fresh >= max(PLAIN, 0.6 * body.returns) and body.free_ends == 2
    return max(body.openness, _FRESH if plain else -1.0)


@kernel
def weigh_miss(track: PersonTrack, passed: float, elapsed: float) -> None:
    """Of a scan that gave it no return, and whose beams `passed` through it so strongly."""
    track.absence += elapsed * passed
    if passed > 0.0:
        track.missed = True
        _add_motion(track, _MISS)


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
    most = _MOST_CAMERA - (not track.walked) * _DOUBTING * max(time - track.first_sighted, 0.0)
    evidence = track.camera_evidence + (_REPORT if reported else _NO_REPORT)
    track.camera_evidence = clamp(evidence, _LEAST_CAMERA, max(most, _DOUBTED))


@kernel
def fade(track: PersonTrack, time: float, dt: float) -> None:
    """Whatever stands still for long enough may have been put down there."""
    if time - track.strode > STANDING and track.motion_evidence > 0.0:
        track.motion_evidence = max(track.motion_evidence - _FORGETTING * dt, 0.0)
    if time - track.sighted > 1.0 and track.camera_evidence > _DOUBTED:
        track.camera_evidence -= (_FORGETTING if track.walked else _DOUBTING) * dt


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
    evidence = max(track.motion_evidence - _ARRIVING, track.camera_evidence) > 0.0
    leg = track.leg and (
        track.motion_evidence > 0.0 or not track.settled
    )  # Else it is an obstacle.
    return bool(track.alive) and bool(track.confirmed or evidence or track.intruder or leg)
