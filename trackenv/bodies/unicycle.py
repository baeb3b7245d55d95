"""The paper's robot, as on a differential drive: steered by turn rate and acceleration.

It moves by the paper's Euler step, or by the midpoint rule if its turn rate takes time to change.
The paper's planners and filter work on it directly, through `drive`.
"""

from typing import NamedTuple

from trackenv.bodies.body import Body, Numbers
from trackenv.bodies.wheels import acceleration_of, displaced, speed_after, throttle_for, turning
from trackenv.compiled import kernel
from trackenv.geometry.plane import clamp
from trackenv.models.pose import Pose, Twist, euler_step
from trackenv.models.robot import Controls, Robot, RobotLimits, Velocity, rolling


def step(state: Numbers, action: Numbers, robot: RobotLimits, dt: float) -> Numbers:
    x, y, heading, speed, turn_rate = state
    after = speed_after(speed, action[1], robot, dt)
    mean_rate, turn_rate = turning(turn_rate, action[0] * robot.max_turn_rate, robot, dt)
    if robot.max_turn_acceleration == 0.0:
        pose = euler_step(Pose(complex(x, y), heading), Twist(complex(speed), turn_rate), dt)
        return pose.position.real, pose.position.imag, pose.heading, after, turn_rate
    x, y, heading = displaced(x, y, heading, complex(0.5 * (speed + after)), mean_rate, dt)
    return x, y, heading, after, turn_rate


def action_for(state: Numbers, velocity: Velocity, robot: RobotLimits, dt: float) -> Numbers:
    throttle = throttle_for((velocity.speed - state[3]) / dt, robot)
    return velocity.turn_rate / robot.max_turn_rate, throttle


BODY = Body(step, action_for)


class Command(NamedTuple):
    """An action in physical units."""

    turn_rate: float  # [rad/s]
    acceleration: float  # [m/s²]


@kernel
def drive(robot: Robot, command: Command, dt: float) -> Robot:
    """The paper's fʳ: an Euler step, with no limits. The new position ignores `command`."""
    pose = euler_step(robot.pose, Twist(complex(robot.speed), command.turn_rate), dt)
    return rolling(pose, robot.speed + command.acceleration * dt, command.turn_rate)


@kernel
def command_of(limits: RobotLimits, turn: float, throttle: float) -> Command:
    turn, throttle = clamp(turn, -1.0, 1.0), clamp(throttle, -1.0, 1.0)
    return Command(turn * limits.max_turn_rate, acceleration_of(throttle, limits))


@kernel
def action_of(limits: RobotLimits, command: Command) -> Controls:
    """The inverse of `command_of`."""
    turn = clamp(command.turn_rate / limits.max_turn_rate, -1.0, 1.0)
    return Controls(turn, throttle_for(command.acceleration, limits), 0.0, 0.0)
