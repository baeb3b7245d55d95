"""What every robot has: a state, an action and limits. `trackenv.bodies` moves it."""

from typing import NamedTuple

from trackenv.compiled import Span, kernel
from trackenv.geometry.plane import clamp, unit
from trackenv.models.pose import Pose

PENDING = 10  # the most actions that can be sent and not yet in effect


class Internal(NamedTuple):
    """State that only its body understands, such as a steering angle."""

    first: float = 0.0
    second: float = 0.0


class Robot(NamedTuple):
    pose: Pose
    speed: float  # [m/s] negative in reverse
    turn_rate: float = 0.0  # [rad/s]
    lateral_speed: float = 0.0  # [m/s] to the left
    internal: Internal = Internal()
    pan: float = 0.0  # [rad] of the head


class Velocity(NamedTuple):
    """In the robot's frame."""

    speed: float  # [m/s]
    turn_rate: float  # [rad/s]
    lateral_speed: float = 0.0  # [m/s] to the left


class Controls(NamedTuple):
    """An action, with a place for each part that any robot has. Each is from −1 to 1."""

    turn: float
    throttle: float
    lateral: float = 0.0
    pan: float = 0.0


class CompiledBody(NamedTuple):
    """A `Body` as kernels see it. The addresses hold in one process only."""

    step: int = 0  # the address of an entry, or 0 for the default body, which is inlined
    action_for: int = 0
    actions: int = 2  # how many it takes
    slides: bool = False  # Its state has a lateral speed.
    is_euler: bool = False  # Where a step ends does not depend on its action, as by Euler's rule.
    turning_radius: float = 0.0  # [m] the least; 0 if it can turn on the spot


class RobotLimits(NamedTuple):
    max_speed: float
    max_acceleration: float
    max_braking: float  # positive
    max_turn_rate: float
    radius: float  # of its disc, or half the width of its footprint
    max_reverse_speed: float = 0.0
    max_turn_acceleration: float = 0.0  # 0 if the turn rate can jump
    command_delay: float = 0.0
    wheelbase: float = 0.0
    max_steering: float = 0.0
    pan_rate: float = 0.0  # 0 for a fixed camera
    pan_limit: float = 0.0  # 0 for all round
    reach: float = 0.0  # [m] from the turning centre to the farthest point of the robot
    footprint: Span = Span(0, 0)  # its `Side`s; none for a disc
    body: CompiledBody = CompiledBody()


@kernel
def rolling(pose: Pose, speed: float, turn_rate: float) -> Robot:
    """A robot with no further state."""
    return Robot(pose, speed, turn_rate, 0.0, Internal(0.0, 0.0), 0.0)


@kernel
def moved_to(robot: Robot, pose: Pose) -> Robot:
    return Robot(pose, robot.speed, robot.turn_rate, robot.lateral_speed, robot.internal, robot.pan)


@kernel
def with_velocity(robot: Robot, velocity: Velocity) -> Robot:
    speed, turn_rate, lateral_speed = velocity
    return Robot(robot.pose, speed, turn_rate, lateral_speed, robot.internal, robot.pan)


@kernel
def velocity_of(robot: Robot) -> Velocity:
    return Velocity(robot.speed, robot.turn_rate, robot.lateral_speed)


@kernel
def ground_velocity(robot: Robot) -> complex:
    """Of its turning centre, in the map's frame."""
    return complex(robot.speed, robot.lateral_speed) * unit(robot.pose.heading)


@kernel
def within_speed_limits(limits: RobotLimits, speed: float) -> float:
    return clamp(speed, 0.0 - limits.max_reverse_speed, limits.max_speed)


@kernel
def is_ideal(limits: RobotLimits) -> bool:
    """Whether it moves as the paper's robot does: a unicycle that obeys at once, with no head."""
    extras = limits.max_reverse_speed + limits.max_turn_acceleration + limits.command_delay
    return limits.body.step == 0 and extras + limits.pan_rate == 0.0
