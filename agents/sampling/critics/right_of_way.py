"""Standing where others must walk: in a door that they wait at, or on the target's way back."""

from typing import NamedTuple

from trackenv.compiled import kernel
from trackenv.geometry.plane import cross, dot, norm

from ..problem import Plan, Problem, Step

_PASSING = 0.6  # [L/s]


class Constants(NamedTuple):
    toll: float = 2.0
    plugging: float = 6.0
    mouth: float = 1.1  # [L] from a door's centre, within which the robot is in people's way
    right_of_way: float = 5.0
    berth: float = 0.5  # [L] between the bodies, as the target passes


@kernel
def cost(problem: Problem, own: Constants, plan: Plan, step: Step) -> float:
    """q [1 − d / mouth] (toll + plugging · [1 − [v] / 0.6]) + right_of_way · p [1 − e / lane].

    q is the door's `queue`, d the distance to it, and v the robot's speed through it. p is the
    chance that the target returns, and e the distance from the line of their course. The lane is
    as wide as the two bodies and a berth.
    """
    forecast, scale, here = problem.forecast, problem.length_scale, step.sight.position
    door, total = forecast.door, 0.0
    if door.queue > 0.0:
        inside = max(1.0 - norm(here - door.centre) / (own.mouth * scale + 1e-9), 0.0)
        speed = max(dot(here - step.before, door.through), 0.0) / (problem.timing.step * scale)
        total = door.queue * inside * (own.toll + own.plugging * max(1.0 - speed / _PASSING, 0.0))
    lane = problem.model.robot.radius + problem.shield.person_radius + own.berth * scale + 1e-9
    aside = abs(cross(forecast.course, here - forecast.steps[step.k + 1].futures[0]))
    return total + own.right_of_way * forecast.returning * max(1.0 - aside / lane, 0.0)
