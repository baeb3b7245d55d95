"""The ways across the floor: round obstacles to the target, and those that people have walked.

Whatever blocks a place where people have lately walked will most likely move on.
"""

import math
from typing import Annotated

import numpy as np

from trackenv.compiled import Record, Records, kernel, load, scratch
from trackenv.geometry.plane import clamp, direction, dot, norm, rough_unit, unit
from trackenv.geometry.wavefront import SIDE
from trackenv.geometry.world import World
from trackenv.observation.perceived import OBSTACLES, PEOPLE, UNCONFIRMED, Perceived
from trackenv.observation.row import ObservationRow
from trackenv.perception.hidden_target import WalkerState
from trackenv.safety.margins import ShieldSettings
from trackenv.safety.zones import may_be_a_leg

from ...planning.distance_field import (
    DistanceField,
    add_step_cost,
    build_field,
    set_step_costs,
    solve_cost_to_go,
)
from ..outline import room_in_field
from ..problem import WAY_BACK, Problem

_POINTS = 2048
_KEPT = 20.0  # [s]
_WALKING = 0.3  # [m/s]
_SPACING, _JUMP = 0.5, 1.0  # [L] between the points of the way back, and that begins it anew
_LEAVING = 0.7  # [L/s] from which on no return is expected
_SURE = 0.4  # the most σ of a walker's place, in their radii
_MOST_POINTS = 2 * OBSTACLES
_LEGS_WITHIN, _RING = 3.0, 8  # [L] of the robot, a leg's body is marked by so many points
_STANDING = 0.3  # [L/s] The way to the target leads round whoever is slower.
_LEAD = 0.9  # [s] It leads to where the target will be so much later.


class Trails(Record):
    time: float
    count: int  # ever added; the oldest make room
    places: Annotated[Records[complex], _POINTS]
    times: Annotated[Records[float], _POINTS]


@kernel
def map_obstacles(
    problem: Problem, known: World, row: ObservationRow, centre: complex, target: complex
) -> None:
    """Build the distance field, less the target. What the shield takes for a leg gets a body."""
    out = scratch(complex, _MOST_POINTS)
    settings, sensed, count = load(ShieldSettings, problem.shield), row.perceived, 0
    here, overhang = problem.start.pose.position, settings.coverage.overhang
    for i in range(int(sensed.obstacle_count)):
        point = sensed.obstacles[i]
        if norm(point - target) <= 1.1 * settings.person_radius:
            continue
        out[count], count = point, count + 1
        near = norm(point - here) < _LEGS_WITHIN * problem.length_scale
        if overhang and near and count + _RING <= OBSTACLES and may_be_a_leg(settings, row, point):
            for k in range(_RING):
                out[count + k] = point + overhang * unit(math.tau * k / _RING)
            count += _RING
    build_field(problem.field, centre, known, out[:count])
    facing = rough_unit(problem.start.pose.heading)
    problem.start_room = room_in_field(problem, here, facing, math.inf)


@kernel
def find_the_way(problem: Problem, trails: Trails, sensed: Perceived, jam: float) -> None:
    """The cost-to-go. A metre of a way that people block is worth a detour of `jam` metres."""
    field, forecast, scale = problem.field, problem.forecast, problem.length_scale
    radius = problem.model.robot.radius
    set_step_costs(field, radius, problem.constants.comfort * scale)
    _open_trails(trails, field, 1.0 + jam)
    for i in range(forecast.people):
        person = sensed.people[i]
        if i != forecast.target and norm(person.velocity) < _STANDING * scale:
            add_step_cost(
                field, person.position, radius + 1.7 * problem.shield.person_radius, 0.5 * jam
            )
    ahead = forecast.steps[min(int(_LEAD / problem.timing.step + 0.5), problem.timing.horizon)]
    solve_cost_to_go(field, ahead.futures[0], problem.start.pose.position, radius, 2.5 * scale)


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
def _open_trails(trails: Trails, field: DistanceField, step_cost: float) -> None:
    """No step along a trail costs more than this."""
    for i in range(min(trails.count, _POINTS)):
        at = (trails.places[i] - field.origin) / field.cell
        x, y = math.floor(at.real), math.floor(at.imag)
        if trails.time - trails.times[i] < _KEPT and min(x, y) >= 1 and max(x, y) < SIDE - 2:
            for j in (y * SIDE + x, y * SIDE + x + 1, (y + 1) * SIDE + x, (y + 1) * SIDE + x + 1):
                field.step_cost[j] = min(field.step_cost[j], np.float32(step_cost))
