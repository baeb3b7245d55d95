"""Collisions with obstacles, and contacts with people."""

import math

from trackenv.compiled import kernel, load
from trackenv.geometry.plane import clamp, direction, dot, norm, squared_gap, unit
from trackenv.geometry.world import is_clear
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot
from trackenv.simulation.context import StepContext, discs_of, people_of, solid_world
from trackenv.simulation.motion.interface import TruePerson, closest_approach
from trackenv.simulation.state import Rules

HARMFUL_SPEED = 0.1  # [m/s] A touch is a failure if the robot closes faster than this.
NOBODY_NEAR = 100.0  # [m]


@kernel
def collides(context: StepContext, start: complex, end: complex) -> bool:
    """Whether the robot hits an obstacle on its way."""
    radius, discs = context.episode.rules.model.robot.radius, discs_of(context)
    hit = not is_clear(solid_world(context), start, end, radius)
    for i in range(len(discs)):
        gap = squared_gap(start, end, discs[i].centre)
        hit |= discs[i].radius > 0.0 and gap <= (radius + discs[i].radius) ** 2
    return hit


@kernel
def nearest_person(context: StepContext, robot: Robot) -> tuple[float, bool]:
    """The least gap [m] between the bodies during this step, and whether the robot ran into one."""
    model, people = context.episode.rules.model, people_of(context)
    velocity, least, harmed = robot.speed * unit(robot.pose.heading), NOBODY_NEAR, False
    for i in range(len(people)):
        person = load(TruePerson, people[i])
        if person.radius == 0.0:
            continue
        offset = person.position - robot.pose.position
        before = offset - (person.velocity - velocity) * model.dt * (context.episode.step > 0)
        gap = math.sqrt(squared_gap(before, offset, 0j)) - person.radius - model.robot.radius
        least = min(least, gap)
        if gap < 0.0:  # By the end of a long step, the robot may be past them and moving away.
            touch = _first_touch(before, offset, person.radius + model.robot.radius)
            # A recorded person can pass through the robot, and leave by the side that it moves to.
            parting = dot(person.velocity - velocity, touch) > 0.0
            harmed |= dot(velocity, direction(touch)) > HARMFUL_SPEED and not parting
    return least, harmed


@kernel
def held_back(context: StepContext, robot: Robot) -> Robot:
    """Less the part of its last step that pressed into someone."""
    model, people, (position, heading) = context.episode.rules.model, people_of(context), robot.pose
    step = robot.speed * model.dt * unit(heading)
    for i in range(len(people)):
        offset = people[i].position - position
        depth = closest_approach(people[i].radius, model.robot.radius) - norm(offset)
        if depth > 0.0 and people[i].radius > 0.0:
            position -= clamp(dot(step, direction(offset)), 0.0, depth) * direction(offset)
    return Robot(Pose(position, heading), robot.speed, robot.turn_rate)


@kernel
def is_in_the_way(rules: Rules, robot: complex, start: complex, end: complex) -> bool:
    """Whether a step would take the target into the robot's body, or deeper into it."""
    least = closest_approach(rules.motion.radius, rules.model.robot.radius)
    return math.sqrt(squared_gap(start, end, robot)) < min(least, norm(start - robot)) - 1e-9


@kernel
def _first_touch(start: complex, end: complex, radius: float) -> complex:
    """Where an offset first comes within `radius`, or `start` if it began there."""
    if norm(start) <= radius:
        return start
    along = direction(end - start)
    aside = start - dot(start, along) * along
    return aside - math.sqrt(max(radius**2 - dot(aside, aside), 0.0)) * along
