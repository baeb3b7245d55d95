"""Not facing the target."""

from trackenv.compiled import kernel

from ..problem import Problem
from ..view import View


@kernel
def facing_cost(problem: Problem, view: View) -> float:
    """w (1 − s cos β), with the target's bearing β, and the share s of futures in sight.

    Beside the target, cos β gains nothing beyond what it is at the robot's station.
    """
    cosine = min(view.cosine, problem.forecast.cosine)
    return problem.weights.facing * (1.0 - view.in_sight * cosine)
