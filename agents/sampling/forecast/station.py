"""Where to be round the target: how far off, and on which side, or where to wait for them."""

import math

from trackenv.compiled import Record, kernel, load
from trackenv.geometry.plane import clamp, direction, norm, unit
from trackenv.geometry.rays import RAYS
from trackenv.observation.perceived import PEOPLE, UNCONFIRMED, Perceived
from trackenv.observation.row import ObservationRow
from trackenv.safety.margins import ShieldSettings
from trackenv.safety.strict import following_distance

from ...planning.distance_field import free_range
from ..problem import Problem

LOST = 1.0  # [s] unseen

_THERE = 1.0  # [L] from where the target was last seen, within which the robot waits
_COMPANY = 4.0  # [L] from the target, within which others could step in behind it
_LATELY, _BUSY = 15.0, 3.0  # [s], and the factor by which that counts as company
_NARROW, _OPEN, _FARTHEST = 3.3, 3.7, 6.0  # [L] of the mean ray, and of any one
_QUIET, _THRONGED = 0.25, 0.45  # bustle
_WALKING, _TURNING = 0.3, 0.5  # [L/s] from which on a course counts, and [s] in which it does


class Station(Record):
    least: float  # [m] between centres
    distance: float  # the user's, or 0
    bearing: float
    headway: float
    closing_up: float
    waits: bool  # for a target that is lost, as `follow.on_loss` may say
    last_seen: complex
    company: float  # from 0 to 1: whether others are near the target
    bustle: float  # the same, lately
    spare: float  # [L] by which the rays have lately been longer than on a narrow floor
    course: complex  # the target's, when they last walked; 0 before


@kernel
def standoff_for(
    problem: Problem, station: Station, row: ObservationRow, target: complex, unsure: bool
) -> float:
    """Room to stop if the target turns back, but less where others could step into the gap.

    It does not close up on someone who may be a stranger.
    """
    least, company, speed = station.least, 0.0, problem.model.target_speed
    for i in range(PEOPLE):
        other = row.perceived.people[i]
        distance = norm(other.position - target) / (_COMPANY * problem.length_scale)
        if other.present > UNCONFIRMED and other.target <= 0.5 and distance > 0.0:
            company += max(1.0 - distance, 0.0)
    # Where people are often about, the next are already on their way to the door ahead.
    station.bustle += problem.model.dt / _LATELY * (min(company, 1.0) - station.bustle)
    company = min(max(company, _BUSY * station.bustle), 1.0)
    station.company = company * _hemmed_in(problem, station, row)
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
def _hemmed_in(problem: Problem, station: Station, row: ObservationRow) -> float:
    """From 0 to 1. On open floor with few people, it can go round whoever steps in."""
    spare = -_NARROW
    for i in range(RAYS):
        spare += min(row.observed.rays[i] / problem.length_scale, _FARTHEST) / RAYS
    station.spare += problem.model.dt / _LATELY * (spare - station.spare)
    thronged = (station.bustle - _QUIET) / (_THRONGED - _QUIET)
    return clamp(max(1.0 - station.spare / (_OPEN - _NARROW), thronged), 0.0, 1.0)


@kernel
def place_stations(problem: Problem, station: Station, velocity: complex, searching: bool) -> None:
    """Beside each step of the forecast, if there is room there. Else the robot falls in behind."""
    steps, field, radius = problem.forecast.steps, problem.field, problem.model.robot.radius
    if norm(velocity) > _WALKING * problem.length_scale and not searching:
        share = min(problem.model.dt / _TURNING, 1.0) if station.course else 1.0
        station.course = direction(station.course + share * (direction(velocity) - station.course))
    is_abreast = station.bearing != 0.0 and not searching
    side = station.course * unit(math.pi - station.bearing) if is_abreast else 0j
    reach, roomy = problem.standoff + 2.0 * radius, side != 0j
    for k in range(problem.timing.horizon + 1):
        roomy = roomy and free_range(field, steps[k].futures[0], side, reach) >= reach
    for k in range(problem.timing.horizon + 1):
        steps[k].station = side if roomy else 0j
    problem.forecast.cosine = math.cos(station.bearing) if roomy else 1.0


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
