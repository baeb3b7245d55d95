"""Who the target is: a probability for each track in sight, and one that they are hidden.

Continuity keeps the probability with a track, and likeness scores weigh it by Bayes' rule. When a
track goes out of sight, its probability passes to the particles, and whoever comes into sight may
claim it. It seeps between tracks that could have been mixed up, so no mistake is for ever.
"""

import math

from trackenv.compiled import kernel, load, store
from trackenv.geometry.plane import clamp, dot, norm
from trackenv.perception.evidence import has_travelled, is_under_way
from trackenv.perception.hidden_target import (
    BLUR,
    HiddenTargetBelief,
    WalkerState,
    density_at,
    hide,
)
from trackenv.perception.messages import NO_LIKENESS
from trackenv.perception.tracks import MotionEstimate, PersonTrack, Tracks, position_at, unseen_for

_MIX_UP = 1.0  # [1/s] the rate at which two tracks swap, when they coincide
_DOUBT = 0.002  # [1/s] at which the target may be someone else, for no reason
# [1/s] at which the target slips away from their track: unaided, and for each person beside them
_SLIPPING, _JOSTLING = 0.01, 0.2
_ODDS_PER_SCORE, _MOST_EVIDENCE = 3.2, 6.0  # in log-odds
# So many keep their velocity while hidden, to within this share of the top speed.
_STEADY, _SWERVE = 0.7, 0.35
# To end a search, and to keep a track. Where a look can settle a doubt, it takes nobody till then.
_SURE_ENOUGH, _SURE_ENOUGH_BY_LIKENESS = (0.6, 0.0), (0.85, 0.6)
_TWINS = 1.0  # [s] for which two tracks of one person may both be measured
_LONGEST_WALK = 5.0  # [s] at top speed. People who could have gone farther seldom have.
ASTRAY = 0.05  # the probability that the particles have lost the target
_FIRST_STEPS = 0.5  # [s] in sight, over which a velocity is weighed once
# How many people hide in an area of a second's walk squared: always, and for each in sight.
_STRANGERS, _CROWDING = 0.0001, 0.008
_LEARNING_TIME = 2.0  # [s] in which a rise in that number is believed
_STRAYING, _STRAYING_TIME = (
    0.3,
    5.0,
)  # what `ASTRAY` grows to while the target is unseen, and in how long [s]
_STOOD_THERE = 0.01  # the weight of the claim of a place that was taken before they could get there
_DASH, _NEXT_TO = 1.5, 4.0  # top speeds, and radii, that this allows for
_TURNING_UP = 1.0  # [1/s] at which a lone candidate gains, for as long as nobody else turns up
_ALONE = 30.0  # The inverse of the crowding that halves that rate for a walker.
_ELSEWHERE = 1.5  # radii from where a track was last measured
_RULED_OUT = 0.1  # a probability
_UNLIKE = -1.0  # log-odds
_DENIED = 0.01  # the probability of a person, below which the target slips from a track at 1/s
_HOPPED = 0.3  # the weight of things, against a newcomer who seems to have taken a step
_DOUBLE = 0.3  # the density, in the units of `_STRANGERS`, of tracks that are not who they seem
_NEVER_WALKED = 0.85  # the most probability that such a track holds, unless its likeness is good
_CROWDING_TIME, _EVIDENCE_TIME, _SCORED_TIME = 40.0, 4.0, 60.0  # [s] that each is remembered for


@kernel
def has_likeness(tracks: Tracks) -> bool:
    """Whether the camera tells people apart. Many do not, whatever the scenario says."""
    return tracks.time - tracks.scored < _SCORED_TIME


@kernel
def weigh_likeness(tracks: Tracks, track: PersonTrack, likeness: float, separation: float) -> None:
    """The log-odds are linear in the score, and bounded, so that no one score is proof."""
    evidence = _ODDS_PER_SCORE * separation * (clamp(likeness, 0.0, 1.0) - NO_LIKENESS)
    evidence = clamp(evidence, -_MOST_EVIDENCE, _MOST_EVIDENCE)
    track.likeness = clamp(track.likeness + evidence, -_MOST_EVIDENCE, _MOST_EVIDENCE)
    track.target *= math.exp(evidence)
    if evidence != 0.0:
        tracks.scored = tracks.time


