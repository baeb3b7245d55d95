"""How someone walks on while no sensor sees them, as one particle.

They make for a place that they can see, mostly straight ahead, and choose again on the way. Long
views are taken more often, so they follow corridors and find doors: the natural movement of Turner
and Penn (2002). Speeds are shares of the top speed, and lengths are seconds at it.
"""

import math
from typing import NamedTuple

from trackenv.compiled import Records, kernel
from trackenv.compiled.streams import Stream, normal_pair, uniform
from trackenv.geometry.plane import clamp, direction, dot, norm, unit, within
from trackenv.geometry.world import World, in_line_of_sight
from trackenv.perception.floor import SOLID, Floor, openness_at
from trackenv.perception.tracks import PersonTrack

_STOPS = 0.1  # [1/s] the rate at which a walker stops
_TURNS = 0.07  # [1/s] and at which they take any other course
_PAUSE = 2.5  # [s] the mean of a stop
_SLOWEST = 0.5  # that people walk by choice
_STANDING = 0.15  # the speed at which half of those who hide are about to stand
_UNSTEADY = 0.1  # σ of the velocity with which they hide
_LOOKING = 3.5  # how far ahead a way must be free
_CHOOSING = 1.0  # [s] the mean time between two choices of a way
_VEER = 0.2  # [rad] the widest turn to the first way that they consider
_WIDENING = 0.35  # [rad] and how much it grows for each further one
_WAYS = 10
_ELBOW_ROOM = 2.2  # radii between two centres
_HINDRANCE = 0.15  # the share of their speed that they lose to each person right beside them
_BESIDE = 3.0  # radii


class WalkerState(NamedTuple):
    position: complex
    velocity: complex


class Walker(NamedTuple):
    position: complex
    wanted: complex  # the velocity, unless they pause or are held up
    committed: float  # [s] until they choose their way again
    pause: float  # [s] left


class Ground(NamedTuple):
    """What walkers go round. A point p of the known map lies at `shift` + `turn` · p."""

    floor: Floor
    known: World
    shift: complex
    turn: complex
    bodies: Records[WalkerState]  # of the robot, and of the people in sight
    radius: float
    top_speed: float


@kernel
def velocity_of(walker: Walker) -> complex:
    return 0j if walker.pause > 0.0 else walker.wanted


@kernel
def walker_from(stream: Stream, track: PersonTrack, top_speed: float) -> Walker:
    """A draw of how the track's person goes on from where they were last measured."""
    variance, speed = (_UNSTEADY * top_speed) ** 2, norm(track.motion.velocity) / top_speed
    velocity = track.motion.velocity + normal_pair(stream, variance, variance)
    pace = norm(velocity) / top_speed if speed > _SLOWEST else uniform(stream, _SLOWEST, 1.0)
    wanted = top_speed * clamp(pace, _SLOWEST, 1.0) * direction(velocity)
    if uniform(stream, 0.0, speed**2 + _STANDING**2) > speed**2:
        return _stopped(stream, track.last_position, wanted)
    return Walker(track.last_position, wanted, 0.0, 0.0)


@kernel
def walk(stream: Stream, ground: Ground, walker: Walker, dt: float) -> Walker:
    position, wanted, committed, pause = walker
    pause, dt = max(pause - dt, 0.0), dt - pause
    chance = uniform(stream, 0.0, 1.0)
    if chance < _STOPS * dt:
        return _stopped(stream, position, wanted)
    if chance < (_STOPS + _TURNS) * dt:
        wanted, committed = wanted * unit(uniform(stream, 0.0, math.tau)), 0.0
    while dt > 0.0:
        if committed <= 0.0:
            wanted, committed = _choose_a_way(stream, ground, position, wanted)
            if committed <= 0.0:
                break
        time = min(dt, committed)
        step = time * _held_up(ground, position, wanted, time)
        if step != time * wanted:
            committed, step = time, step if _is_free(ground, position, position + step) else 0j
        position, committed, dt = position + step, committed - time, dt - time
    return Walker(position, wanted, committed, pause)


@kernel
def _choose_a_way(
    stream: Stream, ground: Ground, position: complex, wanted: complex
) -> tuple[complex, float]:
    """The first that is free, of ever shorter ones ever farther aside, and the time to keep it."""
    ahead, speed = direction(wanted), norm(wanted)
    for k in range(_WAYS):
        turn = unit((_VEER + _WIDENING * k) * uniform(stream, -1.0, 1.0))
        length = _LOOKING * ground.top_speed * (1.0 - k / _WAYS) * uniform(stream, 0.5, 1.0)
        if _is_free(ground, position, position + (length + ground.radius) * ahead * turn):
            return wanted * turn, min(length / speed, uniform(stream, 0.5, 1.5) * _CHOOSING)
    return -wanted, 0.0


@kernel
def _is_free(ground: Ground, start: complex, end: complex) -> bool:
    back = ground.turn.conjugate()
    here, there = (start - ground.shift) * back, (end - ground.shift) * back
    if not (within(ground.known.bounds, there) and in_line_of_sight(ground.known, here, there)):
        return False
    steps = int(norm(end - start) / (1.5 * ground.floor.cell)) + 1
    stride = (end - start) / steps
    for i in range(min(2, steps), steps + 1):  # Their own returns may lie where they start.
        if openness_at(ground.floor, start + i * stride) <= SOLID // 2:
            return False
    return True


@kernel
def _held_up(ground: Ground, position: complex, velocity: complex, dt: float) -> complex:
    """They slow down among others, and slide past whomever they would walk into."""
    for i in range(len(ground.bodies)):
        offset = ground.bodies[i].position - position
        if dot(offset, offset) < (_BESIDE * ground.radius) ** 2:
            towards, gap = direction(offset), max(norm(offset) - _ELBOW_ROOM * ground.radius, 0.0)
            closing = dot(velocity - ground.bodies[i].velocity, towards)
            velocity -= clamp(closing - gap / dt, 0.0, ground.top_speed) * towards
            velocity *= 1.0 - _HINDRANCE
    return velocity


@kernel
def _stopped(stream: Stream, position: complex, wanted: complex) -> Walker:
    """For an exponentially distributed time, after which they may set off in any direction."""
    pause = -_PAUSE * math.log1p(-uniform(stream, 0.0, 1.0))
    return Walker(position, wanted * unit(uniform(stream, 0.0, math.tau)), 0.0, pause)
