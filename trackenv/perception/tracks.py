"""One constant-velocity Kalman filter for each person. Its covariance is the same along x and y."""

import math
from typing import Annotated, NamedTuple

from trackenv.compiled import Record, Records, kernel, load, store
from trackenv.geometry.plane import norm, shortened
from trackenv.perception.hypotheses import MOST_HIDDEN

MOST_TRACKS = 64
LONG_AGO = -1e9  # [s]
COASTING = 0.25  # [s] unseen
COVERED = 3.0  # [s] for which someone may stay too near for the scanner to see

_COURSE_TIME = 2.5  # [s] over which an unseen walker's velocity fades
_STOOD = 0.5  # [s]
_SHUFFLING = 0.5  # σ of the place of someone who stands unseen, in their radii
_AGILITY = 0.6  # σ of the change in a walker's velocity in a second, as a share of their top speed


class MotionEstimate(NamedTuple):
    position: complex
    velocity: complex
    position_variance: float
    covariance: float
    velocity_variance: float


class Mark(NamedTuple):
    """Where a scan met a leg or a body."""

    point: complex
    returns: int


class PersonTrack(Record):
    alive: bool
    label: int  # whose it is, under ideal perception; else −1
    motion: MotionEstimate
    first_position: complex
    last_position: complex  # where it was last measured
    # Times [s]:
    born: float
    scanned: float  # when the scanner last measured it
    sighted: float  # and the camera
    first_sighted: float
    strode: float  # when it last moved by a stride
    found: float  # when it last came into sight
    # Whether it is a person, for `evidence`:
    confirmed: bool
    walked: bool  # it has been seen to, or the user has named it
    motion_evidence: float
    camera_evidence: float
    shape_evidence: float
    width: float  # [m] of its widest segment, lately; 0 if unknown
    anchor: complex  # where its last stride ended
    last_anchor: complex
    marks: Annotated[Records[Mark], 2]  # of it then
    seen_from: complex  # where the scanner was then
    home: complex  # where it has been lately
    absence: float  # [s] for which beams have passed through it since it was last measured
    intruder: bool  # it appeared on open floor, and is not among the obstacles yet
    settled: bool  # it was last seen where beams keep ending
    leg: bool  # it was last seen as thick as one
    # Whether it is the target, for `identity`:
    target: float  # with `there`, the `Hypothesis` that it is
    there: Annotated[Records[float], MOST_HIDDEN]
    likeness: float  # the bounded sum of its scores' log-odds
    hidden: bool  # it has gone out of sight, and its person is among the hidden
    identified: bool  # it has had its claim, since it came into sight
    since: float  # [s] when something was first at the place where it did
    people: float  # [1/m²] the density of people there, unless they are the target
    rivals: float  # and that with things added


class Tracks(Record):
    time: float  # that all are predicted to
    top_speed: float
    radius: float  # of a person
    each: Annotated[Records[PersonTrack], MOST_TRACKS]
    count: int  # none is alive from here on
    gap: float  # [s] unseen, after which a track is out of sight
    scored: float  # [s] when the camera last gave a likeness
    crowding: float  # how many walkers have been in sight lately, less one
    clutter: float  # how many things
    watched: float  # [s] over which those are the means
    missing: PersonTrack  # the target's likeliest hiding place, and when they were last seen
    chosen: int  # the track that is taken for the target, or −1 for `missing`
    sure: bool  # of that track


@kernel
def position_at(tracks: Tracks, track: PersonTrack, time: float) -> tuple[complex, float]:
    """Its mean and variance at a time near that of the tracks, before or after."""
    motion = predicted(load(MotionEstimate, track.motion), time - tracks.time, tracks.top_speed)
    return motion.position, motion.position_variance


@kernel
def predicted(motion: MotionEstimate, dt: float, top_speed: float) -> MotionEstimate:
    """With white noise in the acceleration. Rounding can take a variance below zero."""
    position, velocity, pp, pv, vv = motion
    noise = (_AGILITY * top_speed) ** 2 * abs(dt)
    return MotionEstimate(
        position + velocity * dt,
        velocity,
        max(pp + dt * (2.0 * pv + dt * vv) + noise * dt * dt / 3.0, 0.0),
        pv + dt * vv + noise * dt / 2.0,
        max(vv + noise, 0.0),
    )