@kernel
def release(tracks: Tracks, hidden: HiddenTargetBelief, track: PersonTrack) -> None:
    """It has gone out of sight, so whoever it measures next may be someone else."""
    missing, last_seen = tracks.missing, max(track.scanned, track.sighted)
    for i in range(tracks.count):  # One person may have had two tracks for a moment.
        twin = tracks.each[i]
        recent = twin.found > last_seen - _TWINS and unseen_for(tracks, twin) < tracks.gap
        if twin.alive and twin.confirmed and recent and twin.found != track.found:
            own = _density(tracks, track, tracks.time, twin.motion.position)
            own *= math.exp(min(twin.likeness, 0.0))
            own *= norm(twin.motion.position - track.motion.position) < _NEXT_TO * tracks.radius
            _move(track, twin, own / (own + _strangers(tracks, tracks.crowding)))
    track.released, track.hidden, track.likeness = min(track.target, 1.0), True, 0.0
    if track.target > missing.target:
        _remember(tracks, track)
    slip(tracks, hidden, track, 1.0)


@kernel
def slip(tracks: Tracks, hidden: HiddenTargetBelief, track: PersonTrack, share: float) -> None:
    """So much of its probability passes to the particles."""
    amount = share * track.target
    if amount > 0.0:
        last = WalkerState(track.motion.position, track.motion.velocity)
        hide(hidden, last, amount / (amount + tracks.missing.target + 1e-4))
        _move(track, tracks.missing, share)


@kernel
def assign_identity(
    tracks: Tracks,
    hidden: HiddenTargetBelief,
    track: PersonTrack,
    time: float,
    seen: complex,
    since: float,
) -> None:
    """Someone has come into sight: the target, one of those who just hid, or a stranger.

    Something has been at their place `since` then.
    """
    own, track.target_course = density_at(hidden, seen)
    rivals, course, held = 1e-12, 0j, 0.0
    for i in range(tracks.count):
        other = tracks.each[i]
        if other.alive and other.hidden:
            density = (1.0 - other.released) * _density(tracks, other, time, seen)
            rivals, course = rivals + density, course + density * other.motion.velocity
        held += other.target * is_under_way(tracks, other)
        beside = norm(other.motion.position - track.first_position) < _NEXT_TO * tracks.radius
        track.kin = bool(track.kin) or (beside and other.target > 0.5)
    # While the target's track walks on, this being the target would leave a stranger there instead.
    others = rivals + _strangers(tracks, tracks.crowding) + held * _DOUBLE / tracks.top_speed**2
    things = _strangers(tracks, tracks.lookalikes + 1.0 - tracks.missing.target)
    things *= 0.0 if track.travelled else _HOPPED if track.walked else 1.0
    track.discount, others = others / (others + things), others + things
    track.rival_course, track.rivalry = course / rivals, rivals / others
    straying = _STRAYING * min(unseen_for(tracks, tracks.missing) / _STRAYING_TIME, 1.0)
    astray = max(ASTRAY / (ASTRAY + hidden.unfound), straying)
    own += astray * (_anywhere(tracks, seen) - own)
    spare = since - tracks.time + unseen_for(tracks, tracks.missing)  # [s] to get there in
    way = norm(seen - tracks.missing.last_position) - _NEXT_TO * tracks.radius
    if spare < -_TWINS or way > _DASH * tracks.top_speed * max(spare, 0.0):
        own *= _STOOD_THERE
    track.target += tracks.missing.target * math.exp(track.likeness) * own * track.person / others
    track.found, track.hidden = tracks.time, False


@kernel
def reappear(
    tracks: Tracks, hidden: HiddenTargetBelief, track: PersonTrack, time: float, seen: complex
) -> None:
    """Before a track takes a measurement."""
    if not track.hidden:
        return
    moved = norm(seen - track.last_position) > _ELSEWHERE * tracks.radius
    if moved and not has_likeness(tracks):  # It may have coasted onto a thing.
        track.first_position, track.travelled = seen, False
    assign_identity(tracks, hidden, track, time, seen, time)


