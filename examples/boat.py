"""A boat that slides outwards in a turn. Try `--set robot.body=boat:BOAT` from this folder."""

import math

import trackenv

KEEL = 2.0  # [1/s] how fast the water stops a drift


def step(state, action, robot, dt):
    x, y, heading, speed, _, drift = state
    turn_rate, throttle = action[0] * robot.max_turn_rate, action[1]
    thrust = throttle * (robot.max_acceleration if throttle > 0 else robot.max_braking)
    speed = min(max(speed + thrust * dt, 0), robot.max_speed)
    drift = (drift - speed * turn_rate * dt) * math.exp(-KEEL * dt)
    x += (speed * math.cos(heading) - drift * math.sin(heading)) * dt
    y += (speed * math.sin(heading) + drift * math.cos(heading)) * dt
    return x, y, heading + turn_rate * dt, speed, turn_rate, drift


def action_for(state, velocity, robot, dt):
    thrust = (velocity.speed - state[3]) / dt
    throttle = thrust / (robot.max_acceleration if thrust > 0 else robot.max_braking)
    return velocity.turn_rate / robot.max_turn_rate, throttle


BOAT = trackenv.Body(step, action_for, state=["lateral_speed"])
