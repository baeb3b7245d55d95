"""Being elsewhere round the target than `follow.bearing` says."""

from typing import NamedTuple

from trackenv.compiled import kernel
from trackenv.geometry.plane import direction, norm

from ..problem import Plan, Problem, Step


class Constants(NamedTuple):
    formation: float = 4.0


@kernel
def cost(problem: Problem, own: Constants, plan: Plan, step: Step) -> float:
    """formation · e² / (1 + e), with the chord e from its side of the target to its station."""
    forecast, here = problem.forecast.steps[step.k + 1], step.sight.position
    if forecast.station == 0j:
        return 0.0
    chord = norm(direction(here - forecast.futures[0]) - forecast.station)
    error = chord * problem.standoff / problem.length_scale
    return own.formation * error**2 / (1.0 + error)
