"""Everyone who was seen and is hidden now, each as particles of equal weight.

The likelier someone is to be the target, the more of the particles they get.
"""

import math
from typing import Annotated

from trackenv.belief.particles import draw
from trackenv.compiled import Record, Records, kernel, load, scratch, store
from trackenv.compiled.streams import Stream, integer, uniform
from trackenv.geometry.plane import dot, norm
from trackenv.perception.hypotheses import MOST_HIDDEN, move
from trackenv.perception.tracks import PersonTrack, Tracks
from trackenv.perception.walkers import Walker, velocity_of, walker_from

PARTICLES = 448
STRAY = 0  # the place of a target who has slipped away from their track unnoticed
ASTRAY = 0.05  # the probability that none of someone's particles is near the truth

_FEWEST = 12  # particles for one person
_SHARED = 256  # further ones, among those who may be the target
_FULL = 0.3  # the probability of a hidden target, from which on all of those are used
_KEPT = 12.0  # [s] for which someone is remembered who is not the target
_NEGLIGIBLE = 0.05  # the probability of being there
_RULED_OUT = 1e-3  # and of being the target
_LEAST_SLIP = 1e-6
# Speeds are shares of the top speed, and lengths are seconds at it.
_STRAYING = 0.04  # [1/s] the least that `ASTRAY` grows by, as they pass walls not yet seen
_BLUR = 0.18  # σ of the kernel that makes a density of the particles
_STEADY = 0.75  # the share of people whose velocity is near their particle's
_SWERVE = 0.22  # σ of that difference
_REACH = 0.8  # the speed with which the area grows in which they may be,
_FIRST_REACH = 0.5  # from this radius,
_FARTHEST = 5.0  # to this. People who could have gone farther seldom have.
_DASH = 2.0  # radii of that area, beyond which they cannot be
_STOOD_THERE = 0.001  # the weight of such a place, or of one that was taken before they hid
_BEFORE = 1.0  # [s]


class HiddenPerson(Record):
    target: float  # with `there`, the `Hypothesis` that they are the target
    there: Annotated[Records[float], MOST_HIDDEN]
    presence: float  # the probability that they are still hidden, over all hypotheses
    unfound: float  # the share of their particles that no sensor has passed over
    last_position: complex  # where they were last measured
    last_time: float  # [s] and when
    time: float  # [s] that their particles have walked until
    start: int  # of their particles
    count: int  # 0 for nobody


class HiddenPeople(Record):
    stream: Stream
    time: float  # [s] that all have walked until
    each: Annotated[Records[HiddenPerson], MOST_HIDDEN]
    walkers: Annotated[Records[Walker], PARTICLES]
    used: int  # of the particles
    peak: float  # the share of the hidden target's probability that is near their likeliest place
    changed: bool  # since that place was found


@kernel
def clear_hidden(hidden: HiddenPeople, time: float) -> None:
    stray, hidden.used, hidden.time = hidden.each[STRAY], _FEWEST, time
    for j in range(MOST_HIDDEN):
        person, stray.there[j] = hidden.each[j], 0.0
        person.target, person.presence, person.count = 0.0, 0.0, 0
    stray.unfound, stray.start, stray.count = 1.0, 0, hidden.used
    stray.last_position, stray.last_time, stray.time = 0j, time, time
    for i in range(hidden.used):
        store(hidden.walkers[i], Walker(0j, 0j, 0.0, math.inf))
    hidden.peak, hidden.changed = 0.0, False


@kernel
def hidden_share(hidden: HiddenPeople) -> float:
    """The probability that the target is hidden."""
    total = 0.0
    for j in range(MOST_HIDDEN):
        total += hidden.each[j].target
    return total


@kernel
def hide(hidden: HiddenPeople, tracks: Tracks, track: PersonTrack, presence: float) -> None:
    """Keep the track's person, who is one with the probability `presence`, and its hypothesis."""
    slot = _least_missed(hidden)
    person = hidden.each[slot]
    person.target, person.count = 0.0, 0
    total = hidden_share(hidden) + track.target
    count = _allotted(track.target, total)
    if hidden.used + count > PARTICLES:
        weights = scratch(float, PARTICLES)
        for i in range(hidden.used):
            weights[i] = 1.0
        resample(hidden, weights, total)
    person.start, person.count, hidden.used = hidden.used, count, hidden.used + count
    _start_from(hidden, tracks, person, track, 1.0)
    person.target, person.there, track.target = track.target, track.there, 0.0
    person.time, person.presence = person.last_time, presence
    hidden.time = min(hidden.time, person.time)
    for i in range(tracks.count):
        tracks.each[i].there[slot] = presence
    for j in range(MOST_HIDDEN):
        hidden.each[j].there[slot] = presence * (j != slot)


