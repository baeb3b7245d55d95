"""How near to the target the robot may come."""

from trackenv.scenario.parameters import Scenario


def least_distance(scenario: Scenario) -> float:
    """Between centres [m]. Any nearer, the bodies touch or the target is in the blind zone."""
    return max(scenario.sensor.min_range, scenario.robot.reach + scenario.target.radius)
