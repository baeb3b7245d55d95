"""Prediction and update of the target's and the robot's Gaussian beliefs."""

import math
from typing import NamedTuple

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
    symmetric_outer,
    times,
)
from trackenv.models.robot import Command, Robot, drive
from trackenv.models.sensor import Reading, measure, measurement_jacobian
from trackenv.models.system import Model


class Belief(NamedTuple):
    mean: Pose
    cov: Covariance


class Update(NamedTuple):
    posterior: Belief
    density: float  # of the reading, under the prior
    surprise: float  # its squared Mahalanobis distance


class RobotBelief(NamedTuple):
    """The robot's belief, with its 4 × 4 covariance Q in blocks."""

    pose: Belief
    speed: float
    speed_variance: float
    pose_with_speed: Pose


@kernel
def predict(model: Model, belief: Belief, control: Twist) -> Belief:
    """ẑ ← fᵗ(ẑ, u), P ← A P Aᵀ + Rᵗ."""
    mean = euler_step(belief.mean, control, model.dt)
    cov = carry(belief.cov, mean.position - belief.mean.position)
    return Belief(mean, add_scaled(cov, 1.0, load(Covariance, model.noise.target)))


@kernel
def update(model: Model, prior: Belief, robot: Pose, reading: Reading) -> Update:
    """The EKF's update with one reading."""
    expected = measure(robot, prior.mean)
    innovation = Reading(
        reading.range - expected.range,
        wrap(reading.bearing - expected.bearing),
        wrap(reading.heading - expected.heading),
    )
    posterior, surprise, precision = _correct(model, prior, robot, innovation)
    density = math.sqrt(precision / math.tau**model.sensor.channels) * math.exp(-0.5 * surprise)
    return Update(posterior, density, surprise)


@kernel
def belief_from(model: Model, robot: Pose, reading: Reading) -> Belief:
    """What a reading alone says of the target."""
    outward, noise = unit(robot.heading + reading.bearing), model.noise.sensor
    radial, sideways = Pose(outward, 0.0), Pose(1j * outward * reading.range, 0.0)
    cov = Covariance(0.0, 0.0, 0.0, 0.0, 0.0, noise.heading)
    cov = add_scaled(cov, noise.range, symmetric_outer(radial, radial))
    cov = add_scaled(cov, noise.bearing, symmetric_outer(sideways, sideways))
    mean = Pose(robot.position + reading.range * outward, wrap(robot.heading + reading.heading))
    return Belief(mean, cov)


@kernel
def expected_update(model: Model, prior: Belief, robot: Pose, detection: float) -> Belief:
    """P ← P − γ K C P: the update expected of a reading that arrives with probability γ."""
    seen = _correct(model, prior, robot, Reading(0.0, 0.0, 0.0))[0].cov
    return Belief(prior.mean, add_scaled(prior.cov, detection, add_scaled(seen, -1.0, prior.cov)))


@kernel
def _correct(
    model: Model, prior: Belief, robot: Pose, innovation: Reading
) -> tuple[Belief, float, float]:
    """The posterior, νᵀ S⁻¹ ν and 1 / det S, for the innovation ν with covariance S."""
    # Rˢ is diagonal, so one channel at a time gives the joint update with no matrix to invert.
    rows, noise = measurement_jacobian(robot, prior.mean), load(Reading, model.noise.sensor)
    shift, cov, surprise, sharpness = Pose(0.0j, 0.0), prior.cov, 0.0, 1.0
    for i in range(model.sensor.channels):
        spread = times(cov, rows[i])
        precision = 1.0 / (inner(rows[i], spread) + noise[i])
        residual = innovation[i] - inner(rows[i], shift)
        step = precision * residual
        surprise, sharpness = surprise + step * residual, sharpness * precision
        shift = Pose(shift.position + step * spread.position, shift.heading + step * spread.heading)
        cov = add_scaled(cov, -precision, symmetric_outer(spread, spread))
    mean = Pose(prior.mean.position + shift.position, wrap(prior.mean.heading + shift.heading))
    return Belief(mean, cov), surprise, sharpness


@kernel
def entropy(cov: Covariance, size: int) -> float:
    """Differential entropy [nat] of a belief about the first `size` of x, y and heading."""
    determinant = cov.xx * cov.yy - cov.xy**2
    if size == 3:
        coupling = cov.xx * cov.yh**2 - 2.0 * cov.xy * cov.xh * cov.yh + cov.yy * cov.xh**2
        determinant = determinant * cov.hh - coupling
    return 0.5 * (size * math.log(math.tau * math.e) + math.log(max(determinant, 1e-300)))


@kernel
def known_robot(robot: Robot) -> RobotBelief:
    certain = Covariance(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    return RobotBelief(Belief(robot.pose, certain), robot.speed, 0.0, Pose(0.0j, 0.0))


@kernel
def predict_robot(model: Model, belief: RobotBelief, command: Command) -> RobotBelief:
    """ẑ ← fʳ(ẑ, u), Q ← A Q Aᵀ + Rʳ."""
    before, coupled = belief.pose.mean, belief.pose_with_speed
    after = drive(Robot(before, belief.speed), command, model.dt)
    displacement = after.pose.position - before.position
    by_speed = Pose(unit(before.heading) * model.dt, 0.0)
    swung = Pose(coupled.position + 1j * displacement * coupled.heading, coupled.heading)

    cov = add_scaled(carry(belief.pose.cov, displacement), 1.0, load(Covariance, model.noise.robot))
    cov = add_scaled(cov, 2.0, symmetric_outer(swung, by_speed))
    cov = add_scaled(cov, belief.speed_variance, symmetric_outer(by_speed, by_speed))
    return RobotBelief(
        Belief(after.pose, cov),
        after.speed,
        belief.speed_variance + model.noise.robot_speed,
        Pose(swung.position + belief.speed_variance * by_speed.position, swung.heading),
    )
