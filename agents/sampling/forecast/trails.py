"""Where people have lately walked. Whatever blocks such a place will most likely move on."""

import math
from typing import Annotated

import numpy as np

from trackenv.compiled import Record, Records, kernel
from trackenv.control.perceived import PEOPLE, UNCONFIRMED, Perceived
from trackenv.geometry.plane import norm
from trackenv.geometry.wavefront import SIDE

from ...planning.distance_field import DistanceField

_POINTS = 2048
_KEPT = 20.0  # [s]
_WALKING = 0.3  # [m/s]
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
def open_trails(trails: Trails, field: DistanceField, step_cost: float) -> None:
    """No step along a trail costs more than this."""
    for i in range(min(trails.count, _POINTS)):
        at = (trails.places[i] - field.origin) / field.cell
        x, y = math.floor(at.real), math.floor(at.imag)
        if trails.time - trails.times[i] < _KEPT and min(x, y) >= 1 and max(x, y) < SIDE - 2:
            for j in (y * SIDE + x, y * SIDE + x + 1, (y + 1) * SIDE + x, (y + 1) * SIDE + x + 1):
                field.step_cost[j] = min(field.step_cost[j], np.float32(step_cost))
