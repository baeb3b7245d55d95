"""A base on omni or mecanum wheels, which also accelerates sideways.

Its velocity is in its own frame, and `max_speed` bounds the size of it.
"""

from trackenv.bodies.body import Body, Numbers
from trackenv.bodies.wheels import displaced, speed_after, throttle_for, turning
from trackenv.geometry.plane import shortened
from trackenv.models.robot import RobotLimits, Velocity


def step(state: Numbers, action: Numbers, robot: RobotLimits, dt: float) -> Numbers:
    x, y, heading, speed, turn_rate, lateral_speed = state
    turn, throttle, lateral = action
    ahead = speed_after(speed, throttle, robot, dt)
    aside = lateral_speed + lateral * robot.max_acceleration * dt
    after = shortened(complex(ahead, aside), robot.max_speed)
    mean_rate, turn_rate = turning(turn_rate, turn * robot.max_turn_rate, robot, dt)
    mean = 0.5 * (complex(speed, lateral_speed) + after)
    x, y, heading = displaced(x, y, heading, mean, mean_rate, dt)
    return x, y, heading, after.real, turn_rate, after.imag


def action_for(state: Numbers, velocity: Velocity, robot: RobotLimits, dt: float) -> Numbers:
    return (
        velocity.turn_rate / robot.max_turn_rate,
        throttle_for((velocity.speed - state[3]) / dt, robot),
        (velocity.lateral_speed - state[5]) / (robot.max_acceleration * dt),
    )


BODY = Body(step, action_for, actions=("turn", "throttle", "lateral"), state=("lateral_speed",))
