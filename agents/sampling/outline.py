"""How near the robot's outline comes to things, at a point on a rollout.

A room is as in `bodies/footprint.py`: the distance from the outline, plus the robot's `radius`.
"""

import math
from typing import Any

import numpy as np
import shapely

from trackenv.bodies.footprint import can_pass, is_round, own_stand_in
from trackenv.compiled import kernel, load
from trackenv.geometry.plane import as_points, direction, norm
from trackenv.geometry.world import World
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot, RobotLimits
from trackenv.scenario.parameters import RobotSettings

from ..planning.distance_field import clearance_at, nearest_obstacle, rough_clearance
from .problem import MOST_PROBES, Problem

_SPACING = 1.4  # in half widths of the robot, between probes
_HALVINGS = 8


def set_probes(problem: Any, robot: RobotSettings) -> None:
    """Points round a footprint, from which the distance field is asked for obstacles."""
    if robot.footprint:
        ring = shapely.LinearRing(robot.outline([0, 0, 0]))
        spacing = max(_SPACING * robot.radius, ring.length / (MOST_PROBES - len(ring.coords)))
        probes = as_points(np.array(ring.segmentize(spacing).coords))[1:]
        problem["probes"][0, : len(probes)], problem["probe_count"] = probes, len(probes)
        problem["probe_spacing"] = spacing


@kernel
def nearest_part(
    problem: Problem, robot: Robot, facing: complex, place: complex
) -> tuple[complex, complex]:
    """The centre of the robot's stand-in towards `place`, and the velocity of its outline there."""
    here, velocity = robot.pose.position, complex(robot.speed, robot.lateral_speed)
    if is_round(problem.model.robot):
        return here, velocity * facing
    limits, offset = load(RobotLimits, problem.model.robot), (place - here) * facing.conjugate()
    centre = own_stand_in(limits, offset)
    lever = centre + limits.radius * direction(offset - centre)
    return here + centre * facing, (velocity + 1j * robot.turn_rate * lever) * facing


@kernel
def room_in_field(problem: Problem, here: complex, facing: complex, limit: float) -> float:
    """The room [m] at a pose. Beyond `limit`, it may be given as more than it is."""
    field = problem.field
    if is_round(problem.model.robot):
        return clearance_at(field, here)
    limits, least = load(RobotLimits, problem.model.robot), math.inf
    slack = 0.5 * problem.probe_spacing + field.cell - limits.radius
    for i in range(problem.probe_count):
        probe = here + problem.probes[i] * facing
        if rough_clearance(field, probe) < min(least, limit) + slack:
            offset = (nearest_obstacle(field, probe) - here) * facing.conjugate()
            least = min(least, norm(offset - own_stand_in(limits, offset)))
    return least


@kernel
def room_on_map(
    limits: RobotLimits, world: World, before: Pose, after: Pose, limit: float
) -> float:
    """The room [m] of a move, up to `limit`, by bisection. It errs low."""
    low, high = 0.0, limit - limits.radius
    if can_pass(limits, world, before, after, high):
        return limit
    for _ in range(_HALVINGS):
        middle = 0.5 * (low + high)
        is_clear = can_pass(limits, world, before, after, middle)
        low, high = (middle, high) if is_clear else (low, middle)
    return limits.radius + low
