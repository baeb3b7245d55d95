"""A robot with a body: it may reverse, its turn rate takes time to change, and it obeys late."""

import math
from typing import NamedTuple

from trackenv.compiled import Records, kernel
from trackenv.geometry.plane import clamp, unit, wrap
from trackenv.models.pose import Pose, Twist, euler_step
from trackenv.models.robot import Command, RobotLimits, command_of

PENDING = 10  # the most commands that can be on their way at once


class Body(NamedTuple):
    pose: Pose
    speed: float  # [m/s] negative in reverse
    turn_rate: float  # [rad/s]


@kernel
def has_body(limits: RobotLimits) -> bool:
    """Whether it is more than the paper's unicycle."""
    return limits.max_reverse_speed + limits.max_turn_acceleration + limits.command_delay > 0.0


@kernel
def roll(limits: RobotLimits, body: Body, command: Command, dt: float) -> Body:
    """The body after `dt` under a command that is in effect, within its limits.

    With inertia in its turns it moves by the trapezoidal rule, and else by the paper's Euler step.
    """
    speed = body.speed + command.acceleration * dt
    speed = clamp(speed, -limits.max_reverse_speed, limits.max_speed)
    if limits.max_turn_acceleration == 0.0:
        pose = euler_step(body.pose, Twist(complex(body.speed), command.turn_rate), dt)
        return Body(pose, speed, command.turn_rate)
    most = limits.max_turn_acceleration * dt
    turn_rate = body.turn_rate + clamp(command.turn_rate - body.turn_rate, -most, most)
    turn, length = 0.5 * (body.turn_rate + turn_rate) * dt, 0.5 * (body.speed + speed) * dt
    position = body.pose.position + length * unit(body.pose.heading + 0.5 * turn)
    return Body(Pose(position, wrap(body.pose.heading + turn)), speed, turn_rate)


@kernel
def towards(limits: RobotLimits, body: Body, speed: float, turn_rate: float, dt: float) -> Command:
    """The command that comes nearest to a speed and a turn rate within `dt`."""
    return Command(
        clamp(turn_rate, -limits.max_turn_rate, limits.max_turn_rate),
        clamp((speed - body.speed) / dt, -limits.max_braking, limits.max_acceleration),
    )


@kernel
def delay_in_steps(limits: RobotLimits, dt: float) -> tuple[int, float]:
    """The whole steps of the command delay, and the seconds that are left over."""
    whole = math.floor(limits.command_delay / dt + 1e-9)
    rest = limits.command_delay - whole * dt
    return whole, rest if rest > 1e-9 else 0.0


@kernel
def pending_count(limits: RobotLimits, dt: float) -> int:
    whole, rest = delay_in_steps(limits, dt)
    return whole + (rest > 0.0)


@kernel
def obey(limits: RobotLimits, body: Body, action: complex, dt: float) -> Body:
    """`roll` for an action, as turn + i·throttle."""
    return roll(limits, body, command_of(limits, action.real, action.imag), dt)


@kernel
def step_body(limits: RobotLimits, body: Body, sent: Records[complex], dt: float) -> Body:
    """One time step. `sent` has the actions so far, with this step's first."""
    whole, rest = delay_in_steps(limits, dt)
    if rest > 0.0:
        body = obey(limits, body, sent[whole + 1], rest)
    return obey(limits, body, sent[whole], dt - rest)


@kernel
def after_delay(limits: RobotLimits, body: Body, pending: Records[complex], dt: float) -> Body:
    """Where the body will be when the next command takes effect. `pending` has the latest first."""
    whole, rest = delay_in_steps(limits, dt)
    if rest > 0.0:
        body = obey(limits, body, pending[whole], rest)
    for k in range(whole - 1, -1, -1):
        body = obey(limits, body, pending[k], dt)
    return body
