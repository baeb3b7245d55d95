"""Where a plan takes the robot. It stops short of obstacles, and slows where the shield would."""

import math

from trackenv.bodies.footprint import can_pass
from trackenv.bodies.motion import panning_to, step_towards, with_head_turned
from trackenv.compiled import kernel, load
from trackenv.geometry.plane import norm, rough_angle, rough_unit
from trackenv.geometry.world import World, is_clear
from trackenv.models.pose import Pose
from trackenv.models.robot import (
    Controls,
    Robot,
    RobotLimits,
    Velocity,
    velocity_of,
    with_velocity,
)
from trackenv.models.sensor import Sensor, sensor_pose
from trackenv.safety.margins import ShieldSettings, margin_at
from trackenv.safety.stopping import outline_speed, signed_speed

from ..planning.chance_constraints import half_step
from ..planning.distance_field import rough_clearance
from .critics.collision import drift_margin
from .critics.shield import intervention
from .outline import room_in_field
from .problem import CONSTRAINED_STEPS, Plan, Problem, RolloutPoint

_LIKELY, _SLOWING = 0.05, 3.0  # From that chance of an intervention on, v ← v [1 − 3 chance].
_IDLE = Controls(0.0, 0.0, 0.0, 0.0)


@kernel
def first_point(problem: Problem) -> RolloutPoint:
    robot = load(Robot, problem.start)
    return RolloutPoint(robot, rough_unit(robot.pose.heading), math.inf, 0.0, -1.0, 0)


@kernel
def roll_out(
    problem: Problem, world: World, plan: Plan, k: int, last: RolloutPoint
) -> RolloutPoint:
    """The end of step k, from that of the step before."""
    if last.stopped:
        return RolloutPoint(last.robot, last.facing, math.inf, 0.0, -1.0, 1)
    limits, robot = load(RobotLimits, problem.model.robot), last.robot
    wanted, dt = load(Velocity, plan[k]), problem.timing.step
    after = _drive(problem, robot, wanted)
    facing = rough_unit(after.pose.heading)
    chance = intervention(problem, k, after, facing)
    if chance > _LIKELY:  # So no plan counts on a way through someone.
        kept = max(1.0 - _SLOWING * chance, 0.0)
        wanted = Velocity(kept * wanted.speed, wanted.turn_rate, kept * wanted.lateral_speed)
        after = _drive(problem, robot, wanted)
    if limits.pan_rate > 0.0:
        head = panning_to(limits, robot, _IDLE, pan_to_target(problem, after.pose, k, 1.0), dt)
        after = with_head_turned(limits, after, head.pan, dt)
    room = _room(problem, world, k, robot.pose, after, facing)
    if room > -math.inf:
        return RolloutPoint(after, facing, room, chance, -1.0, 0)
    # Later plans will stop short, so this one stays there.
    halted = with_velocity(robot, Velocity(0.0, 0.0, 0.0))
    return RolloutPoint(halted, last.facing, math.inf, 0.0, outline_speed(limits, after), 1)


@kernel
def _drive(problem: Problem, robot: Robot, wanted: Velocity) -> Robot:
    """A step, in which the velocity that is asked for changes evenly."""
    limits, count = load(RobotLimits, problem.model.robot), problem.timing.substeps
    first, dt = velocity_of(robot), problem.timing.step / count
    for j in range(count):
        robot = step_towards(limits, robot, between(first, wanted, (j + 1) / count), dt)
    return robot


@kernel
def pan_to_target(problem: Problem, pose: Pose, k: int, share: float) -> float:
    """The head's angle that faces the target from a pose, `share` of the way through step k."""
    steps, sensor = problem.forecast.steps, load(Sensor, problem.model.sensor)
    camera = sensor_pose(sensor, pose, 0.0)
    target = steps[k].centre + share * (steps[k + 1].centre - steps[k].centre)
    return rough_angle(target - camera.position) - camera.heading


@kernel
def between(start: Velocity, end: Velocity, share: float) -> Velocity:
    return Velocity(
        start.speed + share * (end.speed - start.speed),
        start.turn_rate + share * (end.turn_rate - start.turn_rate),
        start.lateral_speed + share * (end.lateral_speed - start.lateral_speed),
    )


@kernel
def _room(
    problem: Problem, world: World, k: int, before: Pose, after: Robot, facing: complex
) -> float:
    """Beyond the margin [m], on the way from `before`. It is −∞ if the robot may not go there.

    A robot that starts inside its margin may move, as long as it gets no nearer.
    """
    field, limits = problem.field, problem.model.robot
    here, there = before.position, after.pose.position
    if problem.constraints:  # They have the first steps.
        margin = limits.radius + min(drift_margin(problem), half_step(problem.model))
        free = k <= CONSTRAINED_STEPS or there == here or is_clear(world, here, there, margin)
        return math.inf if free else -math.inf
    margin = margin_at(load(ShieldSettings, problem.shield), signed_speed(after)) + 0.1 * field.cell
    needed = min(margin, problem.start_room - 1e-9)
    if field.cell == 0.0:
        gap = needed - limits.radius
        free = can_pass(load(RobotLimits, limits), world, before, after.pose, gap)
        return math.inf if free else -math.inf
    near, length = margin + problem.constants.comfort * problem.length_scale, norm(there - here)
    if rough_clearance(field, there) > near + limits.reach - limits.radius + length + field.cell:
        return math.inf
    least, pieces = math.inf, int(length / max(0.6 * limits.reach, field.cell)) + 1
    for i in range(pieces):
        place = there + (here - there) * (i / pieces)
        least = min(least, room_in_field(problem, place, facing, near))
    return -math.inf if least < needed else least - margin