@kernel
def merge_tracks(tracks: Tracks, index: int, into: int) -> None:
    track, kept = tracks.each[index], tracks.each[into]
    _move(track, kept, 1.0)
    kept.sighted, kept.walked = max(kept.sighted, track.sighted), kept.walked or track.walked
    kept.travelled = bool(kept.travelled or track.travelled)
    kept.motion_evidence = max(kept.motion_evidence, track.motion_evidence)
    kept.camera_evidence = max(kept.camera_evidence, track.camera_evidence)
    track.alive, tracks.chosen = False, into if tracks.chosen == index else tracks.chosen


@kernel
def mix_identities(tracks: Tracks, hidden: HiddenTargetBelief, dt: float) -> None:
    """Let `dt` seconds pass."""
    missing, others, things, scored = tracks.missing, 0.0, 0.0, has_likeness(tracks)
    for i in range(tracks.count):
        track = tracks.each[i]
        if not (track.alive and track.confirmed) or track.hidden:
            continue
        track.likeness *= math.exp(-dt / _EVIDENCE_TIME)
        if not track.travelled and has_travelled(tracks, track):
            track.target, track.travelled = track.target / track.discount, True
        if not scored:
            _prefer_a_walker(tracks, i, dt)
        # Whoever walks may yet be the target, unless someone else has a better claim.
        others += track.travelled * (1.0 - track.target) if scored else is_under_way(tracks, track)
        things += track.target < _RULED_OUT and not track.travelled
        if 0.15 < tracks.time - track.found < 0.15 + _FIRST_STEPS:
            track.target *= _keeps_course(tracks, track) ** (dt / _FIRST_STEPS)
        if track.target > 0.01:
            company = _mix(tracks, i, dt, tracks.radius)
            slip(
                tracks,
                hidden,
                track,
                dt * (_SLIPPING + _JOSTLING * company + (track.person < _DENIED)),
            )
        if not track.walked and track.likeness < 2.0 and track.target > _NEVER_WALKED:
            _move(track, missing, 1.0 - _NEVER_WALKED / track.target)
        missing.target *= math.exp(
            -dt * track.target * _TURNING_UP / (1.0 + 10.0 * tracks.crowding)
        )
        # A good likeness must be able to revive one who was ruled out.
        _move(missing, track, dt * _DOUBT * scored)
    tracks.crowding, tracks.lookalikes = (
        _learned(tracks.crowding, others if scored else max(others - 1.0, 0.0), dt),
        _learned(tracks.lookalikes, things, dt),
    )


@kernel
def _prefer_a_walker(tracks: Tracks, index: int, dt: float) -> None:
    """Where nobody else is about, whoever walks has a better claim than what may be a thing."""
    track, missing = tracks.each[index], tracks.missing
    if not is_under_way(tracks, track):
        return
    share = (
        dt * _TURNING_UP * math.exp(-track.apart / _FIRST_STEPS) / (1.0 + _ALONE * tracks.crowding)
    )
    for i in range(tracks.count):
        other = tracks.each[i]
        if i != index and is_under_way(tracks, other):
            track.apart += dt * other.target
        elif i != index and (track.kin or not other.travelled):
            _move(other, track, share)
    way = norm(track.motion.position - missing.last_position) - _NEXT_TO * tracks.radius
    if way < tracks.top_speed * unseen_for(tracks, missing):
        _move(missing, track, share)


@kernel
def _learned(lately: float, now: float, dt: float) -> float:
    share = min(dt / (_LEARNING_TIME if now > lately else _CROWDING_TIME), 1.0)
    return max(lately + share * (now - lately), 0.0)


