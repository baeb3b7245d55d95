"""A (1 + λ) evolution strategy, started both from the last plan and from guided samples.

Each batch of plans is drawn before any of it is scored, so that users' critics get whole batches.
"""

import math
from typing import Annotated

from trackenv.bodies.motion import action_for, apply_action, panning_to, write_action
from trackenv.compiled import Record, Records, entry, kernel, load, store
from trackenv.compiled.streams import Stream
from trackenv.geometry.world import World
from trackenv.models.robot import Controls, Robot, RobotLimits, Velocity, velocity_of

from ..planning.plan import MAX_HORIZON, Score
from .cost import score_of
from .problem import Plan, PlanDetails, Problem
from .proposals import make_feasible, mutate, write_guided
from .rollout import between, pan_to_target

BATCH = 16
FORBIDDEN = 1e9  # stands for a user's infinite cost, so that there is always a best plan

_GUIDED, _REFINING = 0.2, 0.2  # of the batches
_STOPPING_TURNS = 0.0, 0.5, -0.5, 1.0, -1.0  # of the top turn rate


class Optimiser(Record):
    stream: Stream
    batches: int
    plans: Annotated[Records[Records[Velocity]], BATCH, MAX_HORIZON]
    extra: Annotated[Records[float], BATCH]  # what users' critics charge for each
    best: Annotated[Records[Velocity], MAX_HORIZON]
    score: Score
    details: PlanDetails
    chosen: int  # the place in the latest batch of a plan that became the best, or −1
    previous: Annotated[Records[Velocity], MAX_HORIZON]  # the last cycle's best
    action: Annotated[Records[float], len(Controls._fields)]  # that begins the best plan
    forbidden: bool  # Users' critics forbid the best plan, so a stop has taken its place.


class PlannerState(Record):
    problem: Problem
    optimiser: Optimiser


@entry
def optimise(states: Records[PlannerState], world: World, first: int, stop: int) -> None:
    """Rounds from `first` up to `stop`. Round n scores batch n − 1, and draws batch n.

    The round that follows the last batch writes the action.
    """
    problem, optimiser = states[0].problem, states[0].optimiser
    for n in range(first, stop):
        if n == 0:
            _begin(problem, optimiser)
        else:
            _select(problem, world, optimiser)
        if n < optimiser.batches:
            _draw(problem, optimiser, n)
        else:
            _finish(problem, world, optimiser)


@kernel
def _begin(problem: Problem, optimiser: Optimiser) -> None:
    best, horizon = optimiser.best, problem.timing.horizon
    for k in range(horizon):
        now, later = load(Velocity, best[k]), load(Velocity, best[min(k + 1, horizon - 1)])
        store(optimiser.previous[k], between(now, later, problem.timing.shift))
    store(optimiser.score, Score(math.inf, math.inf))


@kernel
def _draw(problem: Problem, optimiser: Optimiser, n: int) -> None:
    """A guided plan is rough, so the best of them is refined before it meets the last cycle's."""
    guided = max(round(_GUIDED * optimiser.batches), 1)
    meeting = min(guided + round(_REFINING * optimiser.batches), optimiser.batches - 1)
    for i in range(BATCH):
        plan = optimiser.plans[i]
        if n == meeting and i == 0:
            _copy(optimiser.previous, plan)
        elif n < guided:
            write_guided(problem, optimiser.stream, plan, n * BATCH + i)
        else:
            _copy(optimiser.previous if n == meeting and i % 2 else optimiser.best, plan)
            mutate(problem, optimiser.stream, plan)
        make_feasible(problem, plan)


@kernel
def _select(problem: Problem, world: World, optimiser: Optimiser) -> None:
    optimiser.chosen = -1
    for i in range(BATCH):
        plan, extra = optimiser.plans[i], optimiser.extra[i]
        score = score_of(problem, world, plan, extra, load(Score, optimiser.score))
        if score.cost < math.inf:
            store(optimiser.score, score)
            optimiser.chosen, optimiser.details = i, problem.latest
            optimiser.forbidden = extra >= FORBIDDEN
            _copy(plan, optimiser.best)
            for k in range(problem.timing.horizon):
                problem.remaining[k] = score.cost - problem.latest.so_far[k]


@kernel
def _finish(problem: Problem, world: World, optimiser: Optimiser) -> None:
    start, dt = load(Robot, problem.start), problem.model.dt
    share = dt / problem.timing.step
    wanted = between(velocity_of(start), load(Velocity, optimiser.best[0]), share)
    if optimiser.forbidden:
        _choose_stop(problem, world, optimiser)
        wanted, dt = Velocity(0.0, optimiser.best[0].turn_rate, 0.0), problem.shield.dt
    if problem.halted:
        wanted = Velocity(0.0, 0.0, 0.0)
    limits = load(RobotLimits, problem.model.robot)
    action = action_for(limits, start, wanted, dt)
    pan = pan_to_target(problem, apply_action(limits, start, action, dt).pose, 0, share)
    action = panning_to(limits, start, action, pan, dt)
    if optimiser.details.collides:
        action = Controls(action.turn, -1.0, 0.0, 0.0)
    write_action(limits, action, optimiser.action, 0)


@kernel
def _choose_stop(problem: Problem, world: World, optimiser: Optimiser) -> None:
    """Full braking. It turns only if that keeps it clearer of obstacles than going straight."""
    plan, least = optimiser.plans[0], math.inf
    for turn in _STOPPING_TURNS:
        for k in range(problem.timing.horizon):
            turn_rate = turn * problem.model.robot.max_turn_rate * (k == 0)
            store(plan[k], Velocity(0.0, turn_rate, 0.0))
        make_feasible(problem, plan)
        violation = score_of(problem, world, plan, 0.0, Score(math.inf, math.inf)).violation
        if violation < least:
            least, optimiser.details = violation, problem.latest
            _copy(plan, optimiser.best)


@kernel
def _copy(source: Plan, destination: Plan) -> None:
    for k in range(MAX_HORIZON):
        store(destination[k], load(Velocity, source[k]))
