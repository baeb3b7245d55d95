"""Collisions with obstacles, and contacts with people."""

import math

from trackenv.bodies.footprint import can_pass, is_round, stand_in, swept_room, velocity_at
from trackenv.compiled import kernel, load
from trackenv.crowds.orca import closest_approach
from trackenv.geometry.plane import clamp, direction, dot, norm, squared_gap, unit
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot, RobotLimits, ground_velocity, moved_to
from trackenv.simulation.context import StepContext, discs_of, people_of, solid_world
from trackenv.simulation.motion.interface import TruePerson
from trackenv.simulation.state import Rules

HARMFUL_SPEED = 0.1  # [m/s] A touch is a failure if the robot closes faster than this.
NOBODY_NEAR = 100.0  # [m]


@kernel
def collides(context: StepContext, before: Pose, after: Pose) -> bool:
    """Whether the robot hits an obstacle on its way."""
    limits, discs = load(RobotLimits, context.episode.rules.model.robot), discs_of(context)
    hit = not can_pass(limits, solid_world(context), before, after, 0.0)
    for i in range(len(discs)):
        centre, touch = discs[i].centre, limits.radius + discs[i].radius
        if discs[i].radius > 0.0:
            hit |= swept_room(limits, before, after, centre, centre, touch) < touch
    return hit


@kernel
def nearest_person(context: StepContext, robot: Robot) -> tuple[float, bool]:
    """The least gap [m] between the bodies during this step, and whether the robot ran into one."""
    model, people = context.episode.rules.model, people_of(context)
    limits, least, harmed = load(RobotLimits, model.robot), NOBODY_NEAR, False
    velocity = ground_velocity(robot)
    for i in range(len(people)):
        person = load(TruePerson, people[i])
        if person.radius == 0.0:
            continue
        offset = person.position - stand_in(limits, robot.pose, person.position)
        if not is_round(limits):  # As it turns, its nearest part may move towards them.
            part = person.position - offset + limits.radius * direction(offset)
            velocity = velocity_at(robot, part)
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
    limits = load(RobotLimits, model.robot)
    step = complex(robot.speed, robot.lateral_speed) * model.dt * unit(heading)
    for i in range(len(people)):
        offset = people[i].position - stand_in(limits, Pose(position, heading), people[i].position)
        depth = closest_approach(people[i].radius, model.robot.radius) - norm(offset)
        if depth > 0.0 and people[i].radius > 0.0:
            position -= clamp(dot(step, direction(offset)), 0.0, depth) * direction(offset)
    return moved_to(robot, Pose(position, heading))


@kernel
def is_in_the_way(rules: Rules, robot: Pose, start: complex, end: complex) -> bool:
    """Whether a step would take the target into the robot's body, or deeper into it."""
    limits = load(RobotLimits, rules.model.robot)
    least = closest_approach(rules.motion.radius, limits.radius)
    least = swept_room(limits, robot, robot, start, start, least) - 1e-9
    return swept_room(limits, robot, robot, start, end, least) < least


@kernel
def _first_touch(start: complex, end: complex, radius: float) -> complex:
    """Where an offset first comes within `radius`, or `start` if it began there."""
    if norm(start) <= radius:
        return start
    along = direction(end - start)
    aside = start - dot(start, along) * along
    return aside - math.sqrt(max(radius**2 - dot(aside, aside), 0.0)) * along
