"""The way that is left when a plan ends. It takes long to make up for a stop."""

from typing import NamedTuple

from trackenv.compiled import kernel

from ..problem import Plan, Problem, Step

_ALLOWED = 1.3  # standoffs
_KNEE = 0.5  # [L] beyond which the cost grows linearly


class Constants(NamedTuple):
    foresight: float = 1.0


@kernel
def cost(problem: Problem, own: Constants, plan: Plan, step: Step) -> float:
    """foresight · e² / (knee + e), where e = [the way to the target − 1.3 standoffs].

    It is charged once, with no discount.
    """
    if step.k < problem.timing.horizon - 1:
        return 0.0
    lag = max(step.sight.way - _ALLOWED * problem.standoff, 0.0) / problem.length_scale
    return own.foresight * lag**2 / (_KNEE + lag) / step.weight
