"""A chance constraint on people who come out of cover: a corner, a door post or another person."""

import math
from typing import NamedTuple

from trackenv.bodies.footprint import stand_in
from trackenv.compiled import kernel, load
from trackenv.geometry.plane import clamp, cross, direction, dot, norm
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot, velocity_of
from trackenv.safety.cover import WALKING_PACE, Shadow
from trackenv.safety.margins import ShieldSettings
from trackenv.safety.stopping import stop_of

from ..problem import Plan, Problem, RolloutPoint, Step

_MOST_EXPOSED = 0.6  # [L²] which plans hardly pass, so that a wide ε needs no integral
_NODES = 3  # of the midpoint rule, along the shadow and into it


class Constants(NamedTuple):
    ambush: float = 0.0003  # ε, the chance that is allowed
    ambush_in_company: float = 0.1  # ε while hanging back would lose the target


@kernel
def cost(problem: Problem, own: Constants, plan: Plan, step: Step) -> float:
    """[P / ε − 1], where P is the chance of being reached from cover before a stop."""
    forecast, end = problem.forecast, load(RolloutPoint, step.end)
    robot, facing = end.robot, end.facing
    risk = (
        own.ambush ** (1.0 - forecast.pressure) * own.ambush_in_company**forecast.pressure + 1e-12
    )
    drives = robot.speed > 0.0 or robot.lateral_speed != 0.0
    if not drives or forecast.density * _MOST_EXPOSED * problem.length_scale**2 <= risk:
        return 0.0
    settings, area = load(ShieldSettings, problem.shield), 0.0
    for i in range(forecast.shadow_count):
        area += forecast.openness[i] * exposure(
            settings, load(Shadow, forecast.shadows[i]), robot, facing
        )
    chance = 1.0 - math.exp(-forecast.density * area)
    return max(chance / risk - 1.0, 0.0)


@kernel
def exposure(settings: ShieldSettings, shadow: Shadow, robot: Robot, facing: complex) -> float:
    """∫ α / π dA [m²], over the places behind a corner where a body is wholly hidden.

    Someone there who walks within α of straight at the robot's stopping place gets there in time.
    The shadow turns about its corner as the robot moves, until the robot sees behind it.
    """
    limits, radius, here = settings.limits, settings.person_radius, robot.pose.position
    lead, braking, way = stop_of(limits, velocity_of(robot), settings.dt)
    stop = stand_in(limits, Pose(here + way * facing, robot.pose.heading), shadow.corner)
    walk, touch = WALKING_PACE * (lead + braking), limits.radius + radius
    if dot(shadow.corner - stop, shadow.corner - stop) > (walk + touch) ** 2:
        return 0.0
    along, first = direction(shadow.corner - here), shadow.end - shadow.corner
    if dot(along, first) < 0.0 and shadow.side * cross(first, along) > 0.0:
        return 0.0
    inwards = 1j * shadow.side * along
    apex = shadow.corner + radius * (along + inwards)
    # The quadrant, cut to the square round those who are near enough.
    length = clamp(dot(stop - apex, along) + walk + touch, 0.0, norm(first)) / _NODES
    depth, total = max(dot(stop - apex, inwards) + walk + touch, 0.0) / _NODES, 0.0
    for i in range(_NODES):
        for j in range(_NODES):
            place = apex + (i + 0.5) * length * along + (j + 0.5) * depth * inwards
            total += _half_angle(norm(place - stop), touch, walk)
    return total * length * depth / math.pi


@kernel
def _half_angle(distance: float, touch: float, walk: float) -> float:
    """Of the courses on which a `walk` comes within `touch` of a place at this `distance`."""
    if distance >= touch + walk:
        return 0.0
    if distance <= touch:
        return math.pi
    if walk**2 >= distance**2 - touch**2:
        return math.asin(touch / distance)
    return math.acos((distance**2 + walk**2 - touch**2) / (2.0 * distance * walk))
