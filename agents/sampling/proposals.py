"""Plans to try: guided ones, which a simple controller drives, and random changes to a plan."""

import math

from trackenv.bodies.motion import make_reachable, step_towards
from trackenv.compiled import kernel, load, store
from trackenv.compiled.streams import Stream, integer, normal_pair, uniform
from trackenv.geometry.plane import (
    clamp,
    direction,
    dot,
    norm,
    rough_angle,
    rough_unit,
    unit,
    wrap,
)
from trackenv.models.robot import Robot, RobotLimits, Velocity, velocity_of

from ..planning.distance_field import detour_at, lookahead_along, rough_clearance
from .outline import nearest_part
from .problem import Plan, Problem

_STOPS = 4
_TURN_GAIN = 2.2  # [1/s] on the bearing


@kernel
def write_guided(problem: Problem, stream: Stream, out: Plan, number: int) -> None:
    """Pure pursuit with random gains, of the target or first of a waypoint off to one side.

    A quarter make for any future of the target, and so have a look at a rival.
    The first few numbers stop instead: turning right, not at all, left, or to face the target.
    A body that drives sideways makes half of the others with its camera on the target.
    """
    limits, robot = load(RobotLimits, problem.model.robot), load(Robot, problem.start)
    dt, scale, steps = problem.timing.step, problem.length_scale, problem.forecast.steps
    futures = problem.forecast.futures if number % 4 == 2 else problem.forecast.followed
    future = integer(stream, 0, futures - 1)
    gain, lookahead = uniform(stream, 0.3, 1.6), scale * uniform(stream, 0.3, 1.2)
    lead = integer(stream, 1, problem.timing.horizon) if number % 2 else 0  # steps to the waypoint
    aside = problem.standoff * uniform(stream, 0.3, 1.3) * unit(uniform(stream, -math.pi, math.pi))
    cone = uniform(stream, 0.25, 1.4)  # [rad] It drives only while its aim is this near to ahead.
    fastest = scale * uniform(stream, 0.15, 1.0) if number % 3 == 0 else math.inf  # for a squeeze
    backing = number % 8 == 1 and limits.max_reverse_speed > 0.0
    swerve = uniform(stream, -0.3, 0.3)  # [rad] of its aim, while it backs
    strafing = limits.body.actions > 2 and number >= _STOPS and integer(stream, 0, 1) == 1
    yaw = problem.model.sensor.mount.heading
    for k in range(problem.timing.horizon):
        here, target = robot.pose.position, steps[k + 1].futures[future]
        target_speed = norm(target - steps[k].futures[future]) / dt
        # A long robot leads with its nose, which the rest then trails through a door.
        facing = rough_unit(robot.pose.heading)
        nose = nearest_part(problem, robot, facing, here + 2.0 * limits.reach * facing)[0]
        aim, detour = _way_to(problem, nose, target, lookahead)
        speed = target_speed + gain * (norm(target - here) + detour - problem.standoff)
        if steps[k + 1].station != 0j:  # Abreast of them, it aims at where its station will be.
            course = direction(target - steps[k].futures[future])
            station = target + problem.standoff * steps[k + 1].station
            aim = station + target_speed * course
            speed = max(
                target_speed + gain * dot(station - here, course), 0.5 * norm(station - here)
            )
        if k < lead:
            onwards = problem.start.pose.position + target_speed * direction(target - here)
            aim = aside + (target if number % 4 == 3 else onwards)
            speed = gain * (0.5 * target_speed + norm(aim - here))
        back, lateral_speed = facing.conjugate(), 0.0
        speed, way = clamp(speed, 0.0, fastest), (aim - here) * back
        if strafing or number < _STOPS:
            bearing = wrap(rough_angle((target - here) * back) - yaw)
            velocity = strafing * speed * direction(way)
            speed, lateral_speed = velocity.real, velocity.imag
        else:
            bearing = rough_angle(way)
            speed *= max(1.0 - (bearing / cone) ** 2, 0.0)
        if number < _STOPS - 1:
            bearing = math.pi * (number - 1)
        elif backing and k < lead:
            bearing, speed = swerve, -limits.max_reverse_speed
        turn_rate = min(_TURN_GAIN, 1.0 / dt) * bearing
        if speed >= 0.0 and number != 1:  # A body that steers must roll to turn.
            turn = min(abs(turn_rate), limits.max_turn_rate)
            speed = max(speed, turn * limits.body.turning_radius)
        robot = step_towards(limits, robot, Velocity(speed, turn_rate, lateral_speed), dt)
        store(out[k], velocity_of(robot))


@kernel
def _way_to(
    problem: Problem, here: complex, target: complex, lookahead: float
) -> tuple[complex, float]:
    """The point to aim at, and the detour [m]. In the open, that is the target itself."""
    field, scale = problem.field, problem.length_scale
    if field.cell == 0.0:
        return target, 0.0
    detour, comfort = detour_at(field, here), problem.constants.comfort * scale
    tight = rough_clearance(field, here) < problem.model.robot.radius + comfort
    if tight or detour > 0.1 * scale:
        return lookahead_along(field, here, lookahead), detour
    return target, detour


@kernel
def mutate(problem: Problem, stream: Stream, plan: Plan) -> None:
    """Add a triangular bump to the speeds, the turn rates or both, most often early in the plan.

    A bump that is then undone moves the path sideways, or along itself. A body that drives
    sideways gets half of the bumps in its lateral speed too.
    """
    horizon, kind = problem.timing.horizon, integer(stream, 0, 4)
    middle, width = horizon * uniform(stream, 0.0, 1.0) ** 2, uniform(stream, 1.0, 0.5 * horizon)
    size = (
        normal_pair(stream, problem.length_scale**2, 1.0)
        * problem.constants.mutation
        * uniform(stream, 0.2, 1.0) ** 2
    )
    speed, turn_rate = size.real * (kind % 2 == 0), size.imag * (0 < kind < 4)
    lateral = 0.0
    if problem.model.robot.body.actions > 2 and integer(stream, 0, 1):
        lateral = size.imag * problem.length_scale * (2 * integer(stream, 0, 1) - 1)
    for k in range(horizon):
        bump = max(1.0 - abs(k - middle) / width, 0.0)
        bump -= (kind >= 3) * max(1.0 - abs(k - middle - width) / width, 0.0)
        old = plan[k]
        speeds = old.speed + bump * speed, old.lateral_speed + bump * lateral
        store(old, Velocity(speeds[0], old.turn_rate + bump * turn_rate, speeds[1]))


@kernel
def make_feasible(problem: Problem, plan: Plan) -> None:
    """Clip each step to what the robot can reach from the one before."""
    limits, robot = load(RobotLimits, problem.model.robot), load(Robot, problem.start)
    make_reachable(limits, robot, plan[: problem.timing.horizon], problem.timing.step)
