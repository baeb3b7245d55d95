"""Being where someone is, or is about to walk."""

from typing import NamedTuple

from trackenv.compiled import kernel, load
from trackenv.geometry.plane import clamp, dot, nearest_fraction, norm

from ..outline import nearest_part
from ..problem import Plan, Problem, RolloutPoint, Step

_LEAVING = 0.4  # [L/s]


class Constants(NamedTuple):
    personal_space: float = 0.3  # [L] between the bodies
    intrusion: float = 6.0


@kernel
def cost(problem: Problem, own: Constants, plan: Plan, step: Step) -> float:
    """intrusion · Σ p s [1 − g / personal_space]², over people, with their least gap g in the step.

    They are there with the chance p = r / (r + optimism · σ), where r is the distance at which the
    bodies touch. s falls from 1 to 0 as they walk away at up to 0.4, so the robot may follow close.
    """
    forecast, robot, total = problem.forecast, load(RolloutPoint, step.end).robot, 0.0
    limits, scale, here = problem.model.robot, problem.length_scale, step.sight.position
    touch, space = limits.radius + problem.shield.person_radius, own.personal_space * scale + 1e-9
    for i in range(forecast.people):
        before, after = forecast.steps[step.k].people[i], forecast.steps[step.k + 1].people[i]
        first, last = before.position - step.before, after.position - here
        offset = first + nearest_fraction(first, last, 0j) * (last - first)
        if dot(offset, offset) < (limits.reach + problem.shield.person_radius + space) ** 2:
            offset += here - nearest_part(problem, robot, step.end.facing, here + offset)[0]
            distance = norm(offset) + 1e-9
            leaving = dot(before.velocity, offset) / (distance * _LEAVING * scale)
            chance = touch / (touch + problem.constants.optimism * after.error)
            depth = max(1.0 - (distance - touch) / space, 0.0)
            total += chance * clamp(1.0 - leaving, 0.0, 1.0) * depth**2
    return own.intrusion * total