@kernel
def advance_tracks(tracks: Tracks, time: float) -> None:
    dt = time - tracks.time
    for i in range(tracks.count):
        track = tracks.each[i]
        if not track.alive:
            continue
        position, velocity, pp, pv, vv = load(MotionEstimate, track.motion)
        if is_remembered(tracks, track):
            blur = (_SHUFFLING * tracks.radius) ** 2
            store(track.motion, MotionEstimate(track.last_position, 0j, blur, 0.0, blur))
            continue
        if unseen_for(tracks, track) > COASTING:  # Out of sight, people turn and stop.
            velocity *= math.exp(-dt / _COURSE_TIME)
        motion = MotionEstimate(position, velocity, pp, pv, vv)
        store(track.motion, predicted(motion, dt, tracks.top_speed))
    tracks.time = time


@kernel
def is_remembered(tracks: Tracks, track: PersonTrack) -> bool:
    """Whether it stood when it went out of sight. It then stays there until that is disproved."""
    stood = (
        track.scanned - max(track.strode, track.born) > _STOOD
        and track.sighted < track.scanned + _STOOD
    )
    return stood and unseen_for(tracks, track) > tracks.gap


@kernel
def correct(
    tracks: Tracks, track: PersonTrack, time: float, seen: complex, variance: float
) -> None:
    """Update with a position that was measured at `time`, which may lie a little in the past."""
    position, velocity, pp, pv, vv = load(MotionEstimate, track.motion)
    lag = tracks.time - time
    with_position, with_velocity = pp - lag * pv, pv - lag * vv  # P Hᵀ, for H = [1, −lag]
    unforeseen = (_AGILITY * tracks.top_speed) ** 2 * abs(lag) ** 3 / 3.0
    precision = 1.0 / (with_position - lag * with_velocity + variance + unforeseen)
    surprise = precision * (seen - position + lag * velocity)
    motion = MotionEstimate(
        position + with_position * surprise,
        shortened(velocity + with_velocity * surprise, 1.5 * tracks.top_speed),
        pp - precision * with_position**2,
        pv - precision * with_position * with_velocity,
        vv - precision * with_velocity**2,
    )
    store(track.motion, motion)
    track.absence, track.last_position = 0.0, motion.position


@kernel
def begin_track(tracks: Tracks, position: complex, variance: float) -> int:
    """Its index. If there is no room, it takes that of the track which matters least."""
    index, least = 0, math.inf
    for i in range(min(tracks.count + 1, MOST_TRACKS)):
        track = tracks.each[i]
        if i == tracks.count or not track.alive:
            index = i
            break
        worth = (
            1e3 * track.target
            + 10.0 * track.confirmed
            - norm(track.motion.position - position) / tracks.top_speed
        )
        if worth < least and i != tracks.chosen:
            index, least = i, worth
    track, time, tracks.count = tracks.each[index], tracks.time, max(tracks.count, index + 1)
    store(track.motion, MotionEstimate(position, 0j, variance, 0.0, 0.4 * tracks.top_speed**2))
    track.first_position = track.last_position = track.anchor = track.last_anchor = track.home = (
        position
    )
    track.born, track.found, track.first_sighted = time, time, math.inf
    track.scanned = track.sighted = track.strode = LONG_AGO
    track.confirmed = track.walked = track.intruder = track.leg = track.hidden = False
    track.width = track.shape_evidence = 0.0
    track.marks[0].returns = track.marks[1].returns = 0  # type: ignore[misc]
    track.identified = track.settled = False
    track.motion_evidence = track.camera_evidence = track.absence = track.target = (
        track.likeness
    ) = 0.0
    track.alive, track.label = True, -1
    track.since, track.people, track.rivals = math.inf, 1.0, 1.0
    return index


@kernel
def unseen_for(tracks: Tracks, track: PersonTrack) -> float:
    """Seconds since either sensor measured it."""
    return tracks.time - max(track.scanned, track.sighted)
