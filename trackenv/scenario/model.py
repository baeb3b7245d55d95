"""From a scenario and numpy arrays to the values that kernels take, and back."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from trackenv.bodies import find_body
from trackenv.bodies.footprint import footprint_of
from trackenv.bodies.motion import with_body
from trackenv.compiled import pack
from trackenv.models.pose import Covariance, Pose, Twist
from trackenv.models.robot import RobotLimits
from trackenv.models.senses import Scanner, Senses
from trackenv.models.sensor import Reading, Sensor, volume_of
from trackenv.models.sensors import compile_sensor, slots_of
from trackenv.models.system import Estimator, Model, Noise
from trackenv.pickling import ProcessBound
from trackenv.scenario.parameters import Scenario

_WHEELBASE = 0.2  # [s] at top speed, which suits any scale
_DENSE = 320  # beams in a full circle
_LEAST_SENSOR_NOISE = 1e-12  # keeps the Kalman gain defined for a perfect sensor


def model_of(scenario: Scenario) -> Model:
    robot, sensor, assumed = scenario.robot, scenario.sensor, scenario.filter
    sensor_noise = [max(v, _LEAST_SENSOR_NOISE) for v in assumed.sensor_noise or sensor.noise]
    return Model(
        dt=scenario.time_step,
        robot=limits_of(scenario),
        sensor=sensor_of(scenario),
        target_size=scenario.target.size,
        target_speed=scenario.target.max_speed,
        noise=noise_of(
            assumed.robot_noise or robot.noise,
            assumed.target_noise,
            reading_of(scenario, sensor_noise),
        ),
        estimator=Estimator(
            given=assumed.control_estimator == "given",
            raw=assumed.control_estimator == "difference",
            kalman=assumed.control_estimator == "kalman",
            speed_gain=assumed.speed_gain,
            turn_gain=assumed.turn_gain,
        ),
    )


def sensor_of(scenario: Scenario) -> Sensor:
    settings, part = scenario.sensor, scenario.sensor.part
    polar = part.channels * part.is_polar
    sensor = Sensor(
        settings.min_range,
        settings.max_range,
        settings.angle / 2,
        2 + ("heading" in polar),
        settings.miss_probability,
        settings.false_probability,
        "range" in polar,
        "bearing" in polar,
        compile_sensor(part),
        Pose(complex(*settings.mount[:2]), math.remainder(settings.mount[2], math.tau)),
    )
    volume = 0.0 if polar else volume_of(pack(sensor))
    return sensor._replace(own=sensor.own._replace(volume=volume))


def limits_of(scenario: Scenario) -> RobotLimits:
    robot, sensor = scenario.robot, scenario.sensor
    limits = RobotLimits(
        robot.max_speed,
        robot.max_acceleration,
        robot.max_braking,
        robot.max_turn_rate,
        robot.radius,
        robot.max_reverse_speed,
        robot.max_turn_acceleration or 0.0,
        robot.command_delay,
        robot.wheelbase or _WHEELBASE * robot.max_speed,
        robot.max_steering,
        sensor.pan_rate,
        sensor.pan_limit or 0.0,
        robot.reach,
    )
    if robot.footprint:
        limits = limits._replace(footprint=footprint_of(robot.footprint).span)
    return with_body(limits, find_body(robot.body))


def process_bound(limits: RobotLimits, sensor: Sensor | None = None) -> ProcessBound | None:
    """For whoever keeps these limits, or those of a batch, or this sensor, and may be pickled."""
    has_addresses = np.any(limits.body.step) or np.any(limits.footprint.length)
    return ProcessBound() if has_addresses or (sensor and any(sensor.own[:3])) else None


def senses_of(scenario: Scenario) -> Senses:
    scanner, sensor, radius = scenario.scanner, scenario.sensor, scenario.target.radius
    is_off = scenario.odometry_drifts or bool(scanner.lateness or scanner.dip)
    derived = {
        "matching": is_off if scanner.matching is None else scanner.matching,
        "origin": complex(*scanner.origin),
        "period": 1 / scanner.spin_rate if scanner.spin_rate else 0.0,
    }
    values = {each.name: getattr(scanner, each.name) for each in dataclasses.fields(scanner)}
    values |= derived
    cell = scenario.cell
    blind = scanner.min_range and scanner.min_range + math.hypot(*scanner.origin)
    patchy = scanner.beams > 0 and (
        scanner.angle < math.tau - 0.1
        or scanner.delay > 0.0
        or scanner.beams < _DENSE
        or blind > scenario.robot.radius + 2.0 * cell
    )
    return Senses(
        Scanner._make(values[name] for name in Scanner._fields),
        camera_delay=sensor.delay,
        camera_jitter=sensor.delay_jitter,
        likeness=sensor.likeness,
        position_error=scenario.robot.position_error,
        heading_error=scenario.robot.heading_error,
        cell=cell,
        target_radius=radius,
        person_radius=max(radius, scenario.crowd.radius) if scenario.people else radius,
        patchy=patchy,
    )


def noise_of(robot: Sequence[float], target: Sequence[float], sensor: Sequence[float]) -> Noise:
    return Noise(diagonal(robot), robot[3], diagonal(target), Reading(*padded(sensor)))


def reading_of(scenario: Scenario, values: Sequence[float]) -> Reading:
    """From a value for each of the sensor's channels. The others are zero."""
    given = dict(zip(slots_of(scenario.sensor.part), values, strict=True))
    return Reading(*(given.get(slot, 0.0) for slot in range(3)))


def diagonal(variances: Sequence[float]) -> Covariance:
    x, y, heading = padded(variances)
    return Covariance(x, 0.0, 0.0, y, 0.0, heading)


def padded(values: Sequence[float]) -> tuple[float, float, float]:
    """The first three values, with zero for a heading that is absent."""
    return values[0], values[1], values[2] if len(values) > 2 else 0.0


def pose_of(state: Sequence[float]) -> Pose:
    x, y, heading = padded(state)
    return Pose(complex(x, y), heading)


def twist_of(control: Sequence[float], size: int) -> Twist:
    """From `[v, ω]` for a unicycle, or `[vx, vy]` for a single integrator."""
    return Twist(complex(control[0]), control[1]) if size == 3 else Twist(complex(*control), 0.0)
