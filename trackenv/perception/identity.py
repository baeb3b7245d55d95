"""Who the target is: a probability for each track, and one that it is none of them.

Continuity keeps the probability with a track. Likeness scores weigh it by Bayes' rule. It seeps
between tracks that could have been mixed up, and a little to all, so no mistake is for ever.
"""

import math

from trackenv.compiled import kernel, load, store
from trackenv.geometry.plane import clamp, dot
from trackenv.perception.messages import NO_LIKENESS
from trackenv.perception.tracks import (
    COASTING,
    Motion,
    Track,
    Tracks,
    position_at,
    slowed,
    unseen_for,
)

_MIX_UP = 1.0  # [1/s] the rate at which two tracks swap, when they coincide
_DOUBT = 0.002  # [1/s] at which the target may be someone else, for no reason
_RETURN = 0.08  # [1/s] at which a missing target may turn out to be someone in sight
_MOST_EVIDENCE = 6.0
_SURE_ENOUGH = 0.6  # to end a search
_OVERLAP, _TWINS = 0.05, 1.0  # [s] for which two tracks of one person may both be measured
_LONGEST_WALK = 6.0  # [s]
_FIRST_STEPS = 0.7  # [s] in sight, over which a velocity is weighed once
# How many new people turn up in an area of a second's walk squared: always, and for each in sight.
_STRANGERS, _CROWDING = 0.002, 0.05
_CROWDING_TIME, _EVIDENCE_TIME = 10.0, 4.0  # [s] that each is remembered for


@kernel
def weigh_likeness(tracks: Tracks, track: Track, likeness: float, separation: float) -> None:
    """The log-odds are linear in the score, so that no one score can outweigh several."""
    evidence = 3.2 * separation * (clamp(likeness, 0.0, 1.0) - NO_LIKENESS)
    track.evidence = clamp(track.evidence + evidence, -_MOST_EVIDENCE, _MOST_EVIDENCE)
    track.target *= math.exp(evidence)


@kernel
def inherit(tracks: Tracks, heir: Track) -> None:
    """A newly confirmed track takes a share from each that vanished, and could have got there."""
    for i in range(-1, tracks.count):
        source = tracks.missing if i < 0 else tracks.each[i]
        vanished = tracks.time - unseen_for(tracks, source) < heir.born + _OVERLAP
        if i < 0 or (source.alive and source.confirmed and vanished):
            _move(source, heir, _could_be(tracks, source, heir))


@kernel
def question(tracks: Tracks, track: Track, time: float, seen: complex) -> None:
    """Before a measurement is used: after a gap, it may be of someone else who was hidden too."""
    gap = time - max(track.scanned, track.sighted)
    if not track.confirmed or gap < COASTING:
        return
    track.found, track.evidence = tracks.time, 0.0
    own = _density(tracks, track, time, seen)
    others = _rivals(tracks, time, seen) - own + _strangers(tracks) * min(gap, 1.0)
    if track.target > tracks.missing.target:
        _remember(tracks, track)
    _move(track, tracks.missing, others / (own + others + 1e-12))
    for i in range(tracks.count):
        source = tracks.each[i]
        if source.found != track.found and _is_hidden(source, time):
            _move(source, track, _density(tracks, source, time, seen) / (own + others + 1e-12))


@kernel
def end_track(tracks: Tracks, index: int) -> None:
    track, missing = tracks.each[index], tracks.missing
    track.alive, last_seen = False, tracks.time - unseen_for(tracks, track)
    for i in range(tracks.count):  # One person may have had two tracks for a moment.
        twin = tracks.each[i]
        if twin.alive and twin.confirmed and -_TWINS < twin.born - last_seen < 0.0:
            _move(track, twin, _could_be(tracks, track, twin))
    if track.target > missing.target:
        _remember(tracks, track)
    _move(track, missing, 1.0)
    if tracks.chosen == index:
        tracks.chosen = -1


@kernel
def merge_tracks(tracks: Tracks, index: int, into: int) -> None:
    track, kept = tracks.each[index], tracks.each[into]
    _move(track, kept, 1.0)
    kept.confirmed, kept.sighted = (
        kept.confirmed or track.confirmed,
        max(kept.sighted, track.sighted),
    )
    track.alive, tracks.chosen = False, into if tracks.chosen == index else tracks.chosen


@kernel
def seep(tracks: Tracks, dt: float, has_likeness: bool, radius: float) -> None:
    """Let `dt` seconds pass."""
    missing, others = tracks.missing, 0.0
    _wander(tracks, dt)
    for i in range(tracks.count):
        track = tracks.each[i]
        if not (track.alive and track.confirmed):
            continue
        track.evidence *= math.exp(-dt / _EVIDENCE_TIME)
        others += 1.0 - track.target
        # Someone who was in sight along with the target is not it, unless they were mixed up.
        newcomer = track.found > tracks.time - unseen_for(tracks, missing)
        rate = _RETURN * (1.0 if newcomer else 0.1 * has_likeness)
        if 0.2 < tracks.time - track.found < 0.2 + _FIRST_STEPS:
            track.target *= _keeps_course(tracks, track) ** (dt / _FIRST_STEPS)
        _move(missing, track, dt * rate * _could_be(tracks, missing, track))
        if track.target > 0.01:
            _move(track, missing, dt * _DOUBT * has_likeness)
            _mix(tracks, i, dt, has_likeness, radius)
    tracks.crowding += min(dt / _CROWDING_TIME, 1.0) * (others - tracks.crowding)


