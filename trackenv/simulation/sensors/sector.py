"""What the simulated sensor reports: noise, missed detections and false ones."""

import math

from trackenv.compiled import kernel, load
from trackenv.compiled.streams import Stream, normal_pair, uniform
from trackenv.geometry.plane import norm, wrap
from trackenv.geometry.world import World, in_line_of_sight
from trackenv.models.pose import Covariance, Pose
from trackenv.models.sensor import (
    Reading,
    Sensor,
    in_sector,
    measure,
    read,
    variances_at,
    wrapped,
)
from trackenv.simulation.state import Rules, Streams

HIDDEN_BY = ("none", "range", "angle", "wall", "person")  # The first that applies is the cause.
BY_RANGE, BY_ANGLE, BY_WALL, BY_PERSON = 1, 2, 3, 4


@kernel
def out_of_view(sensor: Sensor, world: World, camera: Pose, target: Pose) -> int:
    """Why the sensor cannot see the target, people aside, or 0 if it can."""
    there = target.position
    if not sensor.min_range <= norm(there - camera.position) <= sensor.max_range:
        return BY_RANGE
    if not in_sector(sensor, measure(camera, target)):
        return BY_ANGLE
    return 0 if in_line_of_sight(world, camera.position, there) else BY_WALL


@kernel
def sense(
    rules: Rules, world: World, streams: Streams, camera: Pose, target: Pose
) -> tuple[int, bool, Reading]:
    """What hides the target, whether there is a reading, and the reading.

    Every draw is made even when nothing is seen, so that later ones do not depend on the agent.
    """
    sensor, exact = load(Sensor, rules.model.sensor), measure(camera, target)
    cause, variances = out_of_view(sensor, world, camera, target), Reading(0.0, 0.0, 0.0)
    if not cause:  # A sensor's own functions need not hold out of its view.
        exact, variances = read(sensor, exact), variances_at(sensor, rules.noise.sensor, exact)
    noise = normal_pair(streams.sensor, variances.range, variances.bearing)
    third = exact.heading + normal_pair(streams.sensor, variances.heading, 0.0).real
    reading = wrapped(sensor, exact.range + noise.real, exact.bearing + noise.imag, third)
    missed = uniform(streams.faults, 0.0, 1.0) < sensor.miss_probability
    if uniform(streams.faults, 0.0, 1.0) < sensor.false_probability:
        return cause, True, false_reading(sensor, streams.faults)
    return cause, not (cause or missed), reading


@kernel
def false_reading(sensor: Sensor, stream: Stream) -> Reading:
    """That of a place drawn uniformly over the sector's area."""
    place = Reading(
        math.sqrt(uniform(stream, sensor.min_range**2, sensor.max_range**2)),
        uniform(stream, -sensor.half_angle, sensor.half_angle),
        uniform(stream, -math.pi, math.pi),
    )
    first, second, third = read(sensor, place)
    return wrapped(sensor, first, second, third) if sensor.own.read else place


@kernel
def with_noise(stream: Stream, pose: Pose, variances: Covariance) -> Pose:
    return Pose(
        pose.position + normal_pair(stream, variances.xx, variances.yy),
        wrap(pose.heading + normal_pair(stream, variances.hh, 0.0).real),
    )
