"""Driving so that the shield would step in for a person."""

from typing import NamedTuple

from trackenv.compiled import kernel, load
from trackenv.geometry.plane import clamp, dot, norm, rough_unit
from trackenv.models.robot import Robot, velocity_of
from trackenv.observation.perceived import Person
from trackenv.safety.constraints import closing_violation, widest_uncertainty
from trackenv.safety.margins import ShieldSettings
from trackenv.safety.stopping import stop_of

from ..outline import nearest_part
from ..problem import Plan, Problem, Step

_MOMENTS = 0.0, 0.45, 0.85  # shares of the time to stop, at which the shield's margin is checked
_HALF_SURE = 0.01  # the violation that counts as half an intervention, in radii times top speeds


class Constants(NamedTuple):
    veto: float = 3.0


@kernel
def cost(problem: Problem, own: Constants, plan: Plan, step: Step) -> float:
    """veto · Σ p V / (V + V₀), over people. The rollout has that sum, from `intervention`."""
    return own.veto * step.end.intervention


@kernel
def intervention(problem: Problem, k: int, robot: Robot, facing: complex) -> float:
    """V is the shield's own violation for a stop from the end of step k.

    p = r / (r + 3 optimism · Δσ) is the chance that the person is still where they are forecast,
    with the growth Δσ of their error, and the distance r at which the bodies touch.
    """
    forecast, total = problem.forecast, 0.0
    if forecast.people == 0:
        return 0.0
    settings = load(ShieldSettings, problem.shield)
    limits, touch = settings.limits, settings.limits.radius + settings.person_radius
    lead, stopping, _ = stop_of(limits, velocity_of(robot), settings.dt)
    # Discs round the robot's stop and round each walk rule most people out at little cost.
    time = _MOMENTS[-1] * stopping
    middle = 0.25 * stopping * complex(robot.speed, robot.lateral_speed) * facing
    near = limits.reach + settings.person_radius + norm(middle)
    for i in range(forecast.people):
        after = forecast.steps[k + 1].people[i]
        place = after.position
        apart = place - robot.pose.position + 0.5 * (time - lead) * after.velocity - middle
        reach = near + widest_uncertainty(settings, after.speed, lead + time)
        if dot(apart, apart) < (reach + 0.5 * (time + lead) * after.speed) ** 2:
            centre, velocity = nearest_part(problem, robot, facing, place)
            error, offset = forecast.steps[0].people[i].error, place - centre
            person = Person(offset - lead * after.velocity, after.velocity, error, 0.0, 0.0, 1.0)
            violation = 0.0
            bend = rough_unit(clamp(0.2 * robot.turn_rate * stopping, -1.0, 1.0))  # as it brakes
            for moment in _MOMENTS:
                there = (1.0 - 0.5 * moment) * moment * stopping * velocity
                velocity *= bend
                violation += closing_violation(
                    settings, person, there, (1.0 - moment) * velocity, lead + moment * stopping
                )
            growth = 3.0 * problem.constants.optimism * (after.error - error)
            half = _HALF_SURE * limits.radius * limits.max_speed + 1e-12
            total += touch / (touch + growth) * violation / (violation + half)
    return total