@kernel
def choose(tracks: Tracks) -> None:
    """Normalise, and take the likeliest for the target if it is clearly so."""
    total = tracks.missing.target
    for i in range(tracks.count):
        total += tracks.each[i].target
    if total <= 0.0:  # Nobody is being followed.
        return
    tracks.missing.target /= total
    for i in range(tracks.count):
        tracks.each[i].target /= total
    most = 1.5 * chosen_track(tracks).target
    for i in range(-1, tracks.count):
        chance = tracks.missing.target if i < 0 else tracks.each[i].target
        if chance > most and (i < 0 or chance > _SURE_ENOUGH or tracks.chosen >= 0):
            tracks.chosen, most = i, chance
    best = chosen_track(tracks)
    if tracks.chosen >= 0 and best.target > 0.9 and best.evidence >= 0.0:
        _remember(tracks, best)


@kernel
def chosen_track(tracks: Tracks) -> Track:
    return tracks.missing if tracks.chosen < 0 else tracks.each[tracks.chosen]


@kernel
def _remember(tracks: Tracks, track: Track) -> None:
    missing = tracks.missing
    store(missing.motion, load(Motion, track.motion))
    missing.last_position, tracks.course = track.last_position, track.motion.velocity
    missing.scanned, missing.sighted = track.scanned, max(track.sighted, missing.sighted)


@kernel
def _wander(tracks: Tracks, dt: float) -> None:
    """Nobody keeps their course for long: the missing target slows, and its spread grows."""
    position, velocity, variance, _, _ = slowed(load(Motion, tracks.missing.motion), dt)
    speed = tracks.top_speed
    spread = min(math.sqrt(variance) + 0.5 * speed * dt, 4.0 * speed)
    store(
        tracks.missing.motion, Motion(position + velocity * dt, velocity, spread**2, 0.0, speed**2)
    )


@kernel
def _could_be(tracks: Tracks, source: Track, track: Track) -> float:
    """The probability that `track` is the unseen `source`, and not one more passer-by."""
    # It walked on as predicted, or else it is anywhere within a walk of where it was last seen.
    reach = tracks.top_speed * (0.5 + 0.8 * min(unseen_for(tracks, source), _LONGEST_WALK))
    offset = (track.motion.position - source.last_position) / reach
    anywhere = 1.0 / (math.pi * reach**2 * (1.0 + dot(offset, offset) ** 3))
    offset = track.motion.position - source.motion.position
    variance = source.motion.position_variance + track.motion.position_variance
    onwards = math.exp(-0.5 * dot(offset, offset) / variance) / (math.tau * variance)
    own = 0.5 * (anywhere + onwards) * math.exp(track.evidence)
    return own / (own + _strangers(tracks))


@kernel
def _strangers(tracks: Tracks) -> float:
    """How many new people turn up in a square metre."""
    return (_STRANGERS + _CROWDING * tracks.crowding) / tracks.top_speed**2


@kernel
def _rivals(tracks: Tracks, time: float, place: complex) -> float:
    """How many of those who have just gone out of sight are there, in a square metre."""
    total = 0.0
    for i in range(tracks.count):
        if _is_hidden(tracks.each[i], time):
            total += _density(tracks, tracks.each[i], time, place)
    return total


@kernel
def _is_hidden(track: Track, time: float) -> bool:
    return (
        bool(track.alive and track.confirmed)
        and time - max(track.scanned, track.sighted) >= COASTING
    )


@kernel
def _density(tracks: Tracks, track: Track, time: float, place: complex) -> float:
    position, variance = position_at(tracks, track, time)
    variance += (0.1 * tracks.top_speed) ** 2
    return math.exp(-0.5 * dot(place - position, place - position) / variance) / (
        math.tau * variance
    )


@kernel
def _keeps_course(tracks: Tracks, track: Track) -> float:
    """How much likelier its velocity is for the target than for a stranger."""
    change, spread = (track.motion.velocity - tracks.course) / tracks.top_speed, 0.35
    kept = 0.8 * math.exp(-unseen_for(tracks, tracks.missing) / _LONGEST_WALK)
    return 1.0 - kept + kept * math.exp(-0.5 * dot(change, change) / spread**2) / (2.0 * spread**2)


@kernel
def _mix(tracks: Tracks, index: int, dt: float, has_likeness: bool, radius: float) -> None:
    track = tracks.each[index]
    for i in range(tracks.count):
        other = tracks.each[i]
        if i != index and other.alive and other.confirmed:
            offset = other.motion.position - track.motion.position
            variance = track.motion.position_variance + other.motion.position_variance
            near = math.exp(-0.5 * dot(offset, offset) / (2.0 * variance + 0.5 * radius**2))
            _move(track, other, dt * (_MIX_UP * near + 0.1 * _DOUBT * has_likeness))


@kernel
def _move(source: Track, destination: Track, share: float) -> None:
    moved = source.target * min(share, 1.0)
    source.target, destination.target = source.target - moved, destination.target + moved
