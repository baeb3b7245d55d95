"""The points that the planner's distance field is built from."""

import math

from trackenv.compiled import Records, kernel, load
from trackenv.geometry.plane import norm, unit
from trackenv.observation.perceived import OBSTACLES
from trackenv.observation.row import ObservationRow
from trackenv.safety.margins import ShieldSettings
from trackenv.safety.zones import may_be_a_leg

from ..problem import Problem

MOST_POINTS = 2 * OBSTACLES

_LEGS_WITHIN, _RING = 3.0, 8  # [L] of the robot, a leg's body is marked by so many points


@kernel
def obstacle_points(
    problem: Problem, row: ObservationRow, target: complex, out: Records[complex]
) -> int:
    """Less the target, if they have never moved. What the shield takes for a leg gets a body."""
    settings, sensed, count = load(ShieldSettings, problem.shield), row.perceived, 0
    here, overhang = problem.start.pose.position, settings.coverage.overhang
    for i in range(int(sensed.obstacle_count)):
        point = sensed.obstacles[i]
        if norm(point - target) <= 1.1 * settings.person_radius:
            continue
        out[count], count = point, count + 1
        near = norm(point - here) < _LEGS_WITHIN * problem.length_scale
        if overhang and near and count + _RING <= OBSTACLES and may_be_a_leg(settings, row, point):
            for k in range(_RING):
                out[count + k] = point + overhang * unit(math.tau * k / _RING)
            count += _RING
    return count
