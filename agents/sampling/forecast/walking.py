"""Where people will be. They walk on at a constant velocity, and turn as little as obstacles allow.

The target starts from a track, or from one of perception's guesses at a hiding place.
"""

import math

import numpy as np

from trackenv.compiled import kernel, load, store
from trackenv.geometry.plane import direction, norm, shortened
from trackenv.observation.perceived import GUESSES, PEOPLE, Perceived, Person
from trackenv.perception.hidden_target import WalkerState

from ...planning.distance_field import DistanceField, free_range
from ..problem import SECTORS, TRACKED_FUTURES, Pedestrian, Problem

_SIDESTEPS = np.exp(0.4j * np.array([0, 1, -1, 2, -2, 3, -3, 4, -4]))
_VEER = 0.3  # of the top speed: the change in a future's velocity
_VEER_TIME = 1.0  # [s] over which that happens
# The first future keeps its course, and the others veer off evenly all round it.
_VEERS = np.r_[0, np.exp(1j * math.tau * np.arange(TRACKED_FUTURES - 1) / (TRACKED_FUTURES - 1))]
_SWAYING = 0.3  # [m/s] Whoever seems to be slower than this most likely stands.
_STRAYING = 0.12  # of a person's speed: how much faster the σ of their position grows
_DOUBT = 0.25  # It searches while the target is this likely not to be the best track.
_WORTH_A_LOOK = 0.1
_HYSTERESIS = 1.5  # the factor in favour of the place that it has been making for


@kernel
def forecast_target(
    problem: Problem, sensed: Perceived, best: WalkerState, searching: bool
) -> None:
    """From the likeliest place. In a search, most futures start from others worth a look."""
    steps, timing, top_speed = problem.forecast.steps, problem.timing, problem.model.target_speed
    for i in range(TRACKED_FUTURES):
        position, velocity = best
        if searching and i % 3:
            rank = i - 1 - i // 3
            position, velocity = _other_place(sensed, best.position, rank, 2 * TRACKED_FUTURES // 3)
        veer, time = _VEER * top_speed * _VEERS[i] * direction(best.velocity), 0.0
        velocity, side = shortened(velocity, top_speed), 1.0 if _VEERS[i].imag >= 0.0 else -1.0
        for k in range(timing.horizon + 1):
            dt = timing.step if k else timing.delay
            share = (min(time + dt, _VEER_TIME) - min(time, _VEER_TIME)) / _VEER_TIME
            walker = WalkerState(position, shortened(velocity + share * veer, top_speed))
            (position, velocity), time = _walk(problem.field, walker, dt, side), time + dt
            steps[k].futures[i] = position
            for sector in range(SECTORS):
                steps[k].ranges[i][sector] = np.float32(-1.0)
    for k in range(timing.horizon + 1):
        futures, total = steps[k].futures, 0.0
        steps[k].centre = futures[0]
        for i in range(TRACKED_FUTURES):
            total += min(norm(futures[i] - futures[0]), top_speed * _VEER_TIME) ** 2
        steps[k].spread = math.sqrt(0.5 * total / TRACKED_FUTURES)


@kernel
def forecast_people(problem: Problem, sensed: Perceived, target: complex, growth: float) -> None:
    """σ grows by `growth` [m/s], and faster for those who walk fast."""
    forecast, timing = problem.forecast, problem.timing
    forecast.people, forecast.target = 0, -1
    for i in range(PEOPLE if problem.shield.person_radius > 0.0 else 0):
        person = load(Person, sensed.people[i])
        if not person.present:
            return
        forecast.people = i + 1
        if person.position == target or person.target > 0.5:
            forecast.target = i
        speed = norm(person.velocity)
        walker = WalkerState(person.position, speed**4 / (speed**4 + _SWAYING**4) * person.velocity)
        for k in range(timing.horizon + 1):
            walker = _walk(problem.field, walker, timing.step if k else timing.delay, 1.0)
            time = timing.delay + k * timing.step
            error = person.position_error + (growth + _STRAYING * speed) * time
            store(
                forecast.steps[k].people[i],
                Pedestrian(walker.position, walker.velocity, norm(walker.velocity), error),
            )


@kernel
def _walk(field: DistanceField, walker: WalkerState, dt: float, side: float) -> WalkerState:
    """Round an obstacle ahead, to `side` rather than the other."""
    position, velocity = walker
    speed, ahead = norm(velocity), direction(velocity)
    reach = speed * max(dt, 0.5) + 2.0 * field.cell
    for i in range(len(_SIDESTEPS)):
        along = ahead * complex(_SIDESTEPS[i].real, side * _SIDESTEPS[i].imag)
        if free_range(field, position, along, reach) >= reach:
            return WalkerState(position + speed * dt * along, speed * along)
    return WalkerState(position, -0.5 * velocity)


@kernel
def likeliest_place(sensed: Perceived, last: complex, reach: float) -> tuple[WalkerState, bool]:
    """The likeliest place, and whether others are worth a search. A place has a `reach` [m]."""
    best, hidden, near = load(WalkerState, sensed.guesses[0]), 1.0, 0
    for i in range(PEOPLE):
        hidden -= sensed.people[i].target
    for i in range(GUESSES):
        near += norm(sensed.guesses[i].position - best.position) < reach
    most = hidden * near / GUESSES * (_HYSTERESIS if norm(best.position - last) < reach else 1.0)
    chance = 0.0
    for i in range(PEOPLE):
        person = sensed.people[i]
        merit = person.target * (_HYSTERESIS if norm(person.position - last) < 0.3 * reach else 1.0)
        if merit > most:
            best, most, chance = WalkerState(person.position, person.velocity), merit, person.target
    return best, chance < 1.0 - _DOUBT


@kernel
def _other_place(sensed: Perceived, best: complex, rank: int, of: int) -> WalkerState:
    """Of `of` places worth a look: people in sight who may be the target, then hiding places."""
    found = 0
    for i in range(PEOPLE):
        person = sensed.people[i]
        if person.target > _WORTH_A_LOOK and person.position != best:
            if found == rank:
                return WalkerState(person.position, person.velocity)
            found += 1
    return load(WalkerState, sensed.guesses[1 + rank * (GUESSES - 1) // of])
