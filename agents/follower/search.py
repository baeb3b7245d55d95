"""Finding a good plan: the last one, drives to places round the target, then smooth changes."""

import math
from typing import Annotated

from trackenv.compiled import Record, Records, kernel, load
from trackenv.compiled.streams import Stream, integer, normal_pair, uniform
from trackenv.geometry.plane import clamp, direction, norm, rough_angle, unit
from trackenv.models.body import Body, roll, towards
from trackenv.models.robot import RobotLimits

from ..mpc.field import detour_at, further_along, rough_room
from ..mpc.plan import MAX_HORIZON
from .cost import Problem, judge

_DRIVES = 0.16  # of the trials


class Plans(Record):
    best: Annotated[Records[complex], MAX_HORIZON]
    trial: Annotated[Records[complex], MAX_HORIZON]


@kernel
def search(plans: Plans, problem: Problem, stream: Stream) -> None:
    """Leave the plan in `plans.best`, and its details in the problem."""
    best, trial, horizon = plans.best, plans.trial, problem.timing.horizon
    passed, least = problem.model.dt / problem.timing.step, math.inf
    for k in range(horizon):
        best[k] += passed * (best[min(k + 1, horizon - 1)] - best[k])
    drives = int(_DRIVES * problem.manners.trials)
    for attempt in range(problem.manners.trials):
        for k in range(horizon):
            trial[k] = best[k]
        if 0 < attempt <= drives:
            _write_drive(problem, stream, trial, attempt)
        elif attempt > 0:
            _nudge(problem, stream, trial)
        _make_feasible(problem, trial)
        cost = judge(problem, trial, least)
        if cost < least:
            least = cost
            for k in range(horizon):
                best[k] = trial[k]
    judge(problem, best, math.inf)


@kernel
def _write_drive(problem: Problem, stream: Stream, out: Records[complex], attempt: int) -> None:
    """Along the way to the target, or by a place to one side, or only turn to face it."""
    limits, body = load(RobotLimits, problem.model.robot), load(Body, problem.start)
    step, metre, stages = problem.timing.step, problem.metre, problem.forecast.stages
    keenness, lookahead = uniform(stream, 0.3, 1.6), metre * uniform(stream, 0.3, 1.2)
    lead = integer(stream, 1, problem.timing.horizon) if attempt % 2 else 0
    aside = problem.standoff * uniform(stream, 0.3, 1.3) * unit(uniform(stream, -math.pi, math.pi))
    cone = uniform(stream, 0.25, 1.4)  # [rad] It drives only while its aim is this near to ahead.
    backing = attempt % 8 == 1 and limits.max_reverse_speed > 0.0
    for k in range(problem.timing.horizon):
        here, target = body.pose.position, stages[k + 1].futures[0]
        pace = norm(target - stages[k].futures[0]) / step
        detour = detour_at(problem.field, here)
        speed = pace + keenness * (norm(target - here) + detour - problem.standoff)
        tight = rough_room(problem.field, here) < limits.radius + problem.manners.comfort * metre
        aim = (
            further_along(problem.field, here, lookahead)
            if tight or detour > 0.1 * metre
            else target
        )
        if k < lead:
            aim = aside + (
                target
                if attempt % 4 == 3
                else problem.start.pose.position + pace * direction(target - here)
            )
            speed = keenness * (0.5 * pace + norm(aim - here))
        if attempt <= 2:
            aim, speed = target if attempt == 2 else here + unit(body.pose.heading), 0.0
        bearing = rough_angle((aim - here) * unit(-body.pose.heading))
        speed = max(speed, 0.0) * max(1.0 - (bearing / cone) ** 2, 0.0)
        if backing and k < lead:
            bearing, speed = uniform(stream, -0.3, 0.3), -limits.max_reverse_speed
        turn = min(2.2, 1.0 / step) * bearing
        body = roll(limits, body, towards(limits, body, speed, turn, step), step)
        out[k] = complex(body.speed, body.turn_rate)


@kernel
def _nudge(problem: Problem, stream: Stream, plan: Records[complex]) -> None:
    """Add a bump to the speeds or the turn rates. A bump that is undone moves the path sideways."""
    horizon, kind = problem.timing.horizon, integer(stream, 0, 4)
    middle, width = horizon * uniform(stream, 0.0, 1.0) ** 2, uniform(stream, 1.0, 0.5 * horizon)
    size = normal_pair(stream, problem.metre**2, 1.0) * 0.5 * uniform(stream, 0.2, 1.0) ** 2
    size = (complex(size.real), 1j * size.imag, size, 1j * size.imag, complex(size.real))[kind]
    for k in range(horizon):
        plan[k] += size * max(1.0 - abs(k - middle) / width, 0.0)
        if kind >= 3:
            plan[k] -= size * max(1.0 - abs(k - middle - width) / width, 0.0)


@kernel
def _make_feasible(problem: Problem, plan: Records[complex]) -> None:
    limits, step = problem.model.robot, problem.timing.step
    speed, turn = problem.start.speed, problem.start.turn_rate
    swing = limits.max_turn_acceleration * step if limits.max_turn_acceleration else math.inf
    for k in range(problem.timing.horizon):
        speed = clamp(
            plan[k].real, speed - limits.max_braking * step, speed + limits.max_acceleration * step
        )
        speed = clamp(speed, -limits.max_reverse_speed, limits.max_speed)
        turn = clamp(
            clamp(plan[k].imag, turn - swing, turn + swing),
            -limits.max_turn_rate,
            limits.max_turn_rate,
        )
        plan[k] = complex(speed, turn)
