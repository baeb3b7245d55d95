"""Being too near to the target, or too far behind it."""

from typing import NamedTuple

from trackenv.compiled import kernel

from ..problem import Plan, Problem, Step


class Constants(NamedTuple):
    crowding: float = 1.2
    lagging: float = 3.0
    saturation: float = 1.0  # With 0, the cost of lagging stays quadratic however far behind.


@kernel
def cost(problem: Problem, own: Constants, plan: Plan, step: Step) -> float:
    """crowding · (s [d* − d])² + lagging · e² / (0.5 + saturation · e), with e = [way − s d*].

    d is the distance to the target, the way goes round obstacles, and d* is the standoff. s is the
    share of futures in the line of sight: there is no call to hang back from a hidden target.
    """
    view, standoff, scale = step.sight, problem.standoff, problem.length_scale
    near = view.in_sight * max(standoff - view.distance, 0.0) / scale
    lag = max(view.way - view.in_sight * standoff, 0.0) / scale
    return own.crowding * near**2 + own.lagging * lag**2 / (0.5 + own.saturation * lag)
