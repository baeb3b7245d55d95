"""Where people have lately walked. Whatever blocks such a place will most likely move on."""

import math
from typing import Annotated

import numpy as np

from trackenv.compiled import Record, Records, kernel
from trackenv.geometry.plane import clamp, direction, dot, norm
from trackenv.geometry.wavefront import SIDE
from trackenv.observation.perceived import PEOPLE, UNCONFIRMED, Perceived
from trackenv.perception.hidden_target import WalkerState

from ...planning.distance_field import DistanceField
from ..problem import WAY_BACK, Problem

_POINTS = 2048
_KEPT = 20.0  # [s]
_WALKING = 0.3  # [m/s]
_SPACING, _JUMP = 0.5, 1.0  # [L] between the points of the way back, and that begins it anew
_LEAVING = 0.7  # [L/s] from which on no return is expected
_SURE = 0.4  # the most σ of a walker's place, in their radii


class Trails(Record):
    time: float
    count: int  # ever added; the oldest make room
    places: Annotated[Records[complex], _POINTS]
    times: Annotated[Records[float], _POINTS]


@kernel
def extend_trails(trails: Trails, sensed: Perceived, radius: float, dt: float) -> None:
    trails.time += dt
    for i in range(PEOPLE):
        person = sensed.people[i]
        walks = norm(person.velocity) > _WALKING and person.position_error < _SURE * radius
        if person.present > UNCONFIRMED and walks:
            slot, trails.count = trails.count % _POINTS, trails.count + 1
            trails.places[slot], trails.times[slot] = person.position, trails.time


@kernel
def trace_way_back(problem: Problem, target: WalkerState, company: float) -> None:
    """Where others are near, the target's wake is the best place to be."""
    forecast, way, scale = problem.forecast, problem.forecast.way_back, problem.length_scale
    count = forecast.way_back_count
    if count > 1 and norm(target.position - way[0]) > _JUMP * scale:
        count = 0
    if count < 2 or norm(target.position - way[1]) > _SPACING * scale:
        count = min(count + 1, WAY_BACK)
        for i in range(count - 1, 0, -1):
            way[i] = way[i - 1]
    way[0], forecast.way_back_count = target.position, count
    here = problem.start.pose.position
    leaving = dot(target.velocity, direction(target.position - here)) / (_LEAVING * scale)
    forecast.returning = (1.0 - company) * clamp(1.0 - leaving, 0.0, 1.0)


@kernel
def open_trails(trails: Trails, field: DistanceField, step_cost: float) -> None:
    """No step along a trail costs more than this."""
    for i in range(min(trails.count, _POINTS)):
        at = (trails.places[i] - field.origin) / field.cell
        x, y = math.floor(at.real), math.floor(at.imag)
        if trails.time - trails.times[i] < _KEPT and min(x, y) >= 1 and max(x, y) < SIDE - 2:
            for j in (y * SIDE + x, y * SIDE + x + 1, (y + 1) * SIDE + x, (y + 1) * SIDE + x + 1):
                field.step_cost[j] = min(field.step_cost[j], np.float32(step_cost))
