"""Keeping to the way by which the target came, and by which they are likeliest to come back."""

import math
from typing import NamedTuple

from trackenv.compiled import kernel
from trackenv.geometry.plane import squared_gap

from ..problem import Plan, Problem, Step

_BERTH = 0.3  # [L] between the bodies, as they pass


class Constants(NamedTuple):
    right_of_way: float = 4.0


@kernel
def cost(problem: Problem, own: Constants, plan: Plan, step: Step) -> float:
    """right_of_way · q · [1 − d / (r + berth)], with the distance d to that way, and r to a touch.

    q is how likely a return is: more so as the target slows down.
    """
    forecast, here, least = problem.forecast, step.sight.position, math.inf
    if forecast.returning == 0.0:
        return 0.0
    for i in range(1, forecast.way_back_count):
        least = min(least, squared_gap(forecast.way_back[i - 1], forecast.way_back[i], here))
    lane = problem.model.robot.radius + problem.shield.person_radius + _BERTH * problem.length_scale
    inside = max(1.0 - math.sqrt(least) / lane, 0.0)
    return own.right_of_way * forecast.returning * inside
