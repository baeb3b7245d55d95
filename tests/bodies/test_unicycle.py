import numpy as np
from pytest import approx

from trackenv.bodies.unicycle import action_of, command_of
from trackenv.models.robot import RobotLimits
from trackenv.safety.stopping import euler_stopping_distance

LIMITS = RobotLimits(4.0, 2.0, 3.0, 1.0, 0.0)


def test_stopping_distance_matches_stepping():
    for start in np.linspace(0, 4, 23):
        speed, distance = start, 0.0
        while speed > 0:
            distance, speed = distance + 0.5 * speed, speed - 1.5
        assert euler_stopping_distance(LIMITS, start, 0.5) == approx(distance)


def test_actions_and_commands_are_inverses():
    for action in np.random.default_rng(0).uniform(-1, 1, (50, 2)):
        assert action_of(LIMITS, command_of(LIMITS, *action))[:2] == approx(action)
