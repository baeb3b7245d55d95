"""Passing close to obstacles, and having to stop for one."""

from typing import NamedTuple

from trackenv.compiled import kernel

from ..problem import Plan, Problem, Step

_LEAST_IMPACT, _LEAST_NEARNESS = 0.15, 0.5  # what each costs at rest


class Constants(NamedTuple):
    walls: float = 0.7
    crash: float = 4.0


@kernel
def cost(problem: Problem, own: Constants, plan: Plan, step: Step) -> float:
    """walls · [1 − room / comfort]² (0.5 + v²), where `room` is what is left beyond the margin.

    A substep that would break the margin at the speed `impact` costs, in all,
    crash · (0.15 + (impact / v_max)²) / (1 + k): later plans can still avoid a late one.
    """
    timing, scale, total = problem.timing, problem.length_scale, 0.0
    for j in range(timing.substeps):
        point = step.points[j]
        if point.impact >= 0.0:
            harm = _LEAST_IMPACT + (point.impact / problem.model.robot.max_speed) ** 2
            total += own.crash * harm / (1 + step.k) / timing.step
        elif point.room < problem.constants.comfort * scale:
            squeeze = 1.0 - point.room / (problem.constants.comfort * scale + 1e-9)
            pace = (
                _LEAST_NEARNESS + (point.robot.speed**2 + point.robot.lateral_speed**2) / scale**2
            )
            total += own.walls * squeeze**2 * pace / timing.substeps
    return total
