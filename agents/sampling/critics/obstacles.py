"""Passing close to obstacles, and having to stop for one."""

from typing import NamedTuple

from trackenv.compiled import kernel

from ..problem import Plan, Problem, Step

_LEAST_IMPACT, _LEAST_NEARNESS = 0.15, 0.5  # what each costs at rest


class Constants(NamedTuple):
    walls: float = 1.5
    crash: float = 4.0


@kernel
def cost(problem: Problem, own: Constants, plan: Plan, step: Step) -> float:
    """walls · [1 − room / comfort]² (0.5 + v²), where `room` is what is left beyond the margin.

    A step that would break the margin at the speed `impact` costs, in all,
    crash · (0.15 + (impact / v_max)²) / (1 + k): later plans can still avoid a late one.
    """
    end, comfort = step.end, problem.constants.comfort * problem.length_scale
    if end.impact >= 0.0:
        harm = _LEAST_IMPACT + (end.impact / problem.model.robot.max_speed) ** 2
        return own.crash * harm / (1 + step.k) / problem.timing.step
    if end.room >= comfort:
        return 0.0
    pace = (end.robot.speed**2 + end.robot.lateral_speed**2) / problem.length_scale**2
    return own.walls * (1.0 - end.room / (comfort + 1e-9)) ** 2 * (_LEAST_NEARNESS + pace)
