"""Standing in a narrow place that others need. Bodies are solid, so a jam hems the robot in."""

from trackenv.compiled import kernel
from trackenv.geometry.plane import dot
from trackenv.models.robot import Robot

from ..problem import Problem

_LANDING = 1.2  # [L] from the middle of a door, within which the robot is in the way
_PASSING = 0.6  # [L/s] from which on it is not


@kernel
def doorway_cost(problem: Problem, robot: Robot) -> float:
    """w · [1 − v / v_passing] · max demand · [1 − (d / landing)²], over doors at distances d."""
    forecast, scale, most = problem.forecast, problem.length_scale, 0.0
    slow = 1.0 - max(robot.speed, 0.0) / (_PASSING * scale)
    for i in range(forecast.door_count if slow > 0.0 else 0):
        offset = (forecast.doors[i].middle - robot.pose.position) / (_LANDING * scale)
        most = max(most, forecast.doors[i].demand * (1.0 - dot(offset, offset)))
    return problem.weights.doorways * max(slow, 0.0) * most
