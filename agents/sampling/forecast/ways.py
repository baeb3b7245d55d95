"""The way to the target: the obstacles, the cost-to-go round them, and the next door."""

import math

from trackenv.compiled import kernel, load, scratch
from trackenv.geometry.plane import clamp, cross, direction, dot, norm, rough_unit, unit
from trackenv.geometry.world import World
from trackenv.observation.perceived import OBSTACLES, PEOPLE, UNCONFIRMED, Perceived
from trackenv.observation.row import ObservationRow
from trackenv.safety.margins import ShieldSettings
from trackenv.safety.zones import may_be_a_leg

from ...planning.distance_field import (
    add_step_cost,
    build_field,
    free_range,
    lookahead_along,
    nearest_obstacle,
    set_step_costs,
    solve_cost_to_go,
)
from ..outline import room_in_field
from ..problem import Problem

_BODY = 1.3  # in a person's radii: how far their returns lie from their track
_MOST_POINTS = 2 * OBSTACLES
_LEGS_WITHIN, _RING = 3.0, 8  # [L] of the robot, a leg's body is marked by so many points
_STANDING = 0.3  # [L/s] The way to the target leads round whoever is slower.
_LEAD = 0.6  # [s] It leads to where the target will be so much later.
_BEHIND, _AHEAD = 0.4, 3.0  # [L] the stretch of the way on which a door is sought
_FARTHER = 0.2  # A door counts as wider by this share of the way to it.
_QUEUE, _LEAVING = 2.0, 0.4  # [L] from a door, and [L/s] away from it, within which people wait


@kernel
def map_obstacles(
    problem: Problem, known: World, row: ObservationRow, centre: complex, target: complex
) -> None:
    """Build the distance field, less the people. What the shield takes for a leg gets a body."""
    out = scratch(complex, _MOST_POINTS)
    settings, sensed, count = load(ShieldSettings, problem.shield), row.perceived, 0
    here, overhang = problem.start.pose.position, settings.coverage.overhang
    for i in range(int(sensed.obstacle_count)):
        point, is_someone = sensed.obstacles[i], False
        for j in range(PEOPLE):
            person, apart = sensed.people[j], point - sensed.people[j].position
            if dot(apart, apart) < (_BODY * settings.person_radius) ** 2:
                is_someone |= person.present > UNCONFIRMED or person.position == target
        if is_someone:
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
def find_the_way(problem: Problem, sensed: Perceived, jam: float) -> None:
    """The cost-to-go. A metre of a way that people block is worth a detour of `jam` metres."""
    field, forecast, scale = problem.field, problem.forecast, problem.length_scale
    radius = problem.model.robot.radius
    set_step_costs(field, radius, problem.constants.comfort * scale)
    for i in range(forecast.people):
        person = sensed.people[i]
        if i != forecast.target and norm(person.velocity) < _STANDING * scale:
            add_step_cost(field, person.position, radius + 1.7 * problem.shield.person_radius, jam)
    ahead = forecast.steps[min(int(_LEAD / problem.timing.step + 0.5), problem.timing.horizon)]
    solve_cost_to_go(field, ahead.futures[0], problem.start.pose.position, radius, 2.5 * scale)


@kernel
def find_door(problem: Problem, sensed: Perceived) -> None:
    """The narrowest place on the next stretch of the way, if nobody could pass a robot in it."""
    field, door, scale = problem.field, problem.forecast.door, problem.length_scale
    widest = 2.0 * problem.model.robot.radius + 4.0 * problem.shield.person_radius + field.cell
    here, least = problem.start.pose.position, math.inf
    place, onwards = here, direction(lookahead_along(field, here, 0.5 * scale) - here)
    for n in range(-round(_BEHIND * scale / field.cell), round(_AHEAD * scale / field.cell)):
        if n <= 0:
            place = here + n * field.cell * onwards
        else:
            after = lookahead_along(field, place, 1.5 * field.cell)  # the next cell
            place, onwards = after, after - place
        post = nearest_obstacle(field, place)
        across = direction(place - post)
        width = norm(place - post) + free_range(field, place, across, widest)
        if width < widest and width + _FARTHER * n * field.cell < least:
            least, door.centre = width + _FARTHER * n * field.cell, post + 0.5 * width * across
            door.through = 1j * across * math.copysign(1.0, cross(across, onwards))
        if norm(place - field.goal) < field.cell:
            break
    door.queue = _queue(problem, sensed) if least < math.inf else 0.0


@kernel
def _queue(problem: Problem, sensed: Perceived) -> float:
    """Σ near · staying, up to 1, over those in the door or beyond it, the target too."""
    door, scale, total = problem.forecast.door, problem.length_scale, 0.0
    threshold = door.centre - problem.shield.person_radius * door.through
    for i in range(problem.forecast.people):
        person = problem.forecast.steps[0].people[i]
        offset = person.position - threshold
        if sensed.people[i].present > UNCONFIRMED and dot(offset, door.through) > 0.0:
            near = 2.0 * (1.0 - norm(person.position - door.centre) / (_QUEUE * scale))
            staying = 1.0 - dot(person.velocity, direction(offset)) / (_LEAVING * scale)
            total += clamp(near, 0.0, 1.0) * clamp(staying, 0.0, 1.0)
    return min(total, 1.0)
