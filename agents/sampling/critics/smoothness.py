"""Changes of speed and of turn rate."""

from typing import NamedTuple

from trackenv.compiled import kernel

from ..problem import Plan, Problem, Step


class Constants(NamedTuple):
    acceleration: float = 0.1
    jerk: float = 0.22
    turning: float = 0.06


@kernel
def cost(problem: Problem, own: Constants, plan: Plan, step: Step) -> float:
    """acceleration · aₖ² + jerk · (aₖ − aₖ₋₁)² + turning · (dω/dt)², of the plan as it is asked."""
    k, acceleration = step.k, _acceleration(problem, plan, step.k)
    jerk = acceleration - _acceleration(problem, plan, k - 1)
    turning = plan[k].turn_rate - (plan[k - 1].turn_rate if k else problem.start.turn_rate)
    return (
        own.acceleration * (acceleration / problem.length_scale) ** 2
        + own.jerk * (jerk / problem.length_scale) ** 2
        + own.turning * (turning / problem.timing.step) ** 2
    )


@kernel
def _acceleration(problem: Problem, plan: Plan, k: int) -> float:
    if k < 0:
        return problem.acceleration
    return (plan[k].speed - (plan[k - 1].speed if k else problem.start.speed)) / problem.timing.step
