"""What a scanner leaves the shield unsure of, and the scanners that it refuses."""

import math
from typing import NamedTuple

from trackenv.errors import ParameterError
from trackenv.scenario.model import senses_of
from trackenv.scenario.parameters import Scenario

_CORRELATION_TIME = 2.0  # [s] of a localiser's error
_LEVER = 1.0  # [m] at which a thing was last seen, and the way since
_BULGE, _LATE = 0.5, 0.25  # radii beyond the part of a body that such a late scan [s] has shown
_OVERHANG = 0.8  # radii by which a body reaches beyond a leg
_LEG = 0.48  # radii across one


class Coverage(NamedTuple):
    """All zeros for a scanner that sees everything at once, and for none."""

    blind_angle: float  # [rad] to each side of straight behind
    blind_range: float  # [m] from the robot's centre
    lag: float  # [s] the most that its latest scan is old
    spacing: float  # [rad] between beams, over the widest gap [m] in which nothing can hide
    slack: float  # [m] to keep from floor that has not been seen
    overhang: float  # [m] to add at what may be a leg
    error_ahead: float  # [m] σ by which what was seen has slipped since
    error_behind: float
    recall: float  # [m] the longest stop that may end outside its view
    sight: float  # [m] from the robot's centre, within which everyone in the open gives a return


def coverage_of(scenario: Scenario) -> Coverage:
    senses = senses_of(scenario)
    scanner = senses.scanner
    if not scanner.beams:
        return Coverage._make([0.0] * len(Coverage._fields))
    blind_range = scanner.min_range + abs(scanner.origin) if scanner.min_range else 0.0
    hooded = blind_range > scenario.robot.radius + 2.0 * senses.cell
    spacing, lag = scanner.angle / scanner.beams, scanner.delay + scanner.period
    ahead, behind = (
        _slip(scenario, math.inf if hooded or scanner.angle < needed - 0.1 else scanner.delay)
        for needed in (math.pi, math.tau)
    )
    return Coverage(
        math.pi - 0.5 * scanner.angle,
        blind_range,
        lag,
        spacing / _widest_gap(scenario),
        2.0 * senses.cell * senses.patchy,
        senses.person_radius * (_OVERHANG if scanner.legs else _BULGE * (hooded or lag > _LATE)),
        ahead,
        behind,
        _recall(scenario),
        min(scanner.max_range - abs(scanner.origin), _thinnest(scenario) / spacing),
    )


def check_coverage(scenario: Scenario) -> None:
    """Raise if the shield could not let this robot move and keep it safe."""
    scanner, radius, coverage = scenario.scanner, scenario.robot.radius, coverage_of(scenario)
    check_strict(scenario)
    if not scanner.beams:
        return
    needed = max(radius, coverage.blind_range) + 2.0 * senses_of(scenario).cell
    if coverage.spacing * needed > 1.0:
        raise ParameterError(
            f"scanner.beams ({scanner.beams}) are too few for the shield: {needed:.2g} m from the "
            f"robot's centre, something {_widest_gap(scenario):.2g} m wide fits between them; give "
            f"at least {math.ceil(scanner.beams * coverage.spacing * needed)}, a smaller "
            "scanner.angle, or shield=False"
        )


def check_strict(scenario: Scenario) -> None:
    """Raise if someone could come near the robot and give no return."""
    scanner, radius = scenario.scanner, scenario.robot.radius
    if scenario.safety != "strict":
        return
    if not (scanner.beams and scanner.angle > math.tau - 0.1):
        raise ParameterError(
            'safety="strict" needs a scanner that sees all round, since people may come from '
            "wherever it does not look; set scanner.beams, and scanner.angle to 2π"
        )
    if (blind := coverage_of(scenario).blind_range) > radius + 1e-9:
        raise ParameterError(
            f'safety="strict" needs a scanner that sees right up to the robot, but with '
            f"scanner.min_range it is blind out to {blind:.2g} m from the centre; set robot.radius "
            "to at least that, or use another scanner"
        )
    if scanner.dropout:
        raise ParameterError(
            'safety="strict" needs a return from everyone in view, and scanner.dropout loses some'
        )


def _thinnest(scenario: Scenario) -> float:
    """The width [m] of the least that a person shows to the scanner."""
    radii = [scenario.crowd.radius, scenario.target.radius or math.inf]
    return min(radii) * (_LEG if scenario.scanner.legs else 2.0)


def _recall(scenario: Scenario) -> float:
    """A narrow view matches scans too poorly to hold drifting odometry to what lies behind."""
    if not scenario.odometry_drifts:
        return _LEVER
    return _LEVER * (0.3 if scenario.scanner.angle >= math.pi - 0.1 else 1e-3)


def _widest_gap(scenario: Scenario) -> float:
    thin = scenario.furniture.chairs or scenario.furniture.tables
    return senses_of(scenario).cell * (1.0 if thin else 2.0)


def _slip(scenario: Scenario, age: float) -> float:
    """σ [m] of the change in the pose's error over `age`, at a thing nearby."""
    robot, odometry = scenario.robot, scenario.odometry
    faded = 1.0 - math.exp(-age / _CORRELATION_TIME)
    if scenario.odometry_drifts:
        shares = odometry.distance_error, 0.5 * odometry.turn_error, odometry.veer * _LEVER
        return _LEVER * math.hypot(*shares) * math.sqrt(faded)
    return math.hypot(robot.position_error, _LEVER * robot.heading_error) * math.sqrt(2.0 * faded)
