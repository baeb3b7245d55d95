"""Prediction and update of the target's and the robot's Gaussian beliefs."""

import math
from typing import NamedTuple

from trackenv.bodies.unicycle import Command, drive
from trackenv.compiled import kernel, load
from trackenv.geometry.plane import unit, wrap
from trackenv.models.pose import (
    Covariance,
    Pose,
    Twist,
    add_scaled,
    carry,
    euler_step,
    inner,
    moved,
    symmetric_outer,
    times,
)
from trackenv.models.robot import Robot, rolling
from trackenv.models.sensor import (
    Reading,
    Sensor,
    best_fit,
    difference,
    linearised,
    measure,
    read,
    reads,
    variances_at,
)
from trackenv.models.system import Model


class Belief(NamedTuple):
    mean: Pose
    cov: Covariance


class Update(NamedTuple):
    posterior: Belief
    density: float  # of the reading, under the prior
    surprise: float  # its squared Mahalanobis distance


class MovingBelief(NamedTuple):
    """A belief about a pose and a speed, such as the robot's, with its covariance in blocks."""

    pose: Belief
    speed: float
    speed_variance: float
    pose_with_speed: Pose  # the covariance of x, y and heading with the speed


@kernel
def predict(model: Model, belief: Belief, control: Twist) -> Belief:
    """ẑ ← fᵗ(ẑ, u), P ← A P Aᵀ + Rᵗ."""
    mean = euler_step(belief.mean, control, model.dt)
    cov = carry(belief.cov, mean.position - belief.mean.position)
    return Belief(mean, add_scaled(cov, 1.0, load(Covariance, model.noise.target)))


@kernel
def update(model: Model, prior: Belief, robot: Pose, reading: Reading) -> Update:
    """The EKF's update with one reading."""
    posterior, surprise, precision = update_moving(model, at_rest(prior), robot, reading)
    sensor = model.sensor
    size = sensor.channels - 2 + sensor.has_range + sensor.has_bearing + sensor.own.size
    density = math.sqrt(precision / math.tau**size) * math.exp(-0.5 * surprise)
    return Update(posterior.pose, density, surprise)


@kernel
def update_moving(
    model: Model, prior: MovingBelief, robot: Pose, reading: Reading
) -> tuple[MovingBelief, float, float]:
    """The same for a belief with a speed. It gives the posterior, νᵀ S⁻¹ ν and 1 / det S."""
    sensor = load(Sensor, model.sensor)
    innovation = difference(sensor, reading, read(sensor, measure(robot, prior.pose.mean)))
    return _correct(model, prior, robot, innovation)


@kernel
def belief_from(model: Model, robot: Pose, reading: Reading) -> Belief:
    """What a reading alone says of the target. What is not read may be anywhere in view."""
    sensor = load(Sensor, model.sensor)
    distance = reading.range if sensor.has_range else 0.5 * (sensor.min_range + sensor.max_range)
    place = Reading(distance, reading.bearing * sensor.has_bearing, reading.heading)
    if sensor.own.size:
        place = best_fit(sensor, model.noise.sensor, reading)
    distance, known = place.range, variances_at(sensor, model.noise.sensor, place)
    noise = Reading(
        known.range if sensor.has_range else (sensor.max_range - sensor.min_range) ** 2 / 12.0,
        known.bearing if sensor.has_bearing else sensor.half_angle**2 / 3.0,
        0.0 if sensor.own.size else known.heading,
    )
    outward = unit(robot.heading + place.bearing)
    radial, sideways = Pose(outward, 0.0), Pose(1j * outward * distance, 0.0)
    cov = Covariance(0.0, 0.0, 0.0, 0.0, 0.0, noise.heading)
    cov = add_scaled(cov, noise.range, symmetric_outer(radial, radial))
    cov = add_scaled(cov, noise.bearing, symmetric_outer(sideways, sideways))
    mean = Pose(robot.position + distance * outward, wrap(robot.heading + place.heading))
    return Belief(mean, cov)


