"""Not facing the target, or the way to them. With a head it is the body that counts."""

from typing import NamedTuple

from trackenv.compiled import kernel

from ..problem import Plan, Problem, Step


class Constants(NamedTuple):
    facing: float = 3.0


@kernel
def cost(problem: Problem, own: Constants, plan: Plan, step: Step) -> float:
    """facing · (1 − s cos β − (1 − s) cos ψ), with the share s of futures in the line of sight.

    β is the target's bearing, and ψ that of the way to them. Beside the target, cos β gains nothing
    beyond what it is at the robot's station.
    """
    view, cosine = step.sight, min(step.sight.cosine, problem.forecast.cosine)
    return own.facing * (1.0 - view.in_sight * cosine - (1.0 - view.in_sight) * view.onwards)
