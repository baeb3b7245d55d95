"""Walking: from goal to goal through doors, with pauses and U-turns, and round others.

The target avoids them by ORCA, and the crowd by its `CrowdModel`.
Lengths are in units of `target.motion_scale`.
"""

import math
from typing import Any

from trackenv.bodies.footprint import stand_in
from trackenv.compiled import Record, Records, call, entry, kernel, load, scratch, store, view
from trackenv.compiled.streams import integer, uniform
from trackenv.crowds import orca
from trackenv.crowds.model import (
    MOST_OTHERS,
    MOST_WALLS,
    GroundVelocity,
    Mover,
    Person,
    Surroundings,
)
from trackenv.crowds.orca import HORIZON, MOST_PLANES, PERSONAL_SPACE, WALL_HORIZON, HalfPlane
from trackenv.geometry.plane import (
    angle_of,
    box_around,
    direction,
    dot,
    nearest_fraction,
    norm,
    unit,
)
from trackenv.geometry.world import World, is_clear, next_piece, outline
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot, RobotLimits, ground_velocity
from trackenv.simulation.motion.clearance_grid import grid_over
from trackenv.simulation.motion.interface import Memory, MotionInputs, TruePerson
from trackenv.simulation.motion.walking_route import GridRoute, plan_route, reverse_route

_SHORTEST, _LONGEST = 12.0, 50.0  # the length of a route
_LOOKAHEAD = 2.0  # to the waypoint that a walker heads for
_PAUSE_CHANCE, _U_TURN_CHANCE = 0.5, 0.2  # that a route ends in a pause, or is left by a U-turn
_THRONG = 1024  # more than there is room for within their reach
_BLOCKED_BELOW = 0.3  # of the preferred speed
_PRESS_AFTER, _REPLAN_AFTER = 1.5, 4.5  # [s] blocked: then press on the robot, and then give up

_default_velocity = kernel(orca.MODEL.velocity)


class Walker(Record):
    pose: Pose
    velocity: complex
    cruise_speed: float
    route: GridRoute
    routes: int  # planned so far
    turn_back_at: int  # the index of a waypoint, or -1
    pause: float  # [s] left
    pause_scale: float  # multiplies the chance and the length of a pause
    blocked_time: float  # [s]
    heedless: bool  # does not avoid the robot


State = Walker


@entry
def begin(memory: Memory, inputs: MotionInputs, start: Pose) -> bool:
    walker = view(State, memory)
    begin_walker(walker, start)
    # The robot starts behind the target, which would rather walk away from it.
    for _ in range(4):
        _next_route(walker, inputs)
        ahead = walker.route.waypoints[min(3, max(walker.route.count - 1, 0))] - start.position
        if dot(ahead, unit(start.heading)) > 0.0:
            break
    return walker.route.count > 0


@entry
def move(memory: Memory, inputs: MotionInputs, robot: Robot) -> Pose:
    walker = view(State, memory)
    walk(walker, inputs, robot, 0)
    return load(Pose, walker.pose)


@kernel
def wall_margin(radius: float, robot_radius: float, scale: float) -> float:
    """The clearance [m] of a route. Walkers take only doors that the robot fits through too."""
    return max(radius, robot_radius, 0.5 * scale) + 0.125 * scale


@kernel
def begin_walker(walker: Walker, start: Pose) -> None:
    store(walker.pose, start)
    walker.velocity, walker.pause, walker.pause_scale, walker.blocked_time = 0j, 0.0, 1.0, 0.0
    walker.route.count, walker.route.next, walker.routes, walker.heedless = 0, 0, 0, False


@kernel
def _next_route(walker: Walker, inputs: MotionInputs) -> None:
    stream, motion = inputs.stream, inputs.motion
    grid = grid_over(inputs.world.bounds, motion.scale, inputs.grid)
    margin = wall_margin(motion.radius, inputs.model.robot.radius, motion.scale)
    length = motion.scale * uniform(stream, _SHORTEST, _LONGEST)
    plan_route(walker.route, grid, stream, walker.pose.position, margin, length)
    walker.cruise_speed, walker.blocked_time = motion.top_speed * uniform(stream, 0.55, 1.0), 0.0
    walker.turn_back_at = integer(stream, 6, 6 + walker.route.count)
    if uniform(stream, 0.0, 1.0) > _U_TURN_CHANCE:
        walker.turn_back_at = -1
    walker.routes += 1


@kernel
def walk(walker: Walker, inputs: MotionInputs, robot: Robot, model: int) -> None:
    """A step, by the crowd model at this address."""
    motion, here, near = inputs.motion, walker.pose.position, scratch(Surroundings, 1)[0]
    preferred = _preferred_velocity(walker, inputs)
    _look_around(walker, preferred, inputs, robot, near)
    velocity = _next_velocity(near, model)
    if near.wall_count and not is_clear(inputs.world, here, here + velocity * motion.dt, 0.0):
        velocity = 0j
    blocked = dot(velocity, preferred) < _BLOCKED_BELOW * dot(preferred, preferred)
    walker.blocked_time = max(walker.blocked_time + (1.0 if blocked else -0.5) * motion.dt, 0.0)
    moves = norm(velocity) > 0.05 * motion.top_speed
    heading = angle_of(velocity) if moves else walker.pose.heading
    walker.velocity = velocity
    store(walker.pose, Pose(here + velocity * motion.dt, heading))


