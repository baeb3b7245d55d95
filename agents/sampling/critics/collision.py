"""The paper's chance constraints on the known map, for a plan's first steps and the stop after."""

import math
from typing import NamedTuple

from trackenv.belief.ekf import known_robot, predict_robot
from trackenv.bodies.unicycle import Command
from trackenv.compiled import entry, kernel, load, scratch
from trackenv.geometry.plane import clamp
from trackenv.geometry.world import World
from trackenv.models.robot import Robot

from ...planning.chance_constraints import (
    Constraints,
    committed_to,
    freeze_obstacles,
    half_step,
    with_feedback,
    write_constraints,
)
from ...planning.plan import Score
from ..problem import CONSTRAINED_STEPS, Plan, Problem, Step

_SOFT_SHARE = 0.125  # of a margin that is wider than half a step


class Constants(NamedTuple):
    encroaching: float = 2.0


@kernel
def cost(problem: Problem, own: Constants, plan: Plan, step: Step) -> float:
    """encroaching · the cost of `collision_score`, once for a plan."""
    return own.encroaching * step.encroachment / step.weight if step.k == 0 else 0.0


@entry
def collision_score(problem: Problem, world: World, plan: Plan) -> Score:
    """The violation Σ [g − ε] of the constraints g = z σ − sd ≤ 0, which no cost can outweigh.

    The slack ε is 0 unless noise is so heavy that the margins close passages which the target
    takes. Their outer eighth then only costs Σ (clamp(g, 0, ε) + 0.35 clamp(g + 4ε, 0, 5ε)²).
    That reaches farther out, since a robot that drifts at speed needs over a step to turn away.
    """
    model, margin = problem.model, drift_margin(problem) / half_step(problem.model)
    slack, cost, violation = _SOFT_SHARE * margin * (margin > 1.0), 0.0, 0.0
    robot, constraints = known_robot(load(Robot, problem.start)), scratch(Constraints, 1)[0]
    details = problem.latest
    details.collides = False
    for k in range(CONSTRAINED_STEPS):
        command = Command(plan[k].turn_rate, (plan[k].speed - robot.speed) / model.dt)
        robot = with_feedback(problem.safety, model, predict_robot(model, robot, command))
        leg = robot.pose, committed_to(model, robot, k == CONSTRAINED_STEPS - 1)
        freeze_obstacles(problem.safety, model, world, leg, details.obstacles[k])
        write_constraints(problem.safety, model, details.obstacles[k], leg, constraints)
        details.collides = bool(details.collides) or bool(constraints.collides)
        for j in range(constraints.count):
            value = constraints.values[j]
            violation += max(value - slack, 0.0)
            cost += (
                clamp(value, 0.0, slack) + 0.35 * clamp(value + 4.0 * slack, 0.0, 5.0 * slack) ** 2
            )
    return Score(cost, violation)


@kernel
def drift_margin(problem: Problem) -> float:
    """z σ [m] of two steps' noise, which no action can answer."""
    return problem.safety.sigmas * math.sqrt(2.0 * problem.model.noise.robot.xx)
