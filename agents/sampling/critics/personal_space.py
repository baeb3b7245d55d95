"""Intruding on people, above all while driving at them."""

from trackenv.compiled import kernel
from trackenv.geometry.plane import clamp, dot, norm
from trackenv.models.robot import Robot

from ..problem import Problem

_DEEPEST = 1.5
_LEAVING = 0.4  # [L/s]


@kernel
def personal_space_cost(
    problem: Problem, k: int, share: float, robot: Robot, facing: complex
) -> float:
    """Σ p · depth² (intrusion + closing · c), over people, `share` of the way through step k.

    depth = 1 − gap / (radius + 2σ + reaction · c), from 0 to 1.5, with the gap between the bodies,
    the speed c at which the robot closes, and the σ of the person's place. They are there with the
    chance p = r / (r + optimism · σ), where r is the distance at which the bodies touch.
    For a target who is not walking away, q · deference adds to `intrusion`, with q as in
    `right_of_way`.
    """
    weights, forecast, cost = problem.weights.personal_space, problem.forecast, 0.0
    touch, scale = problem.model.robot.radius + problem.shield.person_radius, problem.length_scale
    for i in range(forecast.people):
        before, after = forecast.steps[k].people[i], forecast.steps[k + 1].people[i]
        offset = before.position + share * (after.position - before.position) - robot.pose.position
        space = weights.radius * scale + 2.0 * after.error
        if dot(offset, offset) < (touch + space + weights.reaction * abs(robot.speed)) ** 2:
            distance = norm(offset) + 1e-9
            closing = max(robot.speed * dot(facing, offset) / distance, 0.0)
            depth = clamp(
                1.0 - (distance - touch) / (space + weights.reaction * closing), 0.0, _DEEPEST
            )
            chance = touch / (touch + weights.optimism * after.error)
            weight = weights.intrusion + weights.closing * closing / scale
            if i == forecast.target:
                leaving = dot(before.velocity, offset) / (distance * _LEAVING * scale)
                weight += weights.deference * forecast.returning * clamp(1.0 - leaving, 0.0, 1.0)
            cost += chance * depth**2 * weight
    return cost
