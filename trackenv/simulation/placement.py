"""Where the target and the robot start."""

import math

from trackenv.compiled import kernel, load
from trackenv.geometry.plane import Points, clamp, unit, wrap
from trackenv.geometry.world import World, in_line_of_sight, is_clear
from trackenv.models.pose import Pose
from trackenv.simulation.motion.evasive import begin_flight
from trackenv.simulation.motion.flowing import begin_flowing
from trackenv.simulation.motion.gait import FLOWING
from trackenv.simulation.motion.hairpin import begin_errand
from trackenv.simulation.state import Episode, Rules
from trackenv.simulation.streams import Stream, integer, uniform

_TRIES = 2000
_EASING = 0.99  # Each failed try asks for this share of the room that the last one did.


@kernel
def _following_distance(rules: Rules) -> float:
    """4.5 m as in the benchmark, if that is well inside the sensor's range."""
    near, far = rules.model.sensor.min_range, rules.model.sensor.max_range
    return clamp(4.5 * rules.gait.scale, near + 0.1 * (far - near), far - 0.1 * (far - near))


@kernel
def place_target(rules: Rules, world: World, sites: Points, episode: Episode) -> Pose:
    """Begin a generated path, from a pose with room behind it for the robot."""
    gait, stream, room = rules.gait, episode.streams.path, 2.0 * rules.gait.clearance
    start = load(Pose, rules.target_start)
    for attempt in range(_TRIES):
        last_try = rules.has_target_start or attempt == _TRIES - 1
        if not rules.has_target_start:
            start = _draw_start(rules, world, sites, stream)
        here = start.position
        behind = here - _following_distance(rules) * unit(start.heading)
        if rules.has_robot_start:
            behind = rules.robot_start.pose.position
        room *= _EASING
        if last_try or (
            is_clear(world, behind, here, room)
            and is_clear(world, here, here, 1.001 * gait.clearance)
        ):
            begin_errand(episode.errand, gait, start)
            begin_flight(episode.flight, start)
            flows = gait.kind != FLOWING or begin_flowing(episode.arcs, stream, gait, world, start)
            if flows or last_try or attempt > _TRIES // 10:
                break
    return start


@kernel
def _draw_start(rules: Rules, world: World, sites: Points, stream: Stream) -> Pose:
    heading = uniform(stream, -math.pi, math.pi)
    if rules.has_robot_start:
        robot, sensor = rules.robot_start.pose, rules.model.sensor
        heading = wrap(robot.heading + 0.8 * sensor.half_angle * heading / math.pi)
        distance = uniform(stream, _following_distance(rules), sensor.max_range)
        return Pose(robot.position + distance * unit(heading), heading)
    if len(sites) > 0:
        return Pose(sites[integer(stream, 0, len(sites) - 1)], heading)
    box = world.bounds
    x, y = uniform(stream, box.xmin, box.xmax), uniform(stream, box.ymin, box.ymax)
    return Pose(complex(x, y), heading)


@kernel
def place_robot(rules: Rules, world: World, stream: Stream, target: Pose) -> Pose:
    """A free pose that faces the target and sees it: straight behind it, if there is room.

    If no pose sees it, any free one nearby serves. If there is none, the position is NaN.
    """
    sensor, radius = rules.model.sensor, rules.model.robot.radius
    distance, heading, room = _following_distance(rules), target.heading, rules.gait.scale
    fallback = Pose(complex(math.nan), 0.0)
    for attempt in range(_TRIES):
        position = target.position - distance * unit(heading)
        if is_clear(world, position, position, radius + room):
            if in_line_of_sight(world, position, target.position):
                return Pose(position, heading)
            if math.isnan(fallback.position.real):
                fallback = Pose(position, heading)
        room *= _EASING
        spread = min((attempt + 1) / 100.0, 1.0)
        heading = wrap(target.heading + spread * uniform(stream, -math.pi, math.pi))
        anywhere = sensor.min_range + (sensor.max_range - sensor.min_range) * uniform(
            stream, 0.02, 0.98
        )
        distance = (1.0 - spread) * _following_distance(rules) + spread * anywhere
    return fallback
