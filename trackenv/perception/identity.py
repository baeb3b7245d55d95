"""Who the target is: a probability for everyone, in sight or hidden. docs/method.md has the model.

Continuity keeps the probability with a track, and likeness scores weigh it by Bayes' rule. Someone
who hides takes theirs along, and whoever comes into sight takes over from those whom they may be.
"""

import math

from trackenv.compiled import kernel, scratch
from trackenv.geometry.plane import clamp
from trackenv.perception.evidence import probability_of_person
from trackenv.perception.hidden_people import (
    STRAY,
    HiddenPeople,
    density_of,
    hidden_share,
    hide,
    slip,
)
from trackenv.perception.hypotheses import MOST_HIDDEN, move, pour, weigh_newcomer
from trackenv.perception.messages import NO_LIKENESS
from trackenv.perception.tracks import PersonTrack, Tracks

NEW = 0.15  # [s] in sight, after which a newcomer's velocity tells something

_ODDS_PER_SCORE = 4.0  # the slope of the logit, at a score of a half
_MOST_EVIDENCE = 6.0  # in log-odds
_EVIDENCE_TIME = 4.0  # [s] for which scores are remembered,
_SCORED_TIME = 60.0  # that there were any,
_CENSUS_TIME = 15.0  # and how many were in sight
_CERTAIN = 0.95  # the probability that a confirmed track is anyone
_WORTH_KEEPING = 0.001  # of being the target, from which an unconfirmed one is kept in mind too
_RULED_OUT = 0.1  # and below which one that has never walked is counted as a thing
# Rates [1/s] at which
_SLIPPING = 0.01  # the target's track passes to another unnoticed,
_DENIED = 1.0  # the same, if the evidence says that it is now on no person,
_SHOWING = 0.3  # a target who has slipped away like that would show again,
_DOUBT = 0.002  # and someone who was ruled out may be the target after all.
_TURNING_UP = 1.0  # A lone walker gains so fast, for as long as nobody else turns up.
_ALONE = 10.0  # Each other walker in sight divides that by so much.
# How many there are in a second's walk squared:
_STRANGERS = 0.0004  # people who were never seen,
_CROWDING = 0.03  # more of them for each who is in sight,
_THINGS = 0.02  # things that give a track,
_LOOKALIKES = 0.005  # and those that the camera takes for people.
# The last two are multiplied by a + b n, with n things in sight lately.
_BARE, _CLUTTER = 0.05, 0.8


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
    if track.confirmed and not track.identified:
        identify(tracks, hidden, track)
    if track.confirmed or track.target > _WORTH_KEEPING:
        presence = _CERTAIN * (1.0 if track.confirmed else probability_of_person(track))
        hide(hidden, tracks, track, presence)
    track.hidden, track.identified, track.likeness, track.target = True, False, 0.0, 0.0


@kernel
def reappear(track: PersonTrack, time: float) -> None:
    """Before a track takes a measurement. It has a velocity, so its claim need not wait."""
    if track.hidden:
        track.hidden, track.found, track.since = False, time - NEW, time


@kernel
def identify(tracks: Tracks, hidden: HiddenPeople, track: PersonTrack) -> None:
    """Someone has come into sight: one of the hidden people, a stranger, or a thing."""
    densities, things = scratch(float, MOST_HIDDEN), _things(tracks, track)
    normalise(tracks, hidden)
    track.there = hidden.each[STRAY].there
    for j in range(MOST_HIDDEN):
        person = hidden.each[j]
        densities[j] = density_of(hidden, j, tracks, track) if person.count else 0.0
        pour(person, track, person.target * densities[j] * math.exp(track.likeness))
    unknown, rivals = things + (_STRANGERS + _CROWDING * tracks.crowding) / tracks.top_speed**2, 0.0
    for j in range(MOST_HIDDEN):
        weigh_newcomer(hidden.each[j], densities, unknown)
        rivals += hidden.each[j].target
    for i in range(tracks.count):
        if is_identified(tracks.each[i]):
            weigh_newcomer(tracks.each[i], densities, unknown)
            rivals += tracks.each[i].target
    track.rivals = max(rivals, unknown)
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
    """[1/m²] the density of things that would have given such a track. None has ever walked."""
    things = _THINGS * (1.0 / probability_of_person(track) - 1.0) + _LOOKALIKES
    return (not track.walked) * things * (_BARE + _CLUTTER * tracks.clutter) / tracks.top_speed**2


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
def age_identities(tracks: Tracks, hidden: HiddenPeople, dt: float) -> None:
    """Let `dt` seconds pass. Some probability seeps away, so that no mistake is for ever."""
    walkers, still, best = 0, 0, 0.0
    revival = dt * _DOUBT * has_likeness(tracks) * (0.1 + tracks.missing.target)
    for i in range(tracks.count):
        track = tracks.each[i]
        may_be_a_thing = not (track.hidden or track.walked) and track.target < _RULED_OUT
        still += bool(track.alive) and may_be_a_thing
        if track.confirmed and is_identified(track):
            walkers, best = walkers + track.walked, max(best, track.target * track.walked)
            denied = probability_of_person(track) < 0.01
            slip(tracks, hidden, track, dt * (_SLIPPING + _DENIED * denied))
            track.target += revival
            track.likeness *= math.exp(-dt / _EVIDENCE_TIME)
    hidden.each[STRAY].target *= math.exp(-dt * _SHOWING)
    still_away = math.exp(-dt * best * _TURNING_UP / (1.0 + _ALONE * tracks.crowding))
    for j in range(MOST_HIDDEN):
        hidden.each[j].target *= still_away
    tracks.watched = min(tracks.watched + dt, _CENSUS_TIME)
    tracks.crowding += min(dt / tracks.watched, 1.0) * (max(walkers - 1, 0) - tracks.crowding)
    tracks.clutter += min(dt / tracks.watched, 1.0) * (still - tracks.clutter)
    tracks.missing.motion.position += dt * tracks.missing.motion.velocity  # type: ignore[misc]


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
