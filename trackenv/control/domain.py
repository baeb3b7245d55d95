"""Whether a policy that was trained on some scenarios can serve another."""

import math
from collections.abc import Mapping, Sequence

from trackenv.scenario.parameters import Scenario

Domain = Mapping[str, str | float]

_TOLERANCE = 0.2


def domain_of(scenario: Scenario) -> dict[str, str | float]:
    """What a policy's behaviour rests on, free of units, so that a rescaled scenario matches."""
    robot, sensor, dt = scenario.robot, scenario.sensor, scenario.time_step
    stride = robot.max_speed * dt
    return {
        "target.model": scenario.target.model,
        "sensor.kind": sensor.kind,
        "sensor.min_range": sensor.min_range / stride,
        "sensor.max_range": sensor.max_range / stride,
        "sensor.angle": sensor.angle,
        "robot.max_acceleration": robot.max_acceleration * dt / robot.max_speed,
        "robot.max_braking": robot.max_braking * dt / robot.max_speed,
        "robot.max_turn_rate": robot.max_turn_rate * dt,
        "robot.radius": 1 + robot.radius / stride,
    }


def out_of_domain(scenario: Scenario, trained: Sequence[Domain]) -> list[str]:
    """The settings in which `scenario` departs from the nearest of `trained`."""
    own = domain_of(scenario)
    departures = (
        [key for key, value in own.items() if not _agree(value, other.get(key, value))]
        for other in trained
    )
    return min(departures, key=len, default=list(own))


def _agree(a: str | float, b: str | float) -> bool:
    if isinstance(a, str) or isinstance(b, str):
        return a == b
    return math.isclose(a, b, rel_tol=_TOLERANCE)
