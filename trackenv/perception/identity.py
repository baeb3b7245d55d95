"""Who the target is: a probability for everyone, in sight or hidden. docs/method.md has the model.

Continuity keeps the probability with a track, and likeness scores weigh it by Bayes' rule. Someone
who hides takes theirs along, and whoever comes into sight takes over from those whom they may be.
It seeps between tracks that could have been mixed up, so no mistake is for ever.
"""

import math

from trackenv.compiled import kernel, load, scratch, store
from trackenv.geometry.plane import clamp, dot
from trackenv.perception.evidence import probability_of_person
from trackenv.perception.hidden_people import (
    STRAY,
    HiddenPeople,
    density_of,
    hidden_share,
    hide,
    slip,
)
from trackenv.perception.hidden_target import find_likeliest_place
from trackenv.perception.hypotheses import MOST_HIDDEN, move, pour, weigh_newcomer
from trackenv.perception.messages import NO_LIKENESS
from trackenv.perception.tracks import MotionEstimate, PersonTrack, Tracks

_ODDS_PER_SCORE = 4.0  # in log-odds
_MOST_EVIDENCE = 6.0
_UNLIKE = -1.0  # log-odds
_EVIDENCE_TIME = 4.0  # [s] that each is remembered for
_SCORED_TIME = 60.0
_CROWDING_TIME = 15.0
_MIX_UP = 1.0  # [1/s] the rate at which two tracks swap, when they coincide
_DOUBT = 0.002  # [1/s] at which the target may be someone else, for no reason
_SLIPPING = 0.01  # [1/s] at which the target slips away from their track
_JOSTLING = 0.05  # and for each person beside them
_FORGETTING = 0.3
_TURNING_UP = 0.3
# How many there are in a second's walk squared: unknown people, and more for each in sight; things.
_STRANGERS = 0.0004
_CROWDING = 0.02
_THINGS = 0.02
_LOOKALIKES = 0.02
_CLUTTER = 0.5
_ALONE = 10.0
_WORTH = 0.001
_DENIED = 0.3
_CERTAIN = 0.95
NEW = 0.25  # [s] in sight, after which a velocity is known
_PEAK = 0.7
_HYSTERESIS = 1.3
# To be sure of a track, and to stay so. Where a look can settle a doubt, it waits for one.
_SURE, _SURE_BY_LIKENESS = (0.6, 0.5), (0.85, 0.6)
_WORTH_PLACING = 0.1
_RULED_OUT = 0.2  # a probability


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
def release(tracks: Tracks, hidden: HiddenPeople, track: PersonTrack) -> None:
    """It has gone out of sight, so whoever it measures next may be someone else."""
    there = _CERTAIN * (1.0 if track.confirmed else probability_of_person(track))
    if track.confirmed or track.target > _WORTH:
        hide(hidden, tracks, track, there)
    track.hidden, track.identified, track.likeness, track.target = True, False, 0.0, 0.0


@kernel
def reappear(
    tracks: Tracks, hidden: HiddenPeople, track: PersonTrack, time: float, seen: complex
) -> None:
    """Before a track takes a measurement."""
    if track.hidden:
        track.hidden, track.found, track.since = False, time - NEW, time


@kernel
def identify(tracks: Tracks, hidden: HiddenPeople, track: PersonTrack) -> None:
    """Someone has come into sight: one of the hidden people, a stranger, or a thing."""
    densities, stray = scratch(float, MOST_HIDDEN), hidden.each[STRAY]
    normalise(tracks, hidden)
    track.there = stray.there
    for j in range(MOST_HIDDEN):
        person, densities[j] = hidden.each[j], 0.0
        if person.count:
            densities[j] = density_of(hidden, j, tracks, track)
            pour(person, track, person.target * densities[j] * math.exp(track.likeness))
    things = _things(tracks, track)
    unknown = things + (_STRANGERS + _CROWDING * tracks.crowding) / tracks.top_speed**2
    track.rivals = 0.0
    for j in range(MOST_HIDDEN):
        chance = hidden.each[j].target
        track.rivals += chance * weigh_newcomer(hidden.each[j], densities, unknown)
    for i in range(tracks.count):
        other, chance = tracks.each[i], tracks.each[i].target
        if is_identified(other):
            track.rivals += chance * weigh_newcomer(other, densities, unknown)
    track.rivals = max(track.rivals, unknown)
    track.people, track.identified, hidden.changed = track.rivals - things, True, True
    normalise(tracks, hidden)


@kernel
def is_identified(track: PersonTrack) -> bool:
    return bool(track.alive and track.identified)


@kernel
def weigh_personhood(tracks: Tracks, track: PersonTrack) -> None:
    """Its claim was made against things too, and follows the evidence on whether it is one."""
    rivals = track.people + _things(tracks, track)
    track.target, track.rivals = track.target * track.rivals / rivals, rivals


@kernel
def _things(tracks: Tracks, track: PersonTrack) -> float:
    """[1/m²] the density of things that would have given such a track."""
    odds = 1.0 / probability_of_person(track) - 1.0
    things = 0.0 if track.walked else _THINGS * odds + _LOOKALIKES
    return things * (1.0 + _CLUTTER * tracks.clutter) / tracks.top_speed**2


