"""A plain follower on the target's true trail, with a governor that keeps a way to stop.

It need not be safe or clever, only good enough that a short override mends what it gets wrong.
"""

import math
from typing import Annotated

from trackenv.bodies.footprint import can_pass
from trackenv.bodies.motion import action_for, panning_to
from trackenv.compiled import Record, Records, kernel, load
from trackenv.geometry.plane import angle_of, clamp, dot, norm, squared_gap, unit, wrap
from trackenv.geometry.world import World, clearance, is_clear
from trackenv.models.pose import Pose
from trackenv.models.robot import Controls, Robot, RobotLimits, Velocity, ground_velocity
from trackenv.models.sensor import Sensor, sensor_pose
from trackenv.models.system import bearing_to_hold
from trackenv.safety.stopping import stop_of
from trackenv.simulation.context import StepContext, people_of
from trackenv.simulation.state import Episode

_POINTS = 64  # of the trail that are kept
_SPACING, _MARGIN = 0.75, 0.125  # [target.motion_scale] between them, and round the robot
_CLOSING_TIME = 1.0  # [s] in which it would close the gap to its standoff


class Trail(Record):
    points: Annotated[Records[complex], _POINTS]  # a ring
    count: int


class Override(Record):
    """What a plan changes in one step. All zeros leave the follower to itself."""

    veer: float  # [rad] from the follower's heading
    sets_speed: bool
    speed: float  # [m/s]
    lateral_speed: float
    ungoverned: bool


@kernel
def extend(trail: Trail, episode: Episode) -> None:
    target, last = episode.target.position, trail.points[(trail.count - 1) % _POINTS]
    if trail.count == 0 or norm(target - last) > _SPACING * episode.rules.motion.scale:
        trail.points[trail.count % _POINTS] = target
        trail.count += 1


@kernel
def follow(
    context: StepContext, trail: Trail, standoff: float, override: Override
) -> tuple[Controls, float]:
    """The action, and the distance [m] to the target by way of the trail."""
    episode, model = context.episode, context.episode.rules.model
    limits, robot, dt = load(RobotLimits, model.robot), load(Robot, episode.robot), model.dt
    here, margin = robot.pose.position, _MARGIN * episode.rules.motion.scale
    room = clearance(context.world, here, here, limits.radius + 2.0 * margin, 0) - limits.radius
    margin = 0.5 * room  # less beside a wall, or no way would lead from there
    target = episode.target.position
    goal, beyond = _newest_in_reach(context.world, trail, here, target, limits.radius + margin)
    distance, target = norm(goal - here) + beyond, target + episode.target_velocity * dt
    if beyond == 0.0 or distance < standoff:
        goal = target

    later = Pose(here + ground_velocity(robot) * dt, robot.pose.heading)
    bearing = wrap(angle_of(goal - later.position) - later.heading + override.veer)
    aside = bearing_to_hold(model)
    turn_rate = wrap(bearing - aside) / _turning_time(limits, dt)
    turn_rate = clamp(turn_rate, -limits.max_turn_rate, limits.max_turn_rate)
    pace = norm(episode.target_velocity) + (distance - standoff) / _CLOSING_TIME
    pace = clamp(pace, -limits.max_reverse_speed, limits.max_speed)
    ahead = math.cos(bearing) if abs(aside) > 0.5 * math.pi else max(math.cos(bearing), 0.0)
    speed, lateral_speed = pace * ahead, pace * math.sin(bearing)
    if speed >= 0.0:  # A body that steers must roll to turn.
        speed = max(speed, abs(turn_rate) * limits.body.turning_radius)
    if override.sets_speed:
        speed, lateral_speed = override.speed, override.lateral_speed
    wanted = Velocity(speed, turn_rate, lateral_speed * limits.body.slides)
    if not override.ungoverned:
        wanted = _governed(context, limits, robot, wanted, margin)

    later = Pose(later.position, later.heading + turn_rate * dt)
    camera = sensor_pose(load(Sensor, model.sensor), later, 0.0)
    pan = angle_of(target - camera.position) - camera.heading
    return panning_to(limits, robot, action_for(limits, robot, wanted, dt), pan, dt), distance


@kernel
def _newest_in_reach(
    world: World, trail: Trail, here: complex, target: complex, radius: float
) -> tuple[complex, float]:
    """A point that a disc can go straight to, or else the nearest; and the trail's length after."""
    point, length, nearest, after_nearest = target, 0.0, target, 0.0
    for k in range(min(trail.count, _POINTS)):
        if is_clear(world, here, point, radius):
            return point, length
        older = trail.points[(trail.count - 1 - k) % _POINTS]
        point, length = older, length + norm(older - point)
        if norm(point - here) < norm(nearest - here):
            nearest, after_nearest = point, length
    return nearest, after_nearest


@kernel
def _turning_time(limits: RobotLimits, dt: float) -> float:
    """[s] in which to undo an error of heading, so that the turn does not overshoot."""
    most = limits.max_turn_acceleration
    return dt + limits.command_delay + (0.5 * limits.max_turn_rate / most if most else 0.0)


@kernel
def _governed(
    context: StepContext, limits: RobotLimits, robot: Robot, wanted: Velocity, margin: float
) -> Velocity:
    """The most of `wanted`, in quarters, from which a straight stop meets no wall and nobody."""
    people, pose, dt = people_of(context), robot.pose, context.episode.rules.model.dt
    for quarters in range(4, 0, -1):
        share = 0.25 * quarters
        velocity = Velocity(share * wanted.speed, wanted.turn_rate, share * wanted.lateral_speed)
        stop = stop_of(limits, velocity, dt)
        way = stop.way * unit(pose.heading + wanted.turn_rate * dt)
        is_free = True
        for i in range(len(people)):
            offset, radius = people[i].position - pose.position, people[i].radius
            if radius > 0.0 and dot(offset, way) > 0.0:
                closing = way - people[i].velocity * (stop.lead + 0.5 * stop.duration)
                is_free &= squared_gap(0j, closing, offset) > (radius + limits.reach + margin) ** 2
        end = Pose(pose.position + way, pose.heading)
        if is_free and can_pass(limits, context.world, pose, end, margin):
            return velocity
    return Velocity(0.0, wanted.turn_rate, 0.0)
