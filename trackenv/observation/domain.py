"""Whether a policy that was trained on some scenarios can serve another."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from trackenv.bodies import DEFAULT, Body
from trackenv.models.sensors import Sensor
from trackenv.scenario.model import limits_of
from trackenv.scenario.parameters import Scenario

Fit = str | float | tuple[float, float]  # a value, or the least and the most
Domain = Mapping[str, Fit]

_TOLERANCE = 0.2
_ENOUGH_BEAMS = 120  # in a circle. More give the same rays.
# What a domain that lacks these keys stands for.
ROUND_UNICYCLE: dict[str, str | float] = {
    "robot.body": DEFAULT,
    "robot.footprint": "none",
    "sensor.mount": "none",
    "sensor.pan_rate": 0.0,
}


def domain_of(scenario: Scenario, features: int = 1) -> dict[str, str | float]:
    """The settings that a policy depends on, dimensionless, so that a rescaled scenario matches.

    The first flat observation goes by steps, and later ones by seconds. Settings that may be zero
    have a constant added, since the tolerance is relative.
    """
    robot, sensor, target = scenario.robot, scenario.sensor, scenario.target
    dt = scenario.time_step if features == 1 else 1.0
    stride = robot.max_speed * dt
    domain: dict[str, str | float] = {
        "target.model": target.model,
        "sensor.kind": Sensor.name_of(sensor.kind) or repr(sensor.kind),
        "sensor.min_range": sensor.min_range / stride,
        "sensor.max_range": sensor.max_range / stride,
        "sensor.angle": sensor.angle,
        "robot.max_acceleration": robot.max_acceleration * dt / robot.max_speed,
        "robot.max_braking": robot.max_braking * dt / robot.max_speed,
        "robot.max_turn_rate": robot.max_turn_rate * dt,
        "robot.radius": 1 + robot.radius / stride,
        "robot.command_delay": 0.1 + robot.command_delay,
        "robot.max_turn_acceleration": robot.max_turn_acceleration or 0.0,
        "robot.max_reverse_speed": 1 + robot.max_reverse_speed / robot.max_speed,
        "sensor.delay": 0.1 + sensor.delay,
    }
    if target.radius:  # Doors are made for people.
        domain["robot.radius / target.radius"] = 1 + robot.radius / target.radius
    domain |= _departures(scenario, dt)
    if features == 1:
        return domain
    return domain | {"time_step": scenario.time_step} | _scanner_domain(scenario)


def _departures(scenario: Scenario, dt: float) -> dict[str, str | float]:
    """From a round unicycle with a camera fixed at its centre."""
    robot, sensor, given = scenario.robot, scenario.sensor, scenario.departures
    domain: dict[str, str | float] = {}
    if "robot.body" in given:
        domain["robot.body"], limits = (
            Body.name_of(robot.body) or repr(robot.body),
            limits_of(scenario),
        )
        if limits.body.turning_radius:
            domain["robot.wheelbase"] = limits.wheelbase / (robot.max_speed * dt)
            domain["robot.max_steering"] = limits.max_steering
    if robot.footprint:
        corners = np.divide(robot.footprint, robot.radius)
        extents = 1 + np.r_[corners.max(axis=0), -corners.min(axis=0)]
        sides = (f"robot.footprint's {side}" for side in ("front", "left", "rear", "right"))
        domain |= {"robot.footprint": "some", **dict(zip(sides, extents.tolist(), strict=True))}
    if "sensor.mount" in given:
        # These have signs. As exponents they may differ by the way of 0.05 s, or by 0.1 rad.
        (x, y), yaw = 4 * np.divide(sensor.mount[:2], robot.max_speed), sensor.mount[2]
        powers = np.exp(np.clip([x, y, 2 * math.cos(yaw), 2 * math.sin(yaw)], -50, 50))
        parts = (f"sensor.mount's {part}" for part in ("x", "y", "cos(yaw)", "sin(yaw)"))
        domain |= {"sensor.mount": "some", **dict(zip(parts, powers.tolist(), strict=True))}
    if sensor.pan_rate:
        domain["sensor.pan_rate"] = sensor.pan_rate * dt
        domain["sensor.pan_limit"] = sensor.pan_limit or math.tau
    return domain


def _scanner_domain(scenario: Scenario) -> dict[str, str | float]:
    scanner, robot = scenario.scanner, scenario.robot
    if not scanner.beams:
        return {"scanner.beams": "none"}
    period = 1 / scanner.spin_rate if scanner.spin_rate else 0.0
    beams = scanner.beams * math.tau / scanner.angle
    return {
        "scanner.beams": "some",
        "scanner.angle": 1 + scanner.angle / math.tau,
        "scanner.beams / scanner.angle": min(beams / _ENOUGH_BEAMS, 1.0),
        "scanner.min_range": 0.1 + max(scanner.min_range - robot.radius, 0.0) / robot.max_speed,
        "scanner.max_range": 1 + min(scanner.max_range / scenario.sensor.max_range, 1.0),
        "scanner.delay": 0.5 + scanner.delay + period,
    }


def span_of_domains(domains: Sequence[Mapping[str, str | float]]) -> list[dict[str, Fit]]:
    """Group them by their named settings, and give the range of each number in a group."""
    groups: dict[tuple[str, ...], list[Mapping[str, str | float]]] = {}
    for domain in domains:
        kinds = (*domain, *(value for value in domain.values() if isinstance(value, str)))
        groups.setdefault(kinds, []).append(domain)
    return [
        {key: _span([each[key] for each in group]) for key in group[0]} for group in groups.values()
    ]


def _span(values: list[Any]) -> Fit:
    return values[0] if isinstance(values[0], str) else (min(values), max(values))


def out_of_domain(scenario: Scenario, trained: Sequence[Domain], features: int) -> list[str]:
    """The settings in which `scenario` departs from the nearest of `trained`."""
    own = ROUND_UNICYCLE | domain_of(scenario, features)
    departures = (
        [key for key, value in own.items() if not _is_close(value, other.get(key, value))]
        for other in ({**ROUND_UNICYCLE, **each} for each in trained)
    )
    return min(departures, key=len, default=list(domain_of(scenario, features)))


def _is_close(a: str | float, b: Fit) -> bool:
    if isinstance(a, str) or isinstance(b, str):
        return a == b
    if isinstance(b, tuple):
        b = min(max(a, b[0]), b[1])
    return math.isclose(a, b, rel_tol=_TOLERANCE)
