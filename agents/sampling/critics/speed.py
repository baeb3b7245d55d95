"""Rushing at a target that could dodge."""

from typing import NamedTuple

from trackenv.compiled import kernel
from trackenv.geometry.plane import norm

from ..problem import Plan, Problem, Step

_UNHURRIED = 0.85  # of the target's top speed


class Constants(NamedTuple):
    haste: float = 0.0


@kernel
def cost(problem: Problem, own: Constants, plan: Plan, step: Step) -> float:
    """haste · [v / v_target − 0.85]²."""
    speed = norm(complex(plan[step.k].speed, plan[step.k].lateral_speed))
    return own.haste * max(speed / problem.model.target_speed - _UNHURRIED, 0.0) ** 2
