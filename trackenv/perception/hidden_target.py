"""Where the target is, if no track has them: particles that walk on round the obstacles."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from trackenv.compiled import Record, Records, kernel, load, scratch, store
from trackenv.compiled.streams import Stream, fill_normal, integer, normal_pair, uniform
from trackenv.geometry.plane import clamp, direction, dot, norm, shortened, unit, within
from trackenv.geometry.world import World, in_line_of_sight
from trackenv.perception.floor import SOLID, Floor, openness_at
from trackenv.perception.tracks import MotionEstimate, Tracks

PARTICLES = 192
SIDESTEPS = 9
_DRAWS = 2 * PARTICLES
_SIDESTEPS = np.exp(0.4j * np.array([0, 1, -1, 2, -2, 3, -3, 4, -4]))

# Speeds are shares of the top speed, and lengths are seconds at it.
_WANDER = 0.25  # σ of the change in velocity in a second
_TURNS, _STARTS = 0.2, 0.4  # [1/s] at which those who walk, and who stand, take a new course
_WAITING = 0.15  # [1/s] the same for those who have stopped dead
_ELBOW_ROOM = 3.2  # in a person's radii
BLUR = 0.2  # σ of the kernel that makes a density of the particles
_CANDIDATES = 4  # for the mode, besides the last one


class WalkerState(NamedTuple):
    position: complex
    velocity: complex


class HiddenTargetBelief(Record):
    """A `ParticleSet` of walkers."""

    stream: Stream
    time: float  # that they have walked until
    top_speed: float
    particles: Annotated[Records[WalkerState], PARTICLES]
    weights: Annotated[Records[float], PARTICLES]
    unfound: float


@kernel
def hide(hidden: HiddenTargetBelief, last: WalkerState, share: float) -> None:
    """So great a share of the belief now starts from `last`."""
    count = int(share * PARTICLES + uniform(hidden.stream, 0.0, 1.0))
    first, variance = integer(hidden.stream, 0, PARTICLES - 1), (_WANDER * hidden.top_speed) ** 2
    for k in range(count):
        i = (first + k * PARTICLES // count) % PARTICLES
        velocity = last.velocity + normal_pair(hidden.stream, variance, variance)
        store(hidden.particles[i], WalkerState(last.position, velocity))
        hidden.weights[i] = 1.0
    hidden.unfound += share * (1.0 - hidden.unfound)


@kernel
def walk_on(
    hidden: HiddenTargetBelief, floor: Floor, known: World, shift: complex, turn: complex, dt: float
) -> None:
    """People mostly keep their course, and now and then take quite another, stop, or wait.

    A point p of the known map lies at `shift` + `turn` · p.
    """
    stream, top = hidden.stream, hidden.top_speed
    wander, strides = _WANDER * top * math.sqrt(dt), int(top * dt / (2.0 * floor.cell)) + 1
    noise = scratch(float, _DRAWS)
    fill_normal(stream, noise)
    for i in range(PARTICLES):
        position, velocity = load(WalkerState, hidden.particles[i])
        speed = norm(velocity)
        if uniform(stream, 0.0, 1.0) < dt * (
            _TURNS if speed > 0.3 * top else _STARTS if speed else _WAITING
        ):
            share = clamp(uniform(stream, -0.8, 1.2), 0.0, 1.0)  # Two in five stop.
            velocity = top * share * unit(uniform(stream, 0.0, math.tau))
        if velocity != 0j:
            velocity = shortened(velocity + wander * complex(noise[2 * i], noise[2 * i + 1]), top)
            for _ in range(strides):
                velocity = _steered(
                    floor,
                    known,
                    shift,
                    turn,
                    WalkerState(position, velocity),
                    1.0 if i % 2 else -1.0,
                )
                position += velocity * (dt / strides)
        store(hidden.particles[i], WalkerState(position, velocity))


@kernel
def _steered(
    floor: Floor, known: World, shift: complex, turn: complex, walker: WalkerState, side: float
) -> complex:
    """The velocity, turned as little as an obstacle ahead allows, and to `side` first."""
    position, velocity = walker
    here, reach = (position - shift) * turn.conjugate(), 2.5 * floor.cell * direction(velocity)
    for i in range(SIDESTEPS):
        aside = sidestep(i, side)
        ahead = reach * aside
        there = here + ahead * turn.conjugate()
        # At two places, or a walker could look over a thin wall.
        least = min(
            openness_at(floor, position + ahead), openness_at(floor, position + 0.5 * ahead)
        )
        if (
            least > SOLID // 2
            and within(known.bounds, there)
            and in_line_of_sight(known, here, there)
        ):
            return velocity * aside
    return -0.5 * velocity


@kernel
def sidestep(i: int, side: float) -> complex:
    """The turns that a walker tries at an obstacle: none, then more and more to either side."""
    return complex(_SIDESTEPS[i].real, side * _SIDESTEPS[i].imag)


@kernel
def density_at(hidden: HiddenTargetBelief, place: complex) -> tuple[float, complex]:
    """The probability in a square metre there, and the mean velocity of what makes it up."""
    variance, total, velocity = (BLUR * hidden.top_speed) ** 2, 1e-12, 0j
    for i in range(PARTICLES):
        offset = hidden.particles[i].position - place
        if dot(offset, offset) < 12.0 * variance:
            weight = hidden.weights[i] * math.exp(-0.5 * dot(offset, offset) / variance)
            total, velocity = total + weight, velocity + weight * hidden.particles[i].velocity
    return total / (PARTICLES * math.tau * variance), velocity / total


@kernel
def likeliest_place(hidden: HiddenTargetBelief, tracks: Tracks) -> MotionEstimate:
    """Where the most weight lies within a second's walk, with the last place favoured.

    It is not right beside someone else who has a track.
    """
    last, width = tracks.missing.motion.position, _ELBOW_ROOM * tracks.radius
    reach, most, place, velocity = hidden.top_speed, 0.0, last, 0j
    for k in range(_CANDIDATES + 1):
        drawn = hidden.particles[integer(hidden.stream, 0, PARTICLES - 1)].position
        centre, mass, middle, motion = drawn if k else last, 1e-12, 0j, 0j
        for i in range(PARTICLES):
            offset = hidden.particles[i].position - centre
            weight = hidden.weights[i] * max(1.0 - dot(offset, offset) / reach**2, 0.0)
            mass, middle = mass + weight, middle + weight * offset
            motion += weight * hidden.particles[i].velocity
        merit = mass * (1.0 if k else 2.0)
        if merit > most:
            most, place, velocity = merit, centre + middle / mass, motion / mass
    nearest, least, variance = place, math.inf, 0.0
    for i in range(PARTICLES):  # A mean may lie in a wall, and a particle does not.
        distance = norm(hidden.particles[i].position - place)
        variance += 0.5 * hidden.weights[i] * distance**2 / PARTICLES
        if distance < least and not _is_taken(tracks, hidden.particles[i].position, width):
            nearest, least = hidden.particles[i].position, distance
    return MotionEstimate(nearest, velocity, variance + (0.1 * reach) ** 2, 0.0, (0.5 * reach) ** 2)


@kernel
def _is_taken(tracks: Tracks, place: complex, width: float) -> bool:
    for i in range(tracks.count):
        track, offset = tracks.each[i], tracks.each[i].motion.position - place
        maybe_the_target = track.hidden and track.released > 0.5
        if (
            dot(offset, offset) < width**2
            and track.alive
            and track.confirmed
            and not maybe_the_target
        ):
            return True
    return False
