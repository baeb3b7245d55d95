"""What the shield goes by, and the room that a robot needs for its errors."""

import math
from statistics import NormalDist
from typing import NamedTuple

from trackenv.bodies.footprint import is_round
from trackenv.compiled import kernel
from trackenv.geometry.plane import norm
from trackenv.models.robot import RobotLimits, Velocity
from trackenv.safety.cover import WALKING_PACE
from trackenv.safety.coverage import Coverage, coverage_of
from trackenv.safety.stopping import braking_time
from trackenv.scenario.model import model_of, senses_of
from trackenv.scenario.parameters import Scenario

RISK = 1e-5

_COMMITTED = 2.0  # steps of drift that no action can answer; each later step corrects the last
_LONGEST_WAIT = 200.0  # [s] of standing that it allows for
_JOINING = 4.0  # cells. Perception keeps a point of a wall in about every second one.
_STALE = 0.7  # of the pose's error, by which it has changed since a point was placed
_SWAY = 0.03  # [s] times the speed, a margin for a body that does not move quite as modelled


class ShieldSettings(NamedTuple):
    limits: RobotLimits
    dt: float
    sigmas: float  # z = Φ⁻¹(1 − risk)
    sensing_error: float  # [m] σ of an obstacle's position from the robot
    joining: float  # [m] within which perception's points are one surface; 0 for a disc
    step_variance: float  # [m²] that a step adds to the robot's position
    heading_variance: float
    speed_variance: float
    wander: float  # [m] the drift that a standing robot cannot undo
    person_radius: float
    pace: float  # [m/s] that nobody exceeds
    perceives: bool  # the observation has obstacles and people
    strict: bool
    coverage: Coverage


def shield_settings_of(scenario: Scenario, risk: float = RISK) -> ShieldSettings:
    model, senses = model_of(scenario), senses_of(scenario)
    sigmas, noise = -NormalDist().inv_cdf(risk), model.noise.robot
    # The nearest of many returns errs less than one does, but the grid keeps only some of them.
    scanned = math.hypot(0.4 * senses.scanner.error, 0.18 * senses.cell)
    if scenario.robot.footprint:  # A corner goes by one point, which an older pose may have placed.
        scanned = math.hypot(scanned, _STALE * senses.position_error)
    coverage = coverage_of(scenario)
    return ShieldSettings(
        limits=model.robot,
        dt=model.dt,
        sigmas=sigmas,
        sensing_error=scanned if senses.scanner.beams else senses.position_error,
        joining=_JOINING * senses.cell if scenario.robot.footprint else 0.0,
        step_variance=max(noise.xx, noise.yy),
        heading_variance=noise.hh,
        speed_variance=model.noise.robot_speed,
        wander=_wander(scenario, sigmas, coverage),
        person_radius=senses.person_radius,
        pace=max(WALKING_PACE, model.target_speed, scenario.crowd.max_speed),
        perceives=scenario.has_perception,
        strict=scenario.safety == "strict",
        coverage=coverage,
    )


def _wander(scenario: Scenario, sigmas: float, coverage: Coverage) -> float:
    """How far [m] a standing robot may drift ahead in an episode, or 0 if it can always undo that.

    It can if it reverses, or is a disc that turns on the spot. Noise on a speed of 0 only adds.
    """
    model = model_of(scenario)
    limits, noise, reach = model.robot, model.noise, scenario.robot.reach
    reverses = limits.max_reverse_speed > 0 and coverage.recall >= coverage.slack
    if reverses or not (limits.body.turning_radius or scenario.robot.footprint):
        return 0.0
    variance = max(noise.robot.xx, noise.robot.yy) + noise.robot.hh * reach**2
    creep = math.sqrt(noise.robot_speed / math.tau) * model.dt
    steps = min(scenario.steps, _LONGEST_WAIT / model.dt)
    return sigmas * math.sqrt(steps * variance) + steps * creep


@kernel
def margin_at(settings: ShieldSettings, speed: float) -> float:
    """r + z σ + sway · |v| [m]: the room that the robot needs at a signed speed."""
    lever = (speed * settings.dt) ** 2 + _COMMITTED * _overhang(settings) ** 2
    drift = _COMMITTED * settings.step_variance + settings.heading_variance * lever
    slip = settings.coverage.error_behind if speed < 0.0 else settings.coverage.error_ahead
    spread = math.sqrt(settings.sensing_error**2 + drift + slip**2)
    return settings.limits.radius + settings.sigmas * spread + _SWAY * abs(speed)


@kernel
def resting_margin(settings: ShieldSettings, angle: float) -> float:
    """A robot at rest still drifts, until it has turned through `angle` and can drive away."""
    steps = _COMMITTED + 1.0 + angle / (settings.limits.max_turn_rate * settings.dt)
    drift = settings.step_variance + settings.heading_variance * _overhang(settings) ** 2
    variance = steps * drift
    if settings.perceives:  # Part of the scanner's error, so that a robot can rest at its margin.
        late = settings.limits.command_delay / settings.dt
        part = 0.5 if is_round(settings.limits) else 0.8
        variance += late * drift + (part * settings.sensing_error) ** 2
    return settings.limits.radius + settings.sigmas * math.sqrt(variance)


@kernel
def _overhang(settings: ShieldSettings) -> float:
    """[m] by which an error of the heading moves a corner of the robot, for each radian."""
    return settings.limits.reach * (not is_round(settings.limits))


@kernel
def stopping_time(settings: ShieldSettings, velocity: Velocity) -> tuple[float, bool]:
    """The duration [s] of a stop that can be counted on, and whether that is at full braking.

    Full braking leaves nothing in hand against noise, which spreads the stop's end by
    σ² = n [σ_x² + σ_v² T² / 3 + σ_θ² L² / 5] over its n steps, its time T and its length L. What
    the margin lacks of z σ is added to that length.
    """
    time = braking_time(settings.limits, velocity)
    speed = math.copysign(norm(complex(velocity.speed, velocity.lateral_speed)), velocity.speed)
    swerve = settings.heading_variance * (0.5 * speed * time) ** 2 / 5
    each_step = settings.step_variance + settings.speed_variance * time**2 / 3 + swerve
    variance = time / settings.dt * each_step
    spare = margin_at(settings, speed) - settings.limits.radius
    excess = settings.sigmas * math.sqrt(variance) - spare
    return (time, True) if excess <= 0.0 else (time + 2.0 * excess / abs(speed), False)
