"""A plan's greatest length, its score, and how near to the target it may lead."""

from typing import NamedTuple

from trackenv.scenario.parameters import Scenario

MAX_HORIZON = 20  # planning steps


class Score(NamedTuple):
    cost: float
    violation: float


def least_distance(scenario: Scenario) -> float:
    """Between centres [m]. Any nearer, the bodies touch or the target is in the blind zone."""
    return max(scenario.sensor.min_range, scenario.robot.reach + scenario.target.radius)
