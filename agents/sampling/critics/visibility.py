"""Time without a view of the target."""

from trackenv.belief.occlusion import probability_hidden
from trackenv.compiled import Records, kernel, scratch
from trackenv.geometry.plane import clamp

from ..problem import MAX_FUTURES, Problem
from ..view import View

_LONGEST_UNSEEN = 5.0  # [s] beyond which a view gains no more in worth
_SHOULDERS = 1.2  # radii that a person counts as, so that the robot does not peer past one


@kernel
def visibility_cost(
    problem: Problem, k: int, view: View, unseen: Records[float]
) -> tuple[float, float]:
    """meanᵢ (1 − γᵢ) (1 + urgency · T + impatience · Tᵢ + deadline · (Tᵢ / T_lost)³), and meanᵢ γᵢ.

    γᵢ is the chance of seeing future i: that it is in the sector, whose edges are soft, and that no
    obstacle or person hides it. T [s] is the time without a view when the plan starts. Tᵢ, in
    `unseen`, goes on from T along the rollout, and is what makes the robot search.
    """
    sensor, weights, count = (
        problem.model.sensor,
        problem.weights.visibility,
        problem.forecast.futures,
    )
    slopes = 1.0 / weights.near_edge, 1.0 / weights.far_edge, 1.0 / weights.side_edge
    unblocked = 1.0
    if view.in_sight > 0.0 and weights.occlusion > 0.0:
        unblocked -= weights.occlusion * _hidden_by_people(problem, k, view.eye)
    seen, near, far = scratch(float, MAX_FUTURES), sensor.min_range, sensor.max_range
    for i in range(count):
        seen[i] = (
            unblocked
            * view.clear[i]
            * clamp((view.distances[i] - near) * slopes[0], 0.0, 1.0)
            * clamp((far - view.distances[i]) * slopes[1], 0.0, 1.0)
            * clamp((view.cosines[i] - weights.side) * slopes[2], 0.0, 1.0)
        )
    worth = 1.0 + weights.urgency * min(problem.forecast.unseen, _LONGEST_UNSEEN)
    cost, total, impatience, dt = 0.0, 0.0, weights.impatience, problem.timing.step
    for i in range(count):
        late = weights.deadline * min(unseen[i] / weights.lost_after, 1.0) ** 3
        cost += (1.0 - seen[i]) * (worth + impatience * unseen[i] + late)
        unseen[i], total = (unseen[i] + dt) * (1.0 - seen[i]), total + seen[i]
    return cost / count, total / count


@kernel
def _hidden_by_people(problem: Problem, k: int, eye: complex) -> float:
    """The chance that somebody stands between the robot and the first future."""
    forecast, step, clear = problem.forecast, problem.forecast.steps[k + 1], 1.0
    offset, radius = step.futures[0] - eye, _SHOULDERS * problem.shield.person_radius
    for i in range(forecast.people):
        if i != forecast.target:
            position, error = step.people[i].position, step.people[i].error
            clear *= 1.0 - probability_hidden(offset, step.spread, position - eye, error, radius)
    return 1.0 - clear
