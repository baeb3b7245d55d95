"""Where a plan takes the robot. It stops short of obstacles, and slows where the shield would."""

import math

from trackenv.bodies.motion import step_towards
from trackenv.compiled import Records, kernel, load, store
from trackenv.geometry.plane import norm, rough_unit
from trackenv.geometry.world import World, is_clear
from trackenv.models.robot import Robot, RobotLimits, Velocity, rolling
from trackenv.safety.margins import ShieldSettings, margin_at

from ..planning.chance_constraints import half_step
from ..planning.distance_field import clearance_at, rough_clearance
from .critics.collision import drift_margin
from .critics.shield import intervention
from .problem import CONSTRAINED_STEPS, Plan, Problem, RolloutPoint

_LIKELY, _SLOWING = 0.05, 1.5  # From that chance of an intervention on, v ← v [1 − 1.5 chance].


@kernel
def first_point(problem: Problem) -> RolloutPoint:
    robot = load(Robot, problem.start)
    return RolloutPoint(robot, rough_unit(robot.pose.heading), math.inf, 0.0, -1.0, 0)


@kernel
def roll_out(
    problem: Problem,
    world: World,
    plan: Plan,
    k: int,
    last: RolloutPoint,
    out: Records[RolloutPoint],
) -> RolloutPoint:
    """Step k, from the `last` point of the step before. Its substeps go in `out`."""
    limits, count = load(RobotLimits, problem.model.robot), problem.timing.substeps
    dt, start = problem.timing.step / count, last.robot
    for j in range(count):
        robot, share = last.robot, (j + 1) / count
        if last.stopped:
            last = RolloutPoint(robot, last.facing, math.inf, 0.0, -1.0, 1)
            store(out[j], last)
            continue
        wanted = between(
            Velocity(start.speed, start.turn_rate, 0.0), load(Velocity, plan[k]), share
        )
        after = step_towards(limits, robot, wanted, dt)
        facing = rough_unit(after.pose.heading)
        chance = intervention(problem, k, share, after, facing)
        if chance > _LIKELY:  # So no plan counts on a way through someone.
            slower = Velocity(
                wanted.speed * max(1.0 - _SLOWING * chance, 0.0), wanted.turn_rate, 0.0
            )
            after = step_towards(limits, robot, slower, dt)
        room = _room(problem, world, k, robot.pose.position, after)
        if room > -math.inf:
            last = RolloutPoint(after, facing, room, chance, -1.0, 0)
        else:  # Later plans will stop short, so this one stays there.
            halted = rolling(robot.pose, 0.0, 0.0)
            last = RolloutPoint(halted, last.facing, math.inf, 0.0, abs(after.speed), 1)
        store(out[j], last)
    return last


@kernel
def between(start: Velocity, end: Velocity, share: float) -> Velocity:
    return Velocity(
        start.speed + share * (end.speed - start.speed),
        start.turn_rate + share * (end.turn_rate - start.turn_rate),
        0.0,
    )


@kernel
def _room(problem: Problem, world: World, k: int, here: complex, after: Robot) -> float:
    """Beyond the margin [m], on the way from `here`. It is −∞ if the robot may not go there."""
    field, there = problem.field, after.pose.position
    if field.cell == 0.0:  # The collision critic has the first steps.
        margin = problem.model.robot.radius + min(drift_margin(problem), half_step(problem.model))
        free = k <= CONSTRAINED_STEPS or there == here or is_clear(world, here, there, margin)
        return math.inf if free else -math.inf
    comfort, length = problem.constants.comfort * problem.length_scale, norm(there - here)
    margin = margin_at(load(ShieldSettings, problem.shield), after.speed) + 0.1 * field.cell
    if rough_clearance(field, there) > margin + comfort + length + field.cell:
        return math.inf
    least, pieces = math.inf, int(length / max(0.6 * problem.model.robot.radius, field.cell)) + 1
    for i in range(pieces):
        least = min(least, clearance_at(field, there + (here - there) * (i / pieces)))
    # A robot that starts inside its margin may move, as long as it gets no nearer.
    return -math.inf if least < min(margin, problem.start_clearance - 1e-9) else least - margin
