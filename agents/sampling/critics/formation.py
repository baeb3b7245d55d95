"""Being elsewhere round the target than `follow.bearing` says."""

from trackenv.compiled import kernel
from trackenv.geometry.plane import direction, norm

from ..problem import Problem
from ..view import View


@kernel
def formation_cost(problem: Problem, k: int, view: View) -> float:
    """w e² / (1 + e), where e is the chord from the robot's side of the target to its station."""
    step = problem.forecast.steps[k + 1]
    if step.station == 0j:
        return 0.0
    chord = norm(direction(view.eye - step.futures[0]) - step.station)
    error = chord * problem.standoff / problem.length_scale
    return problem.weights.formation * error**2 / (1.0 + error)
