"""The sensor: a sector of view, and some of range, bearing and the target's relative heading."""

import math
from typing import NamedTuple

from trackenv.compiled import kernel
from trackenv.geometry.plane import angle_of, direction, norm, unit, wrap
from trackenv.geometry.world import World, in_line_of_sight
from trackenv.models.pose import Pose
from trackenv.models.sensors import noise_factors


class Reading(NamedTuple):
    range: float  # [m]
    bearing: float  # [rad] from the sensor's heading
    heading: float  # [rad] the target's, from the sensor's


class Sensor(NamedTuple):
    min_range: float
    max_range: float
    half_angle: float
    channels: int  # 3 if it reads the heading, or else 2
    miss_probability: float
    false_probability: float
    has_range: bool = True
    has_bearing: bool = True
    kind: int = 0  # its place in `sensors.KINDS`
    mount: Pose = Pose(0j, 0.0)  # on the robot


@kernel
def sensor_pose(sensor: Sensor, robot: Pose, pan: float) -> Pose:
    """Of the sensor on a robot at this pose, whose head has turned by `pan`."""
    place, yaw = sensor.mount.position, sensor.mount.heading + pan
    if place == 0j and yaw == 0.0:
        return robot
    return Pose(robot.position + place * unit(robot.heading), wrap(robot.heading + yaw))


@kernel
def robot_under(sensor: Sensor, camera: Pose) -> Pose:
    """The inverse of `sensor_pose`, with the head straight."""
    heading = wrap(camera.heading - sensor.mount.heading)
    return Pose(camera.position - sensor.mount.position * unit(heading), heading)


@kernel
def reads(sensor: Sensor, channel: int) -> bool:
    """Whether it reads the field of `Reading` with this index."""
    if channel == 2:
        return sensor.channels == 3
    return bool(sensor.has_bearing if channel == 1 else sensor.has_range)


@kernel
def variances_at(sensor: Sensor, nominal: Reading, distance: float) -> Reading:
    """The diagonal of Rˢ for a target at `distance`."""
    by_range, by_bearing, by_heading = noise_factors(sensor.kind, distance)
    return Reading(
        nominal.range * by_range, nominal.bearing * by_bearing, nominal.heading * by_heading
    )


@kernel
def measure(camera: Pose, target: Pose) -> Reading:
    """The paper's fˢ, without noise."""
    offset = target.position - camera.position
    return Reading(
        norm(offset),
        wrap(angle_of(offset) - camera.heading),
        wrap(target.heading - camera.heading),
    )


@kernel
def measurement_jacobian(camera: Pose, target: Pose) -> tuple[Pose, Pose, Pose]:
    """The rows of C: each channel's gradient with respect to the target's pose."""
    offset = target.position - camera.position
    outward = direction(offset)
    return (
        Pose(outward, 0.0),
        Pose(1j * outward * (1.0 / max(norm(offset), 1e-6)), 0.0),
        Pose(0.0j, 1.0),
    )


@kernel
def in_sector(sensor: Sensor, exact: Reading) -> bool:
    return (
        sensor.min_range <= exact.range <= sensor.max_range
        and math.fabs(exact.bearing) <= sensor.half_angle
    )


@kernel
def is_visible(sensor: Sensor, world: World, camera: Pose, target: Pose) -> bool:
    """Whether the target is in the annular sector, with no obstacle across the line of sight."""
    return in_sector(sensor, measure(camera, target)) and in_line_of_sight(
        world, camera.position, target.position
    )


@kernel
def reliability(sensor: Sensor) -> float:
    """The probability that a visible target is read: neither missed, nor replaced by clutter."""
    return (1.0 - sensor.miss_probability) * (1.0 - sensor.false_probability)


@kernel
def stray_density(sensor: Sensor, reading: Reading) -> float:
    """The clutter density at `reading`: that of a false reading, uniform over the sector's area."""
    ring, density = sensor.max_range**2 - sensor.min_range**2, 1.0
    if sensor.has_range:
        density *= 2.0 * max(reading.range, sensor.min_range, 0.01 * sensor.max_range) / ring
    if sensor.has_bearing:
        density /= 2.0 * sensor.half_angle
    return density / math.tau if sensor.channels == 3 else density
