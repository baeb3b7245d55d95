"""Generated people, who walk alone or in small groups, or stand about."""

import math

from trackenv.compiled import Record, Records, entry, kernel
from trackenv.compiled.streams import uniform
from trackenv.geometry.plane import norm, squared_gap, unit
from trackenv.geometry.world import is_clear
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot
from trackenv.simulation.motion.clearance_grid import grid_over, random_point
from trackenv.simulation.motion.interface import MotionInputs, move_person
from trackenv.simulation.motion.walking import Walker, begin_walker, walk, wall_margin
from trackenv.simulation.state import Crowd

_STANDING_PAUSE_SCALE = 10.0  # of those who mostly stand about
_LARGEST_GROUP = 3


class CrowdMember(Record):
    walker: Walker
    leader: int  # of their group; perhaps themselves
    routes: int  # the leader's count of routes, when this member last looked


@entry
def advance_crowd(
    members: Records[CrowdMember], inputs: MotionInputs, crowd: Crowd, robot: Robot, first: bool
) -> bool:
    """`inputs.others` holds the target, and then these members."""
    if first:
        _spawn(members, inputs, crowd, robot)
    for i in range(0 if first else len(members)):
        walker = members[i].walker
        if members[i].leader != i:
            _follow_leader(members[i], members[members[i].leader].walker, inputs)
        walk(walker, inputs, robot, crowd.model)
    for i in range(len(members)):  # Only now, so that all have avoided the same positions.
        position = members[i].walker.pose.position
        move_person(inputs.others[i + 1], position, crowd.radius, inputs.motion.dt, first)
    return True


@kernel
def _spawn(members: Records[CrowdMember], inputs: MotionInputs, crowd: Crowd, robot: Robot) -> None:
    stream, leader = inputs.stream, 0
    for i in range(len(members)):
        member = members[i]
        joins = 0 < i - leader < _LARGEST_GROUP and uniform(stream, 0.0, 1.0) < crowd.in_groups
        leader = leader if joins else i
        position = _find_spot(members[:i], inputs, robot, leader)
        begin_walker(member.walker, Pose(position, uniform(stream, -math.pi, math.pi)))
        member.leader, member.routes = leader, 0
        member.walker.heedless = uniform(stream, 0.0, 1.0) < crowd.heedless
        if joins:
            member.walker.pause_scale = members[leader].walker.pause_scale
        elif uniform(stream, 0.0, 1.0) < crowd.standing:
            member.walker.pause_scale = _STANDING_PAUSE_SCALE
        # They set out one by one, which also spreads the cost of their routes.
        member.walker.pause = member.walker.pause_scale * uniform(stream, 0.0, 1.0) ** 2 * 2.0
        if joins:
            member.walker.pause = members[leader].walker.pause


@kernel
def _find_spot(
    placed: Records[CrowdMember], inputs: MotionInputs, robot: Robot, leader: int
) -> complex:
    """Clear of the others and of the robot's line of sight, and beside their leader, if any."""
    motion, target, position = inputs.motion, inputs.others[0].position, 0j
    grid = grid_over(inputs.world.bounds, motion.scale, inputs.grid)
    margin = wall_margin(motion.radius, inputs.model.robot.radius, motion.scale)
    for attempt in range(200):
        position = random_point(grid, inputs.stream, 1.5 * margin)
        if leader < len(placed) and attempt < 20:
            beside = placed[leader].walker.pose.position
            position = beside + 3.0 * motion.radius * unit(uniform(inputs.stream, 0.0, math.tau))
            if not is_clear(inputs.world, beside, position, margin):
                continue
        free = squared_gap(robot.pose.position, target, position) > (3.0 * margin) ** 2
        free &= norm(position - robot.pose.position) > inputs.model.robot.reach + motion.radius
        for i in range(len(placed)):
            free &= norm(placed[i].walker.pose.position - position) > 2.5 * motion.radius
        if free:
            break
    return position


@kernel
def _follow_leader(member: CrowdMember, leader: Walker, inputs: MotionInputs) -> None:
    """Take on the leader's new route, if they are still together."""
    walker, here = member.walker, member.walker.pose.position
    if member.routes == leader.routes:
        if leader.pause > 0.0 and walker.route.next >= walker.route.count - 2:
            walker.pause = leader.pause
        return
    member.routes = leader.routes
    there = leader.pose.position
    if norm(there - here) < 8.0 * inputs.motion.scale and is_clear(inputs.world, here, there, 0.0):
        walker.route, walker.cruise_speed, walker.pause = leader.route, leader.cruise_speed, 0.0
        walker.turn_back_at = leader.turn_back_at