@kernel
def _preferred_velocity(walker: Walker, inputs: MotionInputs) -> complex:
    route, motion, here = walker.route, inputs.motion, walker.pose.position
    if walker.pause > 0.0:
        walker.pause -= motion.dt
        return 0j
    if route.next >= route.count or walker.blocked_time > _REPLAN_AFTER:
        _next_route(walker, inputs)
    reach = max(_LOOKAHEAD * motion.scale, 1.5 * walker.cruise_speed * motion.dt)
    while route.next < route.count and norm(route.waypoints[route.next] - here) < reach:
        after = route.waypoints[min(route.next + 1, route.count - 1)]
        close = norm(route.waypoints[route.next] - here) < 0.4 * reach
        if not (close or is_clear(inputs.world, here, after, motion.radius + 0.1 * motion.scale)):
            break
        route.next += 1
        if route.next == walker.turn_back_at and route.next < route.count:
            reverse_route(route, route.next - 1)
            walker.turn_back_at = -1
    if route.next < route.count:
        return walker.cruise_speed * direction(route.waypoints[route.next] - here)
    if uniform(inputs.stream, 0.0, 1.0) < _PAUSE_CHANCE * walker.pause_scale or route.count == 0:
        walker.pause = walker.pause_scale * uniform(inputs.stream, 1.0, 4.0)
    return 0j


@kernel
def _next_velocity(near: Surroundings, model: int) -> complex:
    person, robot = load(Person, near.person), load(Mover, near.robot)
    others: Any = near.others[: near.other_count]
    walls: Any = near.walls[: near.wall_count]
    if model == 0:
        vx, vy = _default_velocity(person, others, walls, robot, near.dt)
        return complex(vx, vy)
    # Whatever a model asks for, whoever walks into a wall or the robot slides along it.
    planes, asked = scratch(HalfPlane, MOST_PLANES), call(model, GroundVelocity, (near,)).value
    count = orca.solid_planes(person, walls, robot, near.dt, planes)
    return orca.best_velocity(planes[:count], count, asked, person.max_speed)


@kernel
def _look_around(
    walker: Walker, wanted: complex, inputs: MotionInputs, robot: Robot, out: Surroundings
) -> None:
    motion, here, own = inputs.motion, walker.pose.position, walker.velocity
    presses_on = walker.blocked_time > _PRESS_AFTER and _blocks_a_passage(inputs, robot)
    heeds = 0 if walker.heedless or presses_on else 1
    x, y, radius, top, scale = here.real, here.imag, motion.radius, motion.top_speed, motion.scale
    person = Person(x, y, own.real, own.imag, radius, wanted.real, wanted.imag, top, heeds, scale)
    limits, driving = load(RobotLimits, inputs.model.robot), ground_velocity(robot)
    centre = stand_in(limits, robot.pose, here)
    store(out.person, person)
    store(out.robot, Mover(centre.real, centre.imag, driving.real, driving.imag, limits.radius))
    out.dt, nearest = motion.dt, scratch(int, MOST_OTHERS)

    reach = 1.5 * max(HORIZON, motion.dt) * motion.top_speed
    out.other_count = _find_neighbours(inputs.others, here, reach, nearest)
    for k in range(out.other_count):
        other, row = load(TruePerson, inputs.others[nearest[k]]), out.others[k]
        row[0], row[1] = other.position.real, other.position.imag
        row[2], row[3], row[4] = other.velocity.real, other.velocity.imag, other.radius

    reach, count = orca.wall_gap(person) + max(WALL_HORIZON, motion.dt) * motion.top_speed, 0
    box = box_around(here, here, reach)
    piece = next_piece(inputs.world, box, 0)
    while piece >= 0 and count < MOST_WALLS:
        point = _nearest_point(inputs.world, piece, here)
        if norm(here - point) < reach:
            out.walls[count][0], out.walls[count][1], count = point.real, point.imag, count + 1
        piece = next_piece(inputs.world, box, piece + 1)
    out.wall_count = count


@kernel
def _nearest_point(world: World, piece: int, point: complex) -> complex:
    corners, nearest = outline(world, piece), complex(math.inf)
    for i in range(len(corners)):
        start, end = corners[i - 1], corners[i]
        spot = start + nearest_fraction(start, end, point) * (end - start)
        if dot(spot - point, spot - point) < dot(nearest - point, nearest - point):
            nearest = spot
    return nearest


@kernel
def _find_neighbours(
    people: Records[TruePerson], here: complex, reach: float, out: Records[int]
) -> int:
    """The nearest within `reach`, in order. Ranks are counted, which spares mispredictions."""
    near, squared, count = scratch(int, _THRONG), scratch(float, _THRONG), 0
    for i in range(len(people)):
        offset = people[i].position - here
        near[count], squared[count] = i, dot(offset, offset)
        within = (squared[count] > 0.0) & (squared[count] < reach**2) & (people[i].radius > 0.0)
        count = min(count + within, _THRONG - 1)
    for k in range(count):
        rank = 0
        for j in range(count):
            rank += (squared[j] < squared[k]) | ((squared[j] == squared[k]) & (j < k))
        if rank < len(out):
            out[rank] = near[k]
    return min(count, len(out))


@kernel
def _blocks_a_passage(inputs: MotionInputs, robot: Robot) -> bool:
    """Whether a wall is too near the robot to pass between. In the open, nobody presses on."""
    motion = inputs.motion
    gap = inputs.model.robot.radius + 2.0 * motion.radius + PERSONAL_SPACE * motion.scale
    return not is_clear(inputs.world, robot.pose.position, robot.pose.position, gap)
