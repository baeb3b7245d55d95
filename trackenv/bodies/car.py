"""The kinematic bicycle, about the middle of its rear axle: ω = v tan δ / wheelbase.

The steering δ takes effect at once, as far as the limits on the turn rate and its change allow.
"""

import math

from trackenv.bodies.body import Body, Numbers
from trackenv.bodies.wheels import displaced, speed_after, throttle_for, turning
from trackenv.geometry.plane import clamp
from trackenv.models.robot import RobotLimits, Velocity


def step(state: Numbers, action: Numbers, robot: RobotLimits, dt: float) -> Numbers:
    x, y, heading, speed, turn_rate = state
    steering, throttle = action
    after = speed_after(speed, throttle, robot, dt)
    curvature = math.tan(steering * robot.max_steering) / robot.wheelbase
    if after != 0.0:
        curvature = turning(turn_rate, curvature * after, robot, dt)[1] / after
    tightest = min(
        math.tan(robot.max_steering) / robot.wheelbase,
        robot.max_turn_rate / max(abs(speed), abs(after), 1e-9),
    )
    curvature, mean = clamp(curvature, -tightest, tightest), 0.5 * (speed + after)
    x, y, heading = displaced(x, y, heading, complex(mean), curvature * mean, dt)
    return x, y, heading, after, curvature * after


def action_for(state: Numbers, velocity: Velocity, robot: RobotLimits, dt: float) -> Numbers:
    throttle = throttle_for((velocity.speed - state[3]) / dt, robot)
    speed = speed_after(state[3], throttle, robot, dt)
    if abs(speed) < 1e-9:  # It steers for the way that it still has to roll.
        speed = state[3] if state[3] != 0.0 else 1e-9
    return math.atan(velocity.turn_rate * robot.wheelbase / speed) / robot.max_steering, throttle


BODY = Body(step, action_for, actions=("steering", "throttle"))