@kernel
def merge_tracks(tracks: Tracks, index: int, into: int) -> None:
    track, kept = tracks.each[index], tracks.each[into]
    move(track, kept, 1.0)
    if track.identified and not kept.identified:
        kept.there, kept.people, kept.rivals = track.there, track.people, track.rivals
        kept.identified = True
    kept.sighted, kept.walked = max(kept.sighted, track.sighted), kept.walked or track.walked
    kept.motion_evidence = max(kept.motion_evidence, track.motion_evidence)
    kept.camera_evidence = max(kept.camera_evidence, track.camera_evidence)
    track.alive, tracks.chosen = False, into if tracks.chosen == index else tracks.chosen


@kernel
def mix_identities(tracks: Tracks, hidden: HiddenPeople, dt: float) -> None:
    """Let `dt` seconds pass."""
    walkers, still, stray, best = 0, 0, hidden.each[STRAY], 0.0
    for i in range(tracks.count):
        track = tracks.each[i]
        if not track.alive or track.hidden:
            continue
        still += not track.walked
        if not (track.confirmed and track.identified):
            continue
        track.likeness *= math.exp(-dt / _EVIDENCE_TIME)
        walkers, best = walkers + track.walked, max(best, track.target * track.walked)
        if track.target > 0.01:
            company = _mix(tracks, i, dt, tracks.radius)
            slip(
                tracks,
                hidden,
                track,
                dt
                * (
                    _SLIPPING
                    + _JOSTLING * company
                    + _DENIED * (probability_of_person(track) < 0.01)
                ),
            )
        # A good likeness must be able to revive one who was ruled out.
        track.target += dt * _DOUBT * has_likeness(tracks) * (0.1 + tracks.missing.target)
    stray.target *= math.exp(-dt * _FORGETTING)
    for j in range(MOST_HIDDEN):
        hidden.each[j].target *= math.exp(
            -dt * best * _TURNING_UP / (1.0 + _ALONE * tracks.crowding)
        )
    tracks.watched = min(tracks.watched + dt, _CROWDING_TIME)
    tracks.crowding += min(dt / tracks.watched, 1.0) * (max(walkers - 1, 0) - tracks.crowding)
    tracks.clutter += min(dt / tracks.watched, 1.0) * (still - tracks.clutter)
    tracks.missing.motion.position += dt * tracks.missing.motion.velocity  # type: ignore[misc]


@kernel
def is_unsure(tracks: Tracks) -> bool:
    """Whether someone in sight may be the target, or is taken for them against the likeness."""
    if tracks.chosen >= 0:
        return chosen_track(tracks).likeness < _UNLIKE or not tracks.sure
    return 0.0 < tracks.missing.target < 1.0 - _RULED_OUT


@kernel
def normalise(tracks: Tracks, hidden: HiddenPeople) -> bool:
    """Gives whether anybody is being followed."""
    total = tracks.missing.target = hidden_share(hidden)
    for i in range(tracks.count):
        total += tracks.each[i].target
    if total > 0.0:
        tracks.missing.target /= total
        for j in range(MOST_HIDDEN):
            hidden.each[j].target /= total
        for i in range(tracks.count):
            tracks.each[i].target /= total
    return total > 0.0


@kernel
def choose(tracks: Tracks, hidden: HiddenPeople) -> None:
    """Take the likeliest track or hiding place for the target's."""
    if not normalise(tracks, hidden):
        return
    missing = tracks.missing
    if hidden.changed and missing.target > _WORTH_PLACING:
        find_likeliest_place(hidden, tracks)
    before, most = tracks.chosen, missing.target * hidden.peak * _PEAK
    tracks.chosen, most = -1, most * (_HYSTERESIS if before < 0 else 1.0)
    for i in range(tracks.count):
        track = tracks.each[i]
        merit = track.target * (_HYSTERESIS if i == before else 1.0)
        if merit > most:
            tracks.chosen, most = i, merit
    best = chosen_track(tracks)
    to_be, to_stay = _SURE_BY_LIKENESS if has_likeness(tracks) else _SURE
    stays = tracks.sure and tracks.chosen == before
    tracks.sure = tracks.chosen >= 0 and best.target > (to_stay if stays else to_be)
    if missing.target <= _WORTH_PLACING:
        store(missing.motion, load(MotionEstimate, best.motion))
    if tracks.sure:
        missing.scanned = max(best.scanned, best.sighted)
    if tracks.sure and best.likeness >= 0.0:
        missing.sighted = max(best.sighted, missing.sighted)


@kernel
def chosen_track(tracks: Tracks) -> PersonTrack:
    return tracks.missing if tracks.chosen < 0 else tracks.each[tracks.chosen]


@kernel
def _mix(tracks: Tracks, index: int, dt: float, radius: float) -> float:
    """Also gives how many others are right beside it."""
    track, company = tracks.each[index], 0.0
    for i in range(tracks.count):
        other = tracks.each[i]
        if i != index and other.confirmed and is_identified(other):
            offset = other.motion.position - track.motion.position
            variance = track.motion.position_variance + other.motion.position_variance
            near = math.exp(-0.5 * dot(offset, offset) / (2.0 * variance + 0.5 * radius**2))
            move(track, other, dt * _MIX_UP * near)
            company += dot(offset, offset) < (3.2 * radius) ** 2
    return company