@kernel
def slip(tracks: Tracks, hidden: HiddenPeople, track: PersonTrack, share: float) -> None:
    """With this probability the track has passed to someone or something else, unnoticed."""
    stray, amount = hidden.each[STRAY], min(share, 1.0) * track.target
    if amount > _LEAST_SLIP:
        _start_from(hidden, tracks, stray, track, amount / (amount + stray.target))
        move(track, stray, share)


@kernel
def _start_from(
    hidden: HiddenPeople, tracks: Tracks, person: HiddenPerson, track: PersonTrack, share: float
) -> None:
    """So great a share of the person's particles."""
    stream, time = hidden.stream, min(max(track.scanned, track.sighted), tracks.time)
    count = int(share * person.count + uniform(stream, 0.0, 1.0))
    first = integer(stream, 0, person.count - 1)
    for k in range(count):
        i = person.start + (first + k * person.count // count) % person.count
        store(hidden.walkers[i], walker_from(stream, track, tracks.top_speed))
    person.unfound += share * (1.0 - person.unfound)
    if uniform(stream, 0.0, 1.0) < share:
        person.last_position, person.last_time = track.last_position, time
    hidden.changed = True


@kernel
def _least_missed(hidden: HiddenPeople) -> int:
    """A free place, or else that of whoever matters least."""
    index, least = 1, math.inf
    for j in range(1, MOST_HIDDEN):
        person = hidden.each[j]
        hidden_for = person.time - person.last_time
        worth = person.target + _RULED_OUT * person.presence / (1.0 + hidden_for)
        if worth < least:
            index, least = j, worth
    return index


@kernel
def forget_the_absent(hidden: HiddenPeople, tracks: Tracks) -> None:
    """Those who have turned up, and those who have long been away, unless they are the target."""
    stray = hidden.each[STRAY]
    for k in range(1, MOST_HIDDEN):
        person, total = hidden.each[k], 1e-9  # The stray's hypothesis stands if no other does.
        if person.count:
            presence = person.target + total * stray.there[k]
            for j in range(MOST_HIDDEN):
                presence += hidden.each[j].target * hidden.each[j].there[k]
                total += hidden.each[j].target
            for i in range(tracks.count):
                presence += tracks.each[i].target * tracks.each[i].there[k]
                total += tracks.each[i].target
            person.presence = presence / total
            gone = person.presence < _NEGLIGIBLE or person.time - person.last_time > _KEPT
            if gone and person.target < _RULED_OUT * total:
                person.target, person.presence, person.count = 0.0, 0.0, 0


@kernel
def resample(hidden: HiddenPeople, weights: Records[float], total: float) -> None:
    """Share out the particles anew. The target is hidden with the probability `total`."""
    spare, used = scratch(Walker, PARTICLES), 0
    for j in range(MOST_HIDDEN):
        person = hidden.each[j]
        if person.count:
            start, stop = person.start, person.start + person.count
            person.start, person.count = used, _allotted(person.target, total)
            offset, used = uniform(hidden.stream, 0.0, 1.0), used + person.count
            own = hidden.walkers[start:stop]
            draw(own, weights[start:stop], offset, spare[person.start : used])
    for i in range(used):
        hidden.walkers[i] = spare[i]
    hidden.used, hidden.changed = used, True


@kernel
def _allotted(target: float, total: float) -> int:
    return int(_FEWEST + _SHARED * target / max(total, _FULL))


@kernel
def density_of(hidden: HiddenPeople, j: int, tracks: Tracks, track: PersonTrack) -> float:
    """[1/m²] of person j at the track's place, weighed by how well its velocity fits theirs.

    In case the particles have lost them, they may be wherever they could have got to by the time
    when something was first there.
    """
    person, top, place = hidden.each[j], tracks.top_speed, track.motion.position
    late = tracks.time - person.time
    variance = (top * _BLUR) ** 2 + track.motion.position_variance
    spread, total = _SWERVE**2 + track.motion.velocity_variance / top**2, 0.0
    for i in range(person.start, person.start + person.count):
        walker = load(Walker, hidden.walkers[i])
        offset = walker.position + late * velocity_of(walker) - place
        if dot(offset, offset) < 12.0 * variance:
            change = (velocity_of(walker) - track.motion.velocity) / top
            fit = math.exp(-0.5 * dot(change, change) / spread) * (1.0 + 0.5 / spread)
            total += math.exp(-0.5 * dot(offset, offset) / variance) * (1.0 + _STEADY * (fit - 1.0))
    near = total / (person.count * math.tau * variance)
    reach = top * (_FIRST_REACH + _REACH * max(track.since - person.last_time, 0.0))
    way = norm(place - person.last_position) / reach
    anywhere = 1.0 / (math.pi * min(reach, _FARTHEST * top) ** 2 * (1.0 + way**6))
    straying = min(_STRAYING * (tracks.time - person.last_time), 0.5)
    astray = max(ASTRAY / (ASTRAY + person.unfound), straying)
    stood = way > _DASH or (not track.walked and track.since < person.last_time - _BEFORE)
    return (near + astray * (anywhere - near)) * (_STOOD_THERE if stood else 1.0)
