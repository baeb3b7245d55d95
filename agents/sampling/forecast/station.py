"""Where to be round the target: how far off, and on which side, or where to wait for them."""

import math

from trackenv.compiled import Record, kernel, load
from trackenv.geometry.plane import clamp, direction, dot, norm, unit
from trackenv.observation.perceived import PEOPLE, UNCONFIRMED, Perceived
from trackenv.observation.row import ObservationRow
from trackenv.safety.margins import ShieldSettings
from trackenv.safety.strict import following_distance

from ...planning.distance_field import free_range
from ..problem import Problem

LOST = 1.0  # [s] unseen

_THERE = 1.0  # [L] from where the target was last seen, within which the robot waits
_COMPANY = 4.0  # [L] from the target, within which others could step in behind it
_LATELY = 15.0  # [s]
_CALM, _BUSY = 0.05, 0.35  # the bustle between which they come to count as company
_LEAVING = 0.7  # [L/s] from which on no return is expected
_WALKING, _TURNING = 0.3, 0.5  # [L/s] from which on a course counts, and [s] in which it does


class Station(Record):
    least: float  # [m] between centres
    distance: float  # the user's, or 0
    bearing: float
    headway: float
    closing_up: float
    waits: bool  # for a target that is lost, as `follow.on_loss` may say
    last_seen: complex
    bustle: float  # from 0 to 1: how near others have lately been to the target
    company: float  # from 0 to 1


@kernel
def standoff_for(
    problem: Problem, station: Station, row: ObservationRow, target: complex, unsure: bool
) -> float:
    """Room to stop if the target turns back, but less where others could step into the gap.

    It does not close up on someone who may be a stranger.
    """
    least, near, speed = station.least, 0.0, problem.model.target_speed
    for i in range(PEOPLE):
        other = row.perceived.people[i]
        distance = norm(other.position - target) / (_COMPANY * problem.length_scale)
        if other.present > UNCONFIRMED and other.target <= 0.5 and distance > 0.0:
            near += max(1.0 - distance, 0.0)
    # Where people are often about, the next are already on their way to the door ahead.
    station.bustle += problem.model.dt / _LATELY * (min(near, 1.0) - station.bustle)
    station.company = clamp((station.bustle - _CALM) / (_BUSY - _CALM), 0.0, 1.0)
    if station.distance:
        return station.distance
    if problem.shield.strict:
        least = following_distance(load(ShieldSettings, problem.shield), 0.8 * speed)
        return min(least, 0.8 * problem.model.sensor.max_range)
    share = max(1.0 - station.closing_up * station.company * (not unsure), 0.0)
    return least + min(
        station.headway * share * speed, 0.5 * (problem.model.sensor.max_range - least)
    )


@kernel
def place_stations(problem: Problem, station: Station, velocity: complex, searching: bool) -> None:
    """Beside each step of the forecast, if there is room there. Else the robot falls in behind."""
    forecast, field, radius = problem.forecast, problem.field, problem.model.robot.radius
    steps = forecast.steps
    if norm(velocity) > _WALKING * problem.length_scale and not searching:
        share = min(problem.model.dt / _TURNING, 1.0) if forecast.course else 1.0
        forecast.course = direction(
            forecast.course + share * (direction(velocity) - forecast.course)
        )
    is_abreast = station.bearing != 0.0 and not searching
    side = forecast.course * unit(math.pi - station.bearing) if is_abreast else 0j
    reach, roomy = problem.standoff + 2.0 * radius, side != 0j
    for k in range(problem.timing.horizon + 1):
        roomy = roomy and free_range(field, steps[k].futures[0], side, reach) >= reach
    for k in range(problem.timing.horizon + 1):
        steps[k].station = side if roomy else 0j
    forecast.cosine = math.cos(station.bearing) if roomy else 1.0
    # In company, the target's wake is the best place to be.
    away = direction(steps[0].futures[0] - problem.start.pose.position)
    staying = clamp(1.0 - dot(velocity, away) / (_LEAVING * problem.length_scale), 0.0, 1.0)
    is_behind = forecast.course != 0j and not (searching or station.bearing)
    forecast.returning = is_behind * staying * (1.0 - station.company)


@kernel
def is_waiting(
    problem: Problem, station: Station, sensed: Perceived, guess: complex, started: bool
) -> bool:
    """Whether to go to where the target was last seen. Once there, the robot is halted."""
    lost = sensed.target_unseen[0] > LOST and started
    if not lost:
        station.last_seen = guess
    waits = lost and bool(station.waits)
    near = norm(station.last_seen - problem.start.pose.position) < _THERE * problem.length_scale
    problem.halted = waits and (near or bool(problem.halted))
    return waits
