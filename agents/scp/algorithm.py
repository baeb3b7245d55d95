"""The paper's Algorithm 2: an l1 penalty, a trust region, and SDF parameters in two stages."""

import math
from collections.abc import Callable
from typing import TypeVar

from trackenv.bodies.unicycle import Command
from trackenv.compiled import call_address, kernel, load, scratch, store
from trackenv.geometry.world import World

from ..planning.chance_constraints import Constraints
from ..planning.plan import Score
from .search import (
    Search,
    Stage,
    command_at,
    control_limits,
    control_scale,
    copy_controls,
    enforce_limits,
)
from .starts import write_start
from .subproblem import add_row, begin_rows, objective, set_bounds, solve

Problem = TypeVar("Problem")

# stage(problem, search, world, k, before, command, freeze, constraints) -> after. With `freeze` it
# finds new SDF parameters for step k; without, it reuses those that it found last.
StageFunction = Callable[[Problem, Search, World, int, Stage, Command, bool, Constraints], Stage]

_EPSILON = 1e-6  # the step of the finite differences, in units of a control


def scp_for(stage: StageFunction[Problem]) -> Callable[[Problem, Search, World, int], None]:
    """The planning kernel for one stage function. It leaves its plan in `search.best`.

    Its last argument is 0, or the address of a C function that solves `search.lp` in our place.
    """

    @kernel
    def roll_out(problem: Problem, search: Search, world: World) -> Score:
        """Score `search.trial`, and freeze its SDF parameters."""
        now, violation = load(Stage, search.stages[0]), 0.0
        for k in range(search.settings.horizon):
            command, constraints = command_at(search.model, search.trial, k), search.constraints[k]
            now = stage(problem, search, world, k, now, command, True, constraints)
            store(search.stages[k + 1], now)
            for j in range(constraints.count):
                violation += max(constraints.values[j], 0.0)
        return Score(now.cost, violation)

    @kernel
    def linearise(problem: Problem, search: Search, world: World) -> None:
        """Build the subproblem around the last rollout, with its SDF parameters held fixed."""
        lp, horizon, perturbed = search.lp, search.settings.horizon, scratch(Constraints, 1)[0]
        first_row = _write_rows(search)
        for i in range(2 * horizon):
            search.trial[i] += _EPSILON
            now, row = load(Stage, search.stages[i // 2]), first_row
            for k in range(i // 2, horizon):
                command = command_at(search.model, search.trial, k)
                now = stage(problem, search, world, k, now, command, False, perturbed)
                for j in range(perturbed.count):
                    lp.slope[row + j][i] = (perturbed.values[j] - lp.offset[row + j]) / _EPSILON
                row += perturbed.count
            lp.gradient[i] = (now.cost - search.stages[horizon].cost) / _EPSILON
            search.trial[i] = search.controls[i]
            if i % 2 == 1:
                first_row += search.constraints[i // 2].count

    @kernel
    def optimise(problem: Problem, search: Search, world: World, solver: int) -> Score:
        """Improve `search.controls`."""
        settings = search.settings
        copy_controls(search, search.controls, search.trial)
        score, moved = roll_out(problem, search, world), True
        penalty, budget = settings.penalty, settings.iterations
        for _ in range(settings.penalty_rounds):
            radius = settings.trust_region
            while budget > 0 and radius >= settings.least_trust_region:
                budget -= 1
                if moved:
                    linearise(problem, search, world)
                predicted = penalty * score.violation - _propose(search, radius, penalty, solver)
                moved = False
                if predicted <= settings.least_improvement:
                    break
                trial = roll_out(problem, search, world)
                gained = score.cost - trial.cost + penalty * (score.violation - trial.violation)
                if gained >= settings.accept_ratio * predicted:
                    copy_controls(search, search.trial, search.controls)
                    score, moved, radius = trial, True, radius * settings.grow
                else:
                    radius *= settings.shrink
            if score.violation <= settings.tolerance:
                break
            penalty *= settings.penalty_growth
        return score

    @kernel
    def plan(problem: Problem, search: Search, world: World, solver: int) -> None:
        settings, best = search.settings, Score(math.inf, math.inf)
        for start in range(settings.starts):
            write_start(search, start)
            score = optimise(problem, search, world, solver)
            if start == 0 or _better(score, best, settings.tolerance):
                best = score
                copy_controls(search, search.controls, search.best)

        search.braking = False
        if best.violation > settings.tolerance:
            _write_braking(search)
            braked = roll_out(problem, search, world)
            copy_controls(search, search.trial, search.controls)
            copy_controls(search, search.best, search.trial)
            roll_out(problem, search, world)
            # A robot that noise has pushed too near a wall is safer driving off than staying.
            search.braking = _collides(search) or braked.violation <= best.violation
            if search.braking:
                copy_controls(search, search.controls, search.best)
        copy_controls(search, search.best, search.trial)
        roll_out(problem, search, world)

    return plan


@kernel
def _write_rows(search: Search) -> int:
    """Add the speed limits and the constraints' values, and return the first constraint's row."""
    lp, model = search.lp, search.model
    gain = control_scale(model).acceleration * model.dt
    begin_rows(lp, 2 * search.settings.horizon)
    for k in range(search.settings.horizon):
        speed = search.stages[k + 1].robot.speed
        too_fast = add_row(lp, min(speed - model.robot.max_speed, 0.0) / gain, math.inf)
        too_slow = add_row(lp, min(-speed, 0.0) / gain, math.inf)
        for i in range(1, 2 * k + 2, 2):
            lp.slope[too_fast][i], lp.slope[too_slow][i] = 1.0, -1.0
    first_row = lp.rows
    for k in range(search.settings.horizon):
        for j in range(search.constraints[k].count):
            add_row(lp, search.constraints[k].values[j], search.settings.penalty)
    return first_row


@kernel
def _propose(search: Search, radius: float, penalty: float, solver: int) -> float:
    """Solve the subproblem in the trust region into `search.trial`, and return its value."""
    lp, controls = search.lp, search.controls
    for i in range(lp.size):
        low, high = control_limits(search.model, i)
        set_bounds(lp, i, max(low - controls[i], -radius), min(high - controls[i], radius))
    for row in range(lp.rows):
        if lp.weight[row] < math.inf:
            lp.weight[row] = penalty
    if solver:
        call_address(solver)
    else:
        solve(lp)
    for i in range(lp.size):
        search.trial[i] = controls[i] + lp.solution[i]
    return objective(lp)


@kernel
def _better(new: Score, old: Score, tolerance: float) -> bool:
    if max(new.violation, old.violation) <= tolerance:
        return new.cost < old.cost
    return new.violation < old.violation


@kernel
def _write_braking(search: Search) -> None:
    """Into `search.trial`: steer as the best plan does, and brake in full."""
    for k in range(search.settings.horizon):
        search.trial[2 * k], search.trial[2 * k + 1] = search.best[2 * k], -1.0
    enforce_limits(search, search.trial)


@kernel
def _collides(search: Search) -> bool:
    collides = False
    for k in range(search.settings.horizon):
        collides |= bool(search.constraints[k].collides)
    return collides