@kernel
def is_unsure(tracks: Tracks) -> bool:
    """Whether someone in sight may be the target, or is taken for them against the likeness."""
    if tracks.chosen >= 0:
        return (
            chosen_track(tracks).likeness < _UNLIKE or chosen_track(tracks).target < _SURE_ENOUGH[0]
        )
    return 0.0 < tracks.missing.target < 1.0 - 2.0 * _RULED_OUT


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
    to_take, to_keep = _SURE_ENOUGH_BY_LIKENESS if has_likeness(tracks) else _SURE_ENOUGH
    if chosen_track(tracks).hidden or chosen_track(tracks).target < to_keep:
        tracks.chosen = -1
    most = 1.5 * chosen_track(tracks).target
    for i in range(-1, tracks.count):
        chance = tracks.missing.target if i < 0 else tracks.each[i].target
        if chance > most and (i < 0 or chance > to_take or tracks.chosen >= 0):
            tracks.chosen, most = i, chance
    best = chosen_track(tracks)
    if tracks.chosen >= 0 and best.target > 0.9 and best.likeness >= 0.0:
        _remember(tracks, best)


@kernel
def chosen_track(tracks: Tracks) -> PersonTrack:
    return tracks.missing if tracks.chosen < 0 else tracks.each[tracks.chosen]


@kernel
def _remember(tracks: Tracks, track: PersonTrack) -> None:
    missing = tracks.missing
    store(missing.motion, load(MotionEstimate, track.motion))
    missing.last_position = track.last_position
    missing.scanned, missing.sighted = track.scanned, max(track.sighted, missing.sighted)


@kernel
def _anywhere(tracks: Tracks, place: complex) -> float:
    """The density of a target who is anywhere within a walk of where they were last seen."""
    reach = tracks.top_speed * (0.5 + 0.8 * unseen_for(tracks, tracks.missing))
    offset, area = (
        (place - tracks.missing.last_position) / reach,
        math.pi * min(reach, _LONGEST_WALK * tracks.top_speed) ** 2,
    )
    return 1.0 / (area * (1.0 + dot(offset, offset) ** 3))


@kernel
def _strangers(tracks: Tracks, in_sight: float) -> float:
    """How many unknown ones hide in a square metre, where so many have been in sight.

    That count has terms 1 − p, and between a likeness and `choose`, p may be above 1.
    """
    return (_STRANGERS + _CROWDING * max(in_sight, 0.0)) / tracks.top_speed**2


@kernel
def _density(tracks: Tracks, track: PersonTrack, time: float, place: complex) -> float:
    position, variance = position_at(tracks, track, time)
    variance += (BLUR * tracks.top_speed) ** 2
    return math.exp(-0.5 * dot(place - position, place - position) / variance) / (
        math.tau * variance
    )


@kernel
def _keeps_course(tracks: Tracks, track: PersonTrack) -> float:
    """How much likelier a newcomer's velocity is for the target than for someone else."""
    own = _fit((track.motion.velocity - track.target_course) / tracks.top_speed)
    rival = _fit((track.motion.velocity - track.rival_course) / tracks.top_speed)
    return own / (1.0 + track.rivalry * (rival - 1.0))


@kernel
def _fit(change: complex) -> float:
    """The density of a change of velocity, over that of a velocity of any kind."""
    kept = math.exp(-0.5 * dot(change, change) / _SWERVE**2) / (2.0 * _SWERVE**2)
    return 1.0 - _STEADY + _STEADY * kept


@kernel
def _mix(tracks: Tracks, index: int, dt: float, radius: float) -> float:
    """Also gives how many others are right beside it."""
    track, company = tracks.each[index], 0.0
    for i in range(tracks.count):
        other = tracks.each[i]
        if i != index and other.alive and other.confirmed and not other.hidden:
            offset = other.motion.position - track.motion.position
            variance = track.motion.position_variance + other.motion.position_variance
            near = math.exp(-0.5 * dot(offset, offset) / (2.0 * variance + 0.5 * radius**2))
            _move(track, other, dt * (_MIX_UP * near + 0.1 * _DOUBT * has_likeness(tracks)))
            company += dot(offset, offset) < (3.2 * radius) ** 2
    return company


@kernel
def _move(source: PersonTrack, destination: PersonTrack, share: float) -> None:
    moved = source.target * min(share, 1.0)
    source.target, destination.target = source.target - moved, destination.target + moved
