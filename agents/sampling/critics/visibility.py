"""Time without a view of the target."""

from typing import NamedTuple

from trackenv.belief.occlusion import probability_hidden
from trackenv.compiled import kernel, scratch
from trackenv.geometry.plane import clamp
from trackenv.safety.following import FAR_EDGE, NEAR_EDGE

from ..problem import MAX_FUTURES, Plan, Problem, Step

_SHOULDERS = 1.2  # radii that a person counts as, so that the robot does not peer past one


class Constants(NamedTuple):
    near_edge: float = NEAR_EDGE  # of the sensor's depth: the band in which detection fades
    far_edge: float = FAR_EDGE
    side_edge: float = 0.25  # the same in the cosine of the bearing
    occlusion: float = 1.0  # 0 ignores that people hide the target
    impatience: float = 0.0  # [1/s]
    deadline: float = 80.0


@kernel
def cost(problem: Problem, own: Constants, plan: Plan, step: Step) -> float:
    """meanᵢ (1 − γᵢ) (1 + impatience · Tᵢ + deadline · (Tᵢ / T_lost)³).

    γᵢ is the chance of seeing future i: that it is in the sector, whose edges are soft, and that no
    obstacle or person hides it. Tᵢ [s] is the time without a view, which goes on along the
    rollout, and is what makes the robot search. It writes Tᵢ and γ to `step`.
    """
    sensor, count = problem.model.sensor, problem.forecast.futures
    view, unseen, near, far = step.sight, step.unseen, sensor.min_range, sensor.max_range
    slopes = 1.0 / (own.near_edge * (far - near)), 1.0 / (own.far_edge * (far - near))
    side, side_slope = problem.side, 1.0 / own.side_edge
    seen, sources, unblocked = scratch(float, MAX_FUTURES), problem.forecast.sources, 1.0
    for i in range(count):
        seen[i] = (
            view.clear[i]
            * clamp((view.distances[i] - near) * slopes[0], 0.0, 1.0)
            * clamp((far - view.distances[i]) * slopes[1], 0.0, 1.0)
            * clamp((view.cosines[i] - side) * side_slope, 0.0, 1.0)
        )
    known = -1  # The futures of one person lie close together, and share the answer.
    for i in range(count if problem.forecast.people else 0):
        if seen[i] > 0.0 and (known < 0 or sources[i] != known):
            known = sources[i]
            unblocked = 1.0 - own.occlusion * _hidden_by_people(problem, step.k, i, view.eye)
        seen[i] *= unblocked
    impatience, deadline, dt = own.impatience, own.deadline, problem.timing.step
    charge, total = 0.0, 0.0
    for i in range(count):
        late = deadline * min(unseen[i] / problem.lost_after, 1.0) ** 3 if deadline else 0.0
        charge += (1.0 - seen[i]) * (1.0 + impatience * unseen[i] + late)
        unseen[i], total = (unseen[i] + dt) * (1.0 - seen[i]), total + seen[i]
    step.seen = total / count
    return charge / count


@kernel
def _hidden_by_people(problem: Problem, k: int, future: int, eye: complex) -> float:
    """The chance that somebody stands between the robot and this future."""
    forecast, step, clear = problem.forecast, problem.forecast.steps[k + 1], 1.0
    offset, radius = step.futures[future] - eye, _SHOULDERS * problem.shield.person_radius
    for i in range(forecast.people):
        if i != forecast.sources[future]:
            position, error = step.people[i].position, step.people[i].error
            clear *= 1.0 - probability_hidden(offset, step.spread, position - eye, error, radius)
    return 1.0 - clear
