"""The equations that wheeled bodies share."""

from trackenv.compiled import kernel
from trackenv.geometry.plane import clamp, unit
from trackenv.models.robot import RobotLimits, within_speed_limits


@kernel
def acceleration_of(throttle: float, robot: RobotLimits) -> float:
    """Each sign of the throttle scales to its own limit."""
    return throttle * (robot.max_acceleration if throttle > 0.0 else robot.max_braking)


@kernel
def throttle_for(acceleration: float, robot: RobotLimits) -> float:
    """The inverse of `acceleration_of`, within the limits."""
    limit = robot.max_acceleration if acceleration > 0.0 else robot.max_braking
    return clamp(acceleration / limit, -1.0, 1.0)


@kernel
def speed_after(speed: float, throttle: float, robot: RobotLimits, dt: float) -> float:
    return within_speed_limits(robot, speed + acceleration_of(throttle, robot) * dt)


@kernel
def turning(turn_rate: float, wanted: float, robot: RobotLimits, dt: float) -> tuple[float, float]:
    """The mean turn rate over a step, and the one at its end."""
    if robot.max_turn_acceleration == 0.0:
        return wanted, wanted
    most = robot.max_turn_acceleration * dt
    after = turn_rate + clamp(wanted - turn_rate, -most, most)
    return 0.5 * (turn_rate + after), after


@kernel
def displaced(
    x: float, y: float, heading: float, velocity: complex, turn_rate: float, dt: float
) -> tuple[float, float, float]:
    """The midpoint rule, for a step's mean velocity in the robot's frame and its mean turn rate."""
    turn = turn_rate * dt
    move = velocity * dt * unit(heading + 0.5 * turn)
    return x + move.real, y + move.imag, heading + turn
