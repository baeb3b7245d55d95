"""A plan's score: its critics' costs, discounted and summed along its rollout."""

import importlib
import math
from collections.abc import Callable, Mapping
from typing import Any

from trackenv.compiled import call, kernel, scratch, store, view
from trackenv.geometry.world import World
from trackenv.models.sensor import reliability

from ..planning.plan import Score
from .problem import MAX_FUTURES, Constants, Plan, Problem, Step
from .rollout import first_point, roll_out
from .tuning import part_of
from .view import look

NAMES = (
    "ambush",
    "collision",
    "facing",
    "formation",
    "obstacles",
    "personal_space",
    "right_of_way",
    "shield",
    "smoothness",
    "speed",
    "standoff",
    "visibility",
)
CRITICS = [importlib.import_module(f"{__package__}.critics.{name}") for name in NAMES]
OWNERS = Constants, *(critic.Constants for critic in CRITICS)

_COUNT = len(CRITICS)
# A plan is given up once it would lose even if its later steps cost only this share of the best's.
_UNAVOIDABLE = 0.8


def set_constants(problem: Any, table: Mapping[str, float]) -> None:
    own, *critics = (part_of(table, owner) for owner in OWNERS)
    numbers = [number for critic in critics for number in critic]
    problem["constants"], problem["critics"][0, : len(numbers)] = own, numbers


def _charging(number: int, offset: int) -> Callable[[Problem, Plan, Step], float]:
    """A kernel that charges a step by the critics from this `number` on, and gives the sum.

    Compiled code cannot loop over functions, so each kernel calls its critic and then the next.
    """
    cost, layout = CRITICS[number].cost, CRITICS[number].Constants
    is_last = number == _COUNT - 1
    others = _charge_nothing if is_last else _charging(number + 1, offset + len(layout._fields))

    @kernel
    def charge(problem: Problem, plan: Plan, step: Step) -> float:
        rate: float = cost(problem, view(layout, problem.critics[offset:]), plan, step)
        charged = problem.multipliers[number] * step.weight * rate
        problem.latest.costs[number] += charged
        return charged + others(problem, plan, step)

    return charge


@kernel
def _charge_nothing(problem: Problem, plan: Plan, step: Step) -> float:
    return 0.0


_charge = _charging(0, 0)


@kernel
def score_of(problem: Problem, world: World, plan: Plan, extra: float, rival: Score) -> Score:
    """With the users' critics' cost `extra`. The cost is ∞ for a plan that loses to `rival`."""
    details, timing, step = problem.latest, problem.timing, scratch(Step, 1)[0]
    step.encroachment, violation = Score(0.0, 0.0)
    if problem.constraints:
        step.encroachment, violation = call(problem.constraints, Score, (problem, world, plan))
    if violation > rival.violation:
        return Score(math.inf, violation)
    bound = rival.cost if violation == rival.violation else math.inf
    for i in range(MAX_FUTURES):
        step.unseen[i] = problem.forecast.unseen
    for i in range(_COUNT):
        details.costs[i] = 0.0
    last, total, decay = first_point(problem), extra, problem.constants.discount**timing.step
    step.weight = timing.step
    for k in range(timing.horizon):
        step.k, step.before = k, last.robot.pose.position
        last = roll_out(problem, world, plan, k, last)
        store(step.end, last)
        look(problem, world, k, last, step.sight)
        total += _charge(problem, plan, step)
        details.so_far[k] = total
        if total + _UNAVOIDABLE * problem.remaining[k] >= bound:
            return Score(math.inf, violation)
        details.path[k] = last.robot.pose.position
        details.detection[k] = reliability(problem.model.sensor) * step.seen
        step.weight = max(step.weight * decay, 1e-100)  # Critics that charge once divide by it.
    return Score(total, violation)
