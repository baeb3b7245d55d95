"""The one way to stop: the body's own action for a standstill, after the command delay.

The shield simulates it, step by step. `stop_of` is its closed form, for critics and rewards.
"""

import math
from typing import NamedTuple

from trackenv.bodies.footprint import is_round
from trackenv.bodies.motion import action_for, apply_action
from trackenv.compiled import kernel
from trackenv.geometry.plane import norm
from trackenv.models.robot import Controls, Robot, RobotLimits, Velocity

_REST = 1e-6  # [m/s]


class Stop(NamedTuple):
    """It coasts for `lead`, and then slows evenly for `duration`."""

    lead: float  # [s] from a decision until it takes effect, and the step that it lasts
    duration: float  # [s]
    way: complex  # [m] over both, in the robot's frame


@kernel
def braking_time(limits: RobotLimits, velocity: Velocity) -> float:
    """[s] at full braking. What slows a robot in reverse or sideways is `max_acceleration`."""
    ahead = limits.max_braking if velocity.speed > 0.0 else limits.max_acceleration
    return max(abs(velocity.speed) / ahead, abs(velocity.lateral_speed) / limits.max_acceleration)


@kernel
def stop_of(limits: RobotLimits, velocity: Velocity, dt: float) -> Stop:
    lead, duration = limits.command_delay + dt, braking_time(limits, velocity)
    way = complex(velocity.speed, velocity.lateral_speed) * (lead + 0.5 * duration)
    return Stop(lead, duration, way)


@kernel
def euler_stopping_distance(limits: RobotLimits, speed: float, dt: float) -> float:
    """The same for the paper's planners, whose steps are too long for the closed form."""
    drop = limits.max_braking * dt
    steps = max(math.ceil(speed / drop), 1)
    return dt * steps * (speed - 0.5 * drop * (steps - 1))


@kernel
def brake(limits: RobotLimits, robot: Robot, kept: float, turn: float, dt: float) -> Robot:
    """A step of the stop, which aims to keep only this share of the velocity.

    A `turn` other than 0 takes the place of the body's own, for as long as the robot rolls.
    """
    wanted = Velocity(kept * robot.speed, 0.0, kept * robot.lateral_speed)
    action = action_for(limits, robot, wanted, dt)
    if turn != 0.0 and abs(signed_speed(robot)) >= _REST:
        action = Controls(turn, action.throttle, action.lateral, 0.0)
    return apply_action(limits, robot, action, dt)


@kernel
def signed_speed(robot: Robot) -> float:
    """[m/s], negative if it moves more than 45° from straight ahead."""
    if robot.lateral_speed == 0.0:
        return robot.speed
    size = norm(complex(robot.speed, robot.lateral_speed))
    return size if robot.speed > abs(robot.lateral_speed) else -size


@kernel
def outline_speed(limits: RobotLimits, robot: Robot) -> float:
    """[m/s] that no part of its outline exceeds. A disc's own turn takes no new room."""
    return abs(signed_speed(robot)) + (not is_round(limits)) * limits.reach * abs(robot.turn_rate)


@kernel
def is_at_rest(limits: RobotLimits, robot: Robot) -> bool:
    return outline_speed(limits, robot) < _REST
