"""Changes of speed and of turn rate."""

from typing import NamedTuple

from trackenv.compiled import kernel
from trackenv.geometry.plane import dot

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
    linear = own.acceleration * dot(acceleration, acceleration) + own.jerk * dot(jerk, jerk)
    return linear / problem.length_scale**2 + own.turning * (turning / problem.timing.step) ** 2


@kernel
def _acceleration(problem: Problem, plan: Plan, k: int) -> complex:
    """Ahead, and to the left."""
    if k < 0:
        return problem.acceleration
    before = complex(problem.start.speed, problem.start.lateral_speed)
    if k:
        before = complex(plan[k - 1].speed, plan[k - 1].lateral_speed)
    return (complex(plan[k].speed, plan[k].lateral_speed) - before) * (1.0 / problem.timing.step)
