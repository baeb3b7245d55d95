"""The robot: a unicycle that is steered by turn rate and acceleration."""

import math
from typing import NamedTuple

from trackenv.compiled import kernel
from trackenv.geometry.plane import clamp
from trackenv.models.pose import Pose, Twist, euler_step


class Robot(NamedTuple):
    pose: Pose
    speed: float  # [m/s]


class Command(NamedTuple):
    turn_rate: float  # [rad/s]
    acceleration: float  # [m/s²]


class RobotLimits(NamedTuple):
    max_speed: float
    max_acceleration: float
    max_braking: float  # positive
    max_turn_rate: float
    radius: float
    max_reverse_speed: float = 0.0
    max_turn_acceleration: float = 0.0  # 0 if the turn rate can jump
    command_delay: float = 0.0


@kernel
def drive(robot: Robot, command: Command, dt: float) -> Robot:
    """The paper's fʳ, before noise and speed limits. The new position ignores `command`."""
    pose = euler_step(robot.pose, Twist(complex(robot.speed), command.turn_rate), dt)
    return Robot(pose, robot.speed + command.acceleration * dt)


@kernel
def command_of(limits: RobotLimits, turn: float, throttle: float) -> Command:
    """An action in [-1, 1]² in physical units. Each sign scales to its own limit."""
    limit = limits.max_acceleration if throttle > 0.0 else limits.max_braking
    return Command(
        clamp(turn, -1.0, 1.0) * limits.max_turn_rate, clamp(throttle, -1.0, 1.0) * limit
    )


@kernel
def action_of(limits: RobotLimits, command: Command) -> tuple[float, float]:
    """The inverse of `command_of`."""
    limit = limits.max_acceleration if command.acceleration > 0.0 else limits.max_braking
    return (
        clamp(command.turn_rate / limits.max_turn_rate, -1.0, 1.0),
        clamp(command.acceleration / limit, -1.0, 1.0),
    )


@kernel
def stopping_distance(limits: RobotLimits, speed: float, dt: float) -> float:
    """How far Euler steps carry the robot from `speed` under full braking."""
    drop = limits.max_braking * dt
    steps = max(math.ceil(speed / drop), 1)
    return dt * steps * (speed - 0.5 * drop * (steps - 1))
