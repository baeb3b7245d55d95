"""Where the target and the robot start."""

import math

from trackenv.bodies.footprint import can_pass, stand_in
from trackenv.compiled import Records, array_at, call, kernel, load
from trackenv.compiled.streams import Stream, integer, uniform
from trackenv.geometry.plane import clamp, squared_gap, unit, wrap
from trackenv.geometry.world import World, in_line_of_sight, is_clear
from trackenv.models.pose import Pose
from trackenv.models.robot import RobotLimits
from trackenv.models.sensor import Sensor, robot_under, sensor_pose
from trackenv.simulation.motion.interface import Memory, MotionInputs
from trackenv.simulation.state import Arena, Rules

_TRIES = 2000
_TRIES_AMONG_PEOPLE = 60
_RELAXATION = 0.99  # Each failed try multiplies the wanted clearance by this.
_FOLLOWING_DISTANCE = 4.5  # [m] at the start, as in the standard suite


@kernel
def _following_distance(rules: Rules) -> float:
    """The usual one, kept within the middle 80% of the sensor's range."""
    near, far = rules.model.sensor.min_range, rules.model.sensor.max_range
    margin = 0.1 * (far - near)
    return clamp(_FOLLOWING_DISTANCE * rules.motion.scale, near + margin, far - margin)


@kernel
def place_target(rules: Rules, arena: Arena, inputs: MotionInputs, memory: Memory) -> Pose:
    """Begin a generated path, from a pose with space behind it for the robot."""
    stream, motion, world = inputs.stream, inputs.motion, inputs.world
    spawns, clearance = array_at(complex, arena.spawns, 0), 2.0 * motion.clearance
    start = load(Pose, rules.target_start)
    for attempt in range(_TRIES):
        last_try = rules.has_target_start or attempt == _TRIES - 1
        if not rules.has_target_start:
            start = _draw_start(rules, world, spawns, stream)
        here = start.position
        behind = here - _following_distance(rules) * unit(start.heading)
        if rules.has_robot_start:
            behind = rules.robot_start.pose.position
        clearance *= _RELAXATION
        if last_try or (
            is_clear(world, behind, here, clearance)
            and is_clear(world, here, here, 1.001 * motion.clearance)
        ):
            is_good = call(arena.motion_entries.begin, bool, (memory, inputs, start))
            if is_good or last_try or attempt > _TRIES // 10:
                break
    return start


@kernel
def _draw_start(rules: Rules, world: World, spawns: Records[complex], stream: Stream) -> Pose:
    heading = uniform(stream, -math.pi, math.pi)
    if rules.has_robot_start:
        sensor = load(Sensor, rules.model.sensor)
        camera = sensor_pose(sensor, load(Pose, rules.robot_start.pose), 0.0)
        heading = wrap(camera.heading + 0.8 * sensor.half_angle * heading / math.pi)
        distance = uniform(stream, _following_distance(rules), sensor.max_range)
        return Pose(camera.position + distance * unit(heading), heading)
    if len(spawns) > 0:
        return Pose(spawns[integer(stream, 0, len(spawns) - 1)], heading)
    box = world.bounds
    x, y = uniform(stream, box.xmin, box.xmax), uniform(stream, box.ymin, box.ymax)
    return Pose(complex(x, y), heading)


@kernel
def place_robot(rules: Rules, world: World, stream: Stream, target: Pose) -> Pose:
    """A free pose whose camera faces the target and sees it: straight behind it, if there is space.

    If no pose sees it, any free one nearby serves. If there is none, the position is NaN.
    """
    sensor, limits = load(Sensor, rules.model.sensor), load(RobotLimits, rules.model.robot)
    distance, heading, clearance = _following_distance(rules), target.heading, rules.motion.scale
    fallback = Pose(complex(math.nan), 0.0)
    for attempt in range(_TRIES):
        position = target.position - distance * unit(heading)
        pose = robot_under(sensor, Pose(position, heading))
        if can_pass(limits, world, pose, pose, clearance):
            if in_line_of_sight(world, position, target.position):
                return pose
            if math.isnan(fallback.position.real):
                fallback = pose
        clearance *= _RELAXATION
        spread = min((attempt + 1) / 100.0, 1.0)
        heading = wrap(target.heading + spread * uniform(stream, -math.pi, math.pi))
        fraction = uniform(stream, 0.02, 0.98)
        anywhere = sensor.min_range + (sensor.max_range - sensor.min_range) * fraction
        distance = (1.0 - spread) * _following_distance(rules) + spread * anywhere
    return fallback


@kernel
def place_robot_among(
    rules: Rules, world: World, stream: Stream, target: Pose, people: Records[complex]
) -> Pose:
    """As `place_robot`, and clear of the people who are there already. A NaN is nobody."""
    pose, radius, heading = target, rules.crowd.radius, target.heading
    limits = load(RobotLimits, rules.model.robot)
    for attempt in range(_TRIES_AMONG_PEOPLE):
        pose = place_robot(rules, world, stream, Pose(target.position, heading))
        spread, fits = (attempt + 1) / _TRIES_AMONG_PEOPLE, True
        least_gap = radius + rules.model.robot.radius + (1.0 - spread) * rules.motion.scale
        for i in range(len(people)):
            if not math.isnan(people[i].real):
                fits &= abs(people[i] - stand_in(limits, pose, people[i])) > least_gap
                fits &= squared_gap(pose.position, target.position, people[i]) > radius**2
        if fits or math.isnan(pose.position.real):
            break
        heading = wrap(target.heading + min(3.0 * spread, 1.0) * uniform(stream, -math.pi, math.pi))
    return pose
