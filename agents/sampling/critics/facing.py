"""Not facing the target. With a head it is the body that counts, which must be ready to follow."""

from typing import NamedTuple

from trackenv.compiled import kernel

from ..problem import Plan, Problem, Step


class Constants(NamedTuple):
    facing: float = 1.5


@kernel
def cost(problem: Problem, own: Constants, plan: Plan, step: Step) -> float:
    """facing · (1 − s cos β), with the target's bearing β, and the share s of futures in sight.

    Beside the target, cos β gains nothing beyond what it is at the robot's station.
    """
    cosine = min(step.sight.cosine, problem.forecast.cosine)
    return own.facing * (1.0 - step.sight.in_sight * cosine)
