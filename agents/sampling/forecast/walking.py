"""Where people will be. They walk on at a constant velocity, and turn as little as obstacles allow.

The target's futures are samples of the belief, so a share of them is a probability.
"""

import math

import numpy as np

from trackenv.compiled import kernel, load, scratch, store
from trackenv.geometry.plane import direction, dot, norm, shortened
from trackenv.observation.perceived import GUESSES, PEOPLE, UNCONFIRMED, Perceived, Person
from trackenv.perception.walkers import WalkerState

from ...planning.distance_field import DistanceField, free_range
from ..problem import SECTORS, TRACKED_FUTURES, Pedestrian, Problem

_VEER = 0.3  # of the top speed: the change in a future's velocity
_VEER_TIME = 1.0  # [s] over which that happens
# The first future keeps its course, and the others veer off evenly all round it.
_VEERS = np.r_[0, np.exp(1j * math.tau * np.arange(TRACKED_FUTURES - 1) / (TRACKED_FUTURES - 1))]
_SWAYING = 0.5  # [m/s] Whoever seems to be slower than this most likely stands.
_STRAYING = 0.12  # of a person's speed: how fast the σ of their position grows
_FADING = 0.04  # [m/s] the same for what may be no person, so that no false track bars a door
_SIDESTEPS = np.exp(1j * np.radians([0, 25, -25, 50, -50, 80, -80]))
_HIDDEN = 0.1  # the worth of a glance at a place that is out of sight, since it may not stay so
_DOUBT = 0.25  # It searches while the target is this likely not to be the best track.
_HYSTERESIS = 1.5  # the factor in favour of the place that it has been making for


@kernel
def forecast_target(problem: Problem, sensed: Perceived, best: WalkerState, waiting: bool) -> None:
    """The first future is the `best`, and the others are a systematic sample of the belief."""
    steps, timing, top_speed = problem.forecast.steps, problem.timing, problem.model.target_speed
    for i in range(TRACKED_FUTURES):
        source, (position, velocity) = problem.forecast.target, best
        if i and not waiting:
            source, (position, velocity) = _sample(sensed, (i - 0.5) / (TRACKED_FUTURES - 1))
        problem.forecast.sources[i], time = source, 0.0
        veer = _VEER * top_speed * _VEERS[i] * direction(velocity) * (position == best.position)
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
        steps[k].spread = 0.5 * _VEER * top_speed * k * timing.step


@kernel
def aim_head(problem: Problem) -> None:
    """At the future that has the most others in the middle of the same view."""
    steps, here = problem.forecast.steps, problem.start.pose.position
    futures = steps[1].futures
    worth = scratch(float, TRACKED_FUTURES)
    for i in range(TRACKED_FUTURES):
        distance = norm(futures[i] - here)
        reach = min(distance, problem.model.sensor.max_range)
        is_clear = free_range(problem.field, here, direction(futures[i] - here), reach) >= distance
        worth[i] = 1.0 if is_clear else _HIDDEN
    best, most = 0, 0.0
    for i in range(TRACKED_FUTURES):
        total = 0.0
        for j in range(TRACKED_FUTURES):
            cosine = dot(direction(futures[i] - here), direction(futures[j] - here))
            total += worth[j] * (cosine > 0.5 * (1.0 + problem.side))
        if total > most:
            best, most = i, total
    for k in range(problem.timing.horizon + 1):
        steps[k].centre = steps[k].futures[best]


@kernel
def forecast_people(problem: Problem, sensed: Perceived, target: complex) -> None:
    """σ grows with the way that they walk, so whoever stands is taken to stay."""
    forecast, timing = problem.forecast, problem.timing
    forecast.people, forecast.target = 0, -1
    for i in range(PEOPLE if problem.shield.person_radius > 0.0 else 0):
        person = load(Person, sensed.people[i])
        if not person.present:
            return
        forecast.people = i + 1
        if person.position == target:
            forecast.target = i
        speed = norm(person.velocity)
        walker = WalkerState(person.position, speed**4 / (speed**4 + _SWAYING**4) * person.velocity)
        for k in range(timing.horizon + 1):
            walker = _walk(problem.field, walker, timing.step if k else timing.delay, 1.0)
            growth = _STRAYING * norm(walker.velocity) + _FADING * (person.present <= UNCONFIRMED)
            error = person.position_error + growth * (timing.delay + k * timing.step)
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
    for turn in _SIDESTEPS:
        along = ahead * complex(turn.real, side * turn.imag)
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
def _sample(sensed: Perceived, quantile: float) -> tuple[int, WalkerState]:
    """From the belief: one of the people with their number, or a hiding place with −1."""
    hidden = 1.0
    for i in range(PEOPLE):
        person = sensed.people[i]
        quantile, hidden = quantile - person.target, hidden - person.target
        if quantile < 0.0:
            return i, WalkerState(person.position, person.velocity)
    return -1, load(WalkerState, sensed.guesses[1 + int(quantile / hidden * (GUESSES - 1))])
