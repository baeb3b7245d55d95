"""The places that call for care: cover that people may come out of, and doors that they need."""

import math

from trackenv.compiled import kernel, load, scratch, store
from trackenv.control.cover import Shadow, find_shadows
from trackenv.control.perceived import PEOPLE, UNCONFIRMED, Perceived
from trackenv.geometry.plane import clamp, direction, dot, norm, squared_gap
from trackenv.geometry.wavefront import SIDE
from trackenv.models.pose import Pose
from trackenv.perception.range_image import BEARINGS

from ...planning.distance_field import cell_of, free_range, point_of
from ..problem import MOST_DOORS, MOST_SHADOWS, Door, Problem

# Lengths are in units of L.
_REACH = 4.5
_COUNTED = 6.0  # within which people are counted
_SPARSEST = 0.003  # people in a square, even where nobody has been seen
_RISING, _FALLING = 2.0, 30.0  # [s] in which a change in their density is believed
_DOOR_REACH, _WIDEST, _SAME_DOOR = 3.0, 1.35, 0.6
_QUEUE = 1.5  # from a door, within which someone may be about to use it
_AHEAD = 1.5  # [s] of their walk that count too


@kernel
def find_cover(problem: Problem, sensed: Perceived, scanner: Pose) -> None:
    """Not where the scanner has only missed a piece of a wall, nor behind the target."""
    forecast, radius, found = problem.forecast, problem.shield.person_radius, scratch(Shadow, 64)
    reach, here, target = (
        _REACH * problem.length_scale,
        scanner.position,
        forecast.steps[0].futures[0],
    )
    forecast.shadow_count = 0
    for i in range(find_shadows(sensed.scan, scanner, 2.0 * radius, reach, found) if radius else 0):
        shadow = load(Shadow, found[i])
        beside = shadow.corner - 1j * shadow.side * radius * direction(shadow.corner - here) - here
        far = norm(beside) + radius
        is_open = free_range(problem.field, here, direction(beside), far) >= far
        if is_open and norm(shadow.corner - target) > 1.5 * radius:
            _keep_nearest(problem, shadow, here)


@kernel
def _keep_nearest(problem: Problem, shadow: Shadow, here: complex) -> None:
    forecast, slot, farthest = (
        problem.forecast,
        problem.forecast.shadow_count,
        norm(shadow.corner - here),
    )
    for i in range(MOST_SHADOWS if slot == MOST_SHADOWS else 0):
        if norm(forecast.shadows[i].corner - here) > farthest:
            slot, farthest = i, norm(forecast.shadows[i].corner - here)
    if slot < MOST_SHADOWS:
        store(forecast.shadows[slot], shadow)
        forecast.shadow_count = max(forecast.shadow_count, slot + 1)


@kernel
def count_heads(problem: Problem, sensed: Perceived, here: complex) -> None:
    """The hidden floor is taken to be as busy as the floor in sight has lately been."""
    scale, forecast, heads, area = problem.length_scale, problem.forecast, 0, 0.0
    for i in range(BEARINGS):
        area += math.pi / BEARINGS * min(sensed.scan[i], _COUNTED * scale) ** 2
    for i in range(PEOPLE):
        person = sensed.people[i]
        near = norm(person.position - here) < _COUNTED * scale
        heads += person.present > UNCONFIRMED and person.target < 0.5 and near
    now = max(heads / (area + 20.0 * scale**2), _SPARSEST / scale**2)
    time = _RISING if now > forecast.density else _FALLING
    forecast.density += min(problem.model.dt / time, 1.0) * (now - forecast.density)


@kernel
def find_doors(problem: Problem) -> None:
    """The middles of gaps too narrow to pass someone in: saddles of the distance field."""
    field, forecast, scale = problem.field, problem.forecast, problem.length_scale
    centre, span = (
        cell_of(field, problem.start.pose.position),
        int(_DOOR_REACH * scale / field.cell),
    )
    least, most = problem.model.robot.radius / field.cell, 0.5 * _WIDEST * scale / field.cell
    forecast.door_count = 0
    for y in range(max(centre // SIDE - span, 1), min(centre // SIDE + span, SIDE - 2)):
        for x in range(max(centre % SIDE - span, 1), min(centre % SIDE + span, SIDE - 2)):
            i = y * SIDE + x
            for j in range(2 if least < field.clearance[i] < most else 0):
                one, other = field.nearest[i], field.nearest[i + (SIDE if j else 1)]
                middle = 0.5 * (one + other)
                if norm(one - other) > 2.0 * least and norm(middle - complex(x, y)) < 1.0:
                    _add_door(problem, point_of(field, i))


@kernel
def _add_door(problem: Problem, middle: complex) -> None:
    forecast, scale, demand = problem.forecast, problem.length_scale, 0.0
    for i in range(forecast.door_count):
        if norm(forecast.doors[i].middle - middle) < _SAME_DOOR * scale:
            return
    for i in range(forecast.people):
        person = forecast.steps[0].people[i]
        leaving = clamp(
            dot(person.velocity, direction(person.position - middle)) / (0.5 * scale), 0.0, 1.0
        )
        gap = math.sqrt(
            squared_gap(person.position, person.position + _AHEAD * person.velocity, middle)
        )
        demand = max(
            demand, (1.0 - leaving) * clamp(2.0 - 2.0 * gap / (_QUEUE * scale) + 1.0, 0.0, 1.0)
        )
    if forecast.door_count < MOST_DOORS and demand > 0.0:
        store(forecast.doors[forecast.door_count], Door(middle, demand))
        forecast.door_count += 1
