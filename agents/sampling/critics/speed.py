"""Reversing, and rushing at a target that could dodge."""

from typing import NamedTuple

from trackenv.compiled import kernel
from trackenv.geometry.plane import norm

from ..problem import Plan, Problem, Step

_UNHURRIED = 0.85  # of the target's top speed


class Constants(NamedTuple):
    reversing: float = 0.3
    haste: float = 0.0


@kernel
def cost(problem: Problem, own: Constants, plan: Plan, step: Step) -> float:
    """reversing · [−v] + haste · [v / v_target − 0.85]²."""
    speed = plan[step.k].speed
    excess = (
        norm(complex(speed, plan[step.k].lateral_speed)) / problem.model.target_speed - _UNHURRIED
    )
    backwards = max(-speed, 0.0) / problem.length_scale
    return own.reversing * backwards + own.haste * max(excess, 0.0) ** 2
