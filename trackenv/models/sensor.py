"""The sensor as kernels see it: a sector of view, a reading, its noise and its Jacobian."""

import math
from typing import NamedTuple

from trackenv.compiled import Records, call, entry, kernel, load
from trackenv.geometry.plane import angle_of, direction, norm, unit, wrap
from trackenv.geometry.world import World, in_line_of_sight
from trackenv.models.pose import Pose, moved

_NUDGE = 1e-7  # of a finite difference, in radians or as a share of the range
_GRID = 16  # points along each side of the sector, where a reading has no known inverse


class Reading(NamedTuple):
    """Where the target is, or what is read of it. Channels with other names fill it in order."""

    range: float  # [m]
    bearing: float  # [rad] from the sensor's heading
    heading: float  # [rad] the target's, from the sensor's


class Sector(NamedTuple):
    min_range: float
    max_range: float
    angle: float  # [rad] its full width


class CompiledSensor(NamedTuple):
    """A `trackenv.Sensor`'s functions. The addresses hold in one process only."""

    read: int = 0  # the address of an entry, or 0 for the default, which is inlined
    noise: int = 0
    sees: int = 0  # its `view`
    size: int = 0  # how many channels it has, if they are not fields of `Reading`
    angles: int = 0b110  # a bit for each field of a reading that wraps
    volume: float = 0.0  # that the readings of such channels span


class Sensor(NamedTuple):
    min_range: float
    max_range: float
    half_angle: float
    channels: int  # 3 if it reads the heading, or else 2
    miss_probability: float
    false_probability: float
    has_range: bool = True
    has_bearing: bool = True
    own: CompiledSensor = CompiledSensor()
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
    if sensor.own.size:
        return channel < sensor.own.size
    if channel == 2:
        return sensor.channels == 3
    return bool(sensor.has_bearing if channel == 1 else sensor.has_range)


@kernel
def _ask(address: int, sensor: Sensor, exact: Reading) -> Reading:
    sector = Sector(sensor.min_range, sensor.max_range, 2.0 * sensor.half_angle)
    return call(address, Reading, (exact, sector))


@kernel
def read(sensor: Sensor, exact: Reading) -> Reading:
    """What it reads of a target there, without noise."""
    return _ask(sensor.own.read, sensor, exact) if sensor.own.read else exact


@kernel
def wrapped(sensor: Sensor, first: float, second: float, third: float) -> Reading:
    """A reading or a difference of two, with its angles from −π to π."""
    angles = sensor.own.angles
    return Reading(
        wrap(first) if angles & 1 else first,
        wrap(second) if angles & 2 else second,
        wrap(third) if angles & 4 else third,
    )


@kernel
def difference(sensor: Sensor, a: Reading, b: Reading) -> Reading:
    return wrapped(sensor, a.range - b.range, a.bearing - b.bearing, a.heading - b.heading)


@kernel
def variances_at(sensor: Sensor, nominal: Reading, exact: Reading) -> Reading:
    """The diagonal of Rˢ for a target there."""
    a, b, c = 1.0, 1.0, 1.0
    if sensor.own.noise:
        a, b, c = _ask(sensor.own.noise, sensor, exact)
        a, b, c = max(a, 1e-30), max(b, 1e-30), max(c, 1e-30)  # keeps the Kalman gain defined
    return Reading(nominal.range * a, nominal.bearing * b, nominal.heading * c)


@kernel
def variances_of_point(sensor: Sensor, nominal: Reading, offset: complex) -> Reading:
    """The same for a point in the sensor's frame."""
    bearing = angle_of(offset) if sensor.own.noise else 0.0
    return variances_at(sensor, nominal, Reading(norm(offset), bearing, 0.0))


@kernel
def measure(camera: Pose, target: Pose) -> Reading:
    """Where the target is from the camera: the paper's fˢ, without noise."""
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
def linearised(
    sensor: Sensor, nominal: Reading, camera: Pose, target: Pose
) -> tuple[tuple[Pose, Pose, Pose], Reading]:
    """The rows of C for what the sensor reads, and the diagonal of Rˢ."""
    rows, exact = measurement_jacobian(camera, target), Reading(0.0, 0.0, 0.0)
    if sensor.own.read or sensor.own.noise:
        exact = measure(camera, target)
    if sensor.own.read:  # The chain rule, with forward differences in polar coordinates.
        here, zero = read(sensor, exact), Pose(0j, 0.0)
        first, second, third = zero, zero, zero
        for i in range(3):
            step = _NUDGE * (sensor.max_range if i == 0 else 1.0)
            r, b, h = exact
            there = Reading(r + step * (i == 0), b + step * (i == 1), h + step * (i == 2))
            rise = difference(sensor, read(sensor, there), here)
            first = moved(first, rise.range / step, rows[i])
            second = moved(second, rise.bearing / step, rows[i])
            third = moved(third, rise.heading / step, rows[i])
        rows = first, second, third
    return rows, variances_at(sensor, nominal, exact)


@kernel
def in_sector(sensor: Sensor, exact: Reading) -> bool:
    """Whether it is in view, obstacles aside."""
    return in_bounds(sensor, exact) and in_own_view(sensor, exact)


@kernel
def in_bounds(sensor: Sensor, exact: Reading) -> bool:
    """Whether it is in the scenario's sector, which a sensor's own view may narrow."""
    return (
        sensor.min_range <= exact.range <= sensor.max_range
        and math.fabs(exact.bearing) <= sensor.half_angle
    )


@kernel
def in_own_view(sensor: Sensor, exact: Reading) -> bool:
    return sensor.own.sees == 0 or _ask(sensor.own.sees, sensor, exact)[0] > 0.0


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
    if sensor.own.size:
        return 1.0 / sensor.own.volume
    ring, density = sensor.max_range**2 - sensor.min_range**2, 1.0
    if sensor.has_range:
        density *= 2.0 * max(reading.range, sensor.min_range, 0.01 * sensor.max_range) / ring
    if sensor.has_bearing:
        density /= 2.0 * sensor.half_angle
    return density / math.tau if sensor.channels == 3 else density


@kernel
def _grid_point(sensor: Sensor, k: int, heading: float) -> Reading:
    out, across = (k // _GRID + 0.5) / _GRID, (k % _GRID + 0.5) / _GRID
    distance = sensor.min_range + out * (sensor.max_range - sensor.min_range)
    return Reading(distance, (2.0 * across - 1.0) * sensor.half_angle, heading)


@kernel
def best_fit(sensor: Sensor, nominal: Reading, reading: Reading) -> Reading:
    """The place in the sector that best explains a reading. Of equals, the most central."""
    best, least = _grid_point(sensor, 0, 0.0), math.inf
    for k in range(_GRID * _GRID):
        place = _grid_point(sensor, k, 0.0)
        gap, misfit = difference(sensor, reading, read(sensor, place)), abs(place.bearing)
        variances = variances_at(sensor, nominal, place)
        for i in range(sensor.own.size):
            misfit += gap[i] ** 2 / variances[i]
        if misfit < least:
            best, least = place, misfit
    return best


@entry
def volume_of(sensors: Records[Sensor]) -> float:
    """Of the box that holds its readings from all over the sector."""
    sensor, volume = load(Sensor, sensors[0]), 1.0
    for i in range(sensor.own.size):
        low, high = math.inf, -math.inf
        for k in range(_GRID * _GRID):
            value = read(sensor, _grid_point(sensor, k, wrap(float(k))))[i]
            low, high = min(low, value), max(high, value)
        volume *= max(high - low, 1e-9)
    return volume
