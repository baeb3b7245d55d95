"""Intruding on people, above all while driving at them."""

from typing import NamedTuple

from trackenv.compiled import kernel, load
from trackenv.geometry.plane import clamp, dot, norm
from trackenv.safety.stopping import outline_speed

from ..outline import nearest_part
from ..problem import Plan, Problem, RolloutPoint, Step

_DEEPEST = 1.5
_LEAVING = 0.4  # [L/s]


class Constants(NamedTuple):
    personal_space: float = 0.15  # [L]
    reaction: float = 0.5  # [s]
    intrusion: float = 0.2
    closing: float = 1.5
    deference: float = 3.0


@kernel
def cost(problem: Problem, own: Constants, plan: Plan, step: Step) -> float:
    """Σ p · depth² (intrusion + closing · c), over people.

    depth = 1 − gap / (personal_space + 2σ + reaction · c), from 0 to 1.5, with the gap between the
    bodies, the speed c at which the robot closes, and the σ of the person's place. They are there
    with the chance p = r / (r + optimism · σ), where r is the distance at which the bodies touch.
    For a target who is not walking away, q · deference adds to `intrusion`, with q as in
    `right_of_way`.
    """
    count, total = problem.timing.substeps, 0.0
    for j in range(count if problem.forecast.people else 0):
        if not step.points[j].stopped:
            point = load(RolloutPoint, step.points[j])
            total += _intrusion(problem, own, step.k, (j + 1) / count, point)
    return total / count


@kernel
def _intrusion(
    problem: Problem, own: Constants, k: int, share: float, point: RolloutPoint
) -> float:
    """At a point that lies `share` of the way through step k."""
    forecast, robot, facing, total = problem.forecast, point.robot, point.facing, 0.0
    touch, scale = problem.model.robot.radius + problem.shield.person_radius, problem.length_scale
    limits = problem.model.robot
    reach = touch + limits.reach - limits.radius + own.reaction * outline_speed(limits, robot)
    for i in range(forecast.people):
        before, after = forecast.steps[k].people[i], forecast.steps[k + 1].people[i]
        place = before.position + share * (after.position - before.position)
        offset, space = place - robot.pose.position, own.personal_space * scale + 2.0 * after.error
        if dot(offset, offset) < (reach + space) ** 2:
            centre, velocity = nearest_part(problem, robot, facing, place)
            offset, distance = place - centre, norm(place - centre) + 1e-9
            closing = max(dot(velocity, offset) / distance, 0.0)
            depth = 1.0 - (distance - touch) / (space + own.reaction * closing)
            chance = touch / (touch + problem.constants.optimism * after.error)
            weight = own.intrusion + own.closing * closing / scale
            if i == forecast.target:
                leaving = dot(before.velocity, offset) / (distance * _LEAVING * scale)
                weight += own.deference * forecast.returning * clamp(1.0 - leaving, 0.0, 1.0)
            total += chance * clamp(depth, 0.0, _DEEPEST) ** 2 * weight
    return total