@kernel
def expected_update(model: Model, prior: Belief, robot: Pose, detection: float) -> Belief:
    """P ← P − γ K C P: the update expected of a reading that arrives with probability γ."""
    seen = _correct(model, at_rest(prior), robot, Reading(0.0, 0.0, 0.0))[0].pose.cov
    return Belief(prior.mean, add_scaled(prior.cov, detection, add_scaled(seen, -1.0, prior.cov)))


@kernel
def _correct(
    model: Model, prior: MovingBelief, robot: Pose, innovation: Reading
) -> tuple[MovingBelief, float, float]:
    """The posterior, νᵀ S⁻¹ ν and 1 / det S, for the innovation ν with covariance S."""
    # Rˢ is diagonal, so one channel at a time gives the joint update with no matrix to invert.
    (mean, cov), speed, variance, cross_cov = prior
    sensor = load(Sensor, model.sensor)
    rows, noise = linearised(sensor, model.noise.sensor, robot, mean)
    shift, surprise, inverse_det = Pose(0.0j, 0.0), 0.0, 1.0
    for i in range(3):
        if not reads(sensor, i):
            continue
        with_pose, with_speed = times(cov, rows[i]), inner(cross_cov, rows[i])  # P cᵀ, in blocks
        precision = 1.0 / (inner(rows[i], with_pose) + noise[i])
        residual = innovation[i] - inner(rows[i], shift)
        step = precision * residual
        surprise, inverse_det = surprise + step * residual, inverse_det * precision
        shift, speed = moved(shift, step, with_pose), speed + step * with_speed
        cov = add_scaled(cov, -precision, symmetric_outer(with_pose, with_pose))
        cross_cov = moved(cross_cov, -precision * with_speed, with_pose)
        variance -= precision * with_speed**2
    mean = Pose(mean.position + shift.position, wrap(mean.heading + shift.heading))
    return MovingBelief(Belief(mean, cov), speed, variance, cross_cov), surprise, inverse_det


@kernel
def entropy(cov: Covariance, size: int) -> float:
    """Differential entropy [nat] of a belief about the first `size` of x, y and heading."""
    determinant = cov.xx * cov.yy - cov.xy**2
    if size == 3:
        coupling = cov.xx * cov.yh**2 - 2.0 * cov.xy * cov.xh * cov.yh + cov.yy * cov.xh**2
        determinant = determinant * cov.hh - coupling
    return 0.5 * (size * math.log(math.tau * math.e) + math.log(max(determinant, 1e-300)))


@kernel
def at_rest(belief: Belief) -> MovingBelief:
    return MovingBelief(belief, 0.0, 0.0, Pose(0.0j, 0.0))


@kernel
def known_robot(robot: Robot) -> MovingBelief:
    certain = Covariance(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    return MovingBelief(Belief(robot.pose, certain), robot.speed, 0.0, Pose(0.0j, 0.0))


@kernel
def predict_robot(model: Model, belief: MovingBelief, command: Command) -> MovingBelief:
    """ẑ ← fʳ(ẑ, u), Q ← A Q Aᵀ + Rʳ."""
    noise = load(Covariance, model.noise.robot), model.noise.robot_speed
    return predict_moving(belief, command, model.dt, noise)


@kernel
def predict_moving(
    belief: MovingBelief, command: Command, dt: float, noise: tuple[Covariance, float]
) -> MovingBelief:
    """One Euler step, with `noise` added to the pose and to the speed."""
    before, cross_cov = belief.pose.mean, belief.pose_with_speed
    after = drive(rolling(before, belief.speed, 0.0), command, dt)
    displacement = after.pose.position - before.position
    by_speed = Pose(unit(before.heading) * dt, 0.0)
    carried = Pose(cross_cov.position + 1j * displacement * cross_cov.heading, cross_cov.heading)

    cov = add_scaled(carry(belief.pose.cov, displacement), 1.0, noise[0])
    cov = add_scaled(cov, 2.0, symmetric_outer(carried, by_speed))
    cov = add_scaled(cov, belief.speed_variance, symmetric_outer(by_speed, by_speed))
    return MovingBelief(
        Belief(after.pose, cov),
        after.speed,
        belief.speed_variance + noise[1],
        moved(carried, belief.speed_variance, by_speed),
    )
