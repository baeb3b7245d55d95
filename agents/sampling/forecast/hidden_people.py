"""The cover that people may come out of, and how many may be in it."""

import math

from trackenv.compiled import kernel, load, scratch, store
from trackenv.geometry.plane import direction, norm
from trackenv.models.pose import Pose
from trackenv.observation.perceived import PEOPLE, UNCONFIRMED, Perceived
from trackenv.perception.range_image import BEARINGS
from trackenv.safety.cover import Shadow, find_shadows

from ...planning.distance_field import free_range
from ..problem import MOST_SHADOWS, Problem

# Lengths are in units of L.
_REACH = 4.5
_COUNTED = 6.0  # within which people are counted
_PAST_A_PERSON = 0.1  # Most who are behind someone keep their distance, or follow them.
_RISING, _FALLING = 2.0, 30.0  # [s] in which a change in their density is believed


@kernel
def find_cover(problem: Problem, sensed: Perceived, scanner: Pose) -> None:
    """Not where the scanner has only missed a piece of a wall, nor behind the target."""
    forecast, radius, found = problem.forecast, problem.shield.person_radius, scratch(Shadow, 64)
    here, target = scanner.position, forecast.steps[0].futures[0]
    reach = _REACH * problem.length_scale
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
    forecast, farthest = problem.forecast, norm(shadow.corner - here)
    slot, radius = forecast.shadow_count, problem.shield.person_radius
    for i in range(MOST_SHADOWS if slot == MOST_SHADOWS else 0):
        if norm(forecast.shadows[i].corner - here) > farthest:
            slot, farthest = i, norm(forecast.shadows[i].corner - here)
    if slot < MOST_SHADOWS:
        store(forecast.shadows[slot], shadow)
        forecast.openness[slot] = 1.0
        for i in range(forecast.people):
            if norm(forecast.steps[0].people[i].position - shadow.corner) < 1.5 * radius:
                forecast.openness[slot] = _PAST_A_PERSON
        forecast.shadow_count = max(forecast.shadow_count, slot + 1)


@kernel
def count_heads(problem: Problem, sensed: Perceived, here: complex, sparsest: float) -> None:
    """The hidden floor is taken to be as busy as the floor in sight has lately been."""
    scale, forecast, heads, area = problem.length_scale, problem.forecast, 0, 0.0
    for i in range(BEARINGS):
        area += math.pi / BEARINGS * min(sensed.scan[i], _COUNTED * scale) ** 2
    for i in range(PEOPLE):
        person = sensed.people[i]
        near = norm(person.position - here) < _COUNTED * scale
        heads += person.present > UNCONFIRMED and person.target < 0.5 and near
    now, least = heads / (area + 20.0 * scale**2), sparsest / scale**2
    time = _RISING if now > forecast.density else _FALLING
    forecast.density += min(problem.model.dt / time, 1.0) * (now - forecast.density)
    forecast.density = max(forecast.density, least)
