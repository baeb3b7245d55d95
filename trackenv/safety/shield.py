"""The shield: it passes an action only if the robot could still stop clear afterwards.

It goes by the observation and the known map, so it is the same in the env and on a robot. If an
action is not safe, it gives the nearest that is, or else the one that breaks the margins least.
"""

import math

from trackenv.arrays import Floats
from trackenv.compiled import Records, entry, kernel, load, scratch, store, view
from trackenv.geometry.plane import box_around, clamp, dot, norm, squared_gap
from trackenv.geometry.world import World, next_piece
from trackenv.models.delay import after_delay
from trackenv.models.pose import Pose
from trackenv.models.robot import (
    Controls,
    Robot,
    Velocity,
    action_of,
    apply_action,
    clipped,
    command_towards,
    has_body,
    within_speed_limits,
)
from trackenv.observation.perceived import PEOPLE
from trackenv.observation.row import ObservationRow
from trackenv.safety.margins import (
    Edge,
    ShieldSettings,
    Surroundings,
    Zone,
    margin_at,
    resting_margin,
    room_along,
    stop_from,
    violation_of,
)
from trackenv.safety.strict import MOST_THREATS, following_distance, gather_threats
from trackenv.safety.zones import STANDING, gather_zones, side_to_look

READS = "robot", "turn_rate", "commands", "rays", "people", "seen", "obstacles", "obstacle_count"
STRICTLY_READS = (*READS, "scan")

_MOST_EDGES, _MOST_ZONES = 4096, 256
_AT_REST = 0.02  # [m/s] from which it may drive off, not to drift into someone who stands
_CREEP = 0.03  # [m/s] at which it leaves a wall, with no harm to whoever is in the way
_BODY = 1.3  # in a person's radii: how far their returns lie from their track
_LOOKING = 0.8  # of the top turn rate
# Other actions are tried on a grid, from the smallest change to the largest.
_TURNS = 0.0, 0.15, -0.15, 0.35, -0.35, 0.65, -0.65, 1.0, -1.0, 1.5, -1.5, 2.0, -2.0
_BRAKES = 0.0, 0.15, 0.35, 0.65, 1.0, -0.5, -1.0  # of the way to a stop; below 0, to full throttle
_TURNING = 3.0  # A change of turn counts for more: slowing down is what people expect of a robot.


@kernel
def start_of(settings: ShieldSettings, row: ObservationRow) -> Robot:
    """Where the robot will be when the next action takes effect."""
    state, limits = row.observed.robot, settings.limits
    speed = within_speed_limits(limits, state[3])
    robot = Robot(Pose(complex(state[0], state[1]), state[2]), speed, 0.0)
    if not has_body(limits):
        return robot
    robot = Robot(robot.pose, speed, row.actuation.turn_rate)
    return after_delay(limits, robot, row.actuation.commands, settings.dt)


@entry
def shield_row(
    settings: Records[ShieldSettings],
    known: World,
    row: Floats,
    turn: float,
    throttle: float,
    hold: int,
) -> tuple[Controls, bool]:
    """Also whether the action was changed."""
    wanted = clipped(turn, throttle)
    safe = shield(load(ShieldSettings, settings[0]), known, view(ObservationRow, row), wanted, hold)
    return safe, safe.turn != wanted.turn or safe.throttle != wanted.throttle


@kernel
def shield(
    settings: ShieldSettings, known: World, row: ObservationRow, action: Controls, hold: int
) -> Controls:
    """The next action takes effect `hold` steps after this one."""
    start, limits, state = start_of(settings, row), settings.limits, row.observed.robot
    here, near = start.pose.position, scratch(Edge, _MOST_EDGES)
    if limits.max_turn_acceleration == 0.0:  # By Euler's rule, the first step is already settled.
        here = apply_action(limits, start, Controls(0.0, 0.0), settings.dt).pose.position
    reach, zones, count = _reach(settings, start, hold), scratch(Zone, _MOST_ZONES), 0
    edges, horizon = near[: _gather(settings, known, row, here, reach, near)], math.inf
    while len(edges) == len(near):  # Some were left out, so it must stop among the nearer ones.
        horizon = 0.7 * min(horizon, reach)
        edges = near[: _gather(settings, known, row, here, horizon, near)]
    now = Pose(complex(state[0], state[1]), state[2])
    # Whoever presses it against a wall follows up each time that it drifts, so it must creep back.
    fixed = edges[: _put_people_last(settings, row, edges)]
    cornered = room_along(fixed, here, here) < resting_margin(settings, 0.0)
    edges = fixed if cornered else edges
    inside = _put_first(edges, here, limits.radius)
    rooms = room_along(edges[:inside], here, here), room_along(edges[inside:], here, here)
    if settings.perceives:
        count = gather_zones(settings, row, now, here, edges, reach - limits.radius, zones)
        count = _without_bodies(zones[:count]) if cornered else count
        action = _looking_first(settings, row, start, action)
    threats, found = scratch(Zone, MOST_THREATS), 0
    if settings.strict:
        fastest = abs(start.speed) + limits.max_acceleration * settings.dt * hold
        found = gather_threats(
            settings, row, now, hold * following_distance(settings, fastest), threats
        )
    around = Surroundings(
        now, start, hold, edges, inside, rooms[0], rooms[1], zones[:count], threats[:found], horizon
    )

    best, least, change = action, _least_violation(settings, row, around, action, math.inf), 0.0
    stop = _throttle_for(settings, around, 0.0)
    creeps = _throttle_for(settings, around, _CREEP), _throttle_for(settings, around, -_CREEP)
    company = (
        settings.perceives
        and settings.person_radius > 0.0
        and row.perceived.people[0].present > 0.0
        and (abs(start.speed) > _AT_REST or norm(row.perceived.people[0].velocity) > STANDING)
    )
    # The last action passed by a stop that kept its turn, or had none. Those must stay on offer.
    last = row.actuation.commands[0].turn if settings.perceives else 0.0
    kept = 0.0, start.turn_rate / limits.max_turn_rate, last
    for i in range(len(_TURNS) + len(kept) * settings.perceives if least > 0.0 else 0):
        if i >= len(_TURNS):
            turn = clamp(kept[i - len(_TURNS)], -1.0, 1.0)
        else:
            turn = clamp(action.turn + _TURNS[i], -1.0, 1.0)
            if i > 2 and turn == clamp(action.turn + _TURNS[i - 2], -1.0, 1.0):
                continue
        for j in range(len(_BRAKES) + len(creeps) * (cornered and settings.perceives)):
            if j >= len(_BRAKES):
                throttle = creeps[j - len(_BRAKES)]
            elif _BRAKES[j] < 0.0 and company:  # A dash past someone fails at speed if they swerve.
                continue
            else:
                towards = stop if _BRAKES[j] > 0.0 else 1.0
                throttle = action.throttle + abs(_BRAKES[j]) * (towards - action.throttle)
            difference = _TURNING * (turn - action.turn) ** 2 + (throttle - action.throttle) ** 2
            if difference == 0.0 or (least == 0.0 and difference >= change):
                continue
            violation = _least_violation(settings, row, around, Controls(turn, throttle), least)
            if violation < least or (violation == least and difference < change):
                best, least, change = Controls(turn, throttle), violation, difference
    return best


@kernel
def _throttle_for(settings: ShieldSettings, around: Surroundings, speed: float) -> float:
    limits, time = settings.limits, settings.dt * around.hold
    command = command_towards(limits, around.start, Velocity(speed, 0.0), time)
    return action_of(limits, command).throttle


@kernel
def _put_people_last(settings: ShieldSettings, row: ObservationRow, edges: Records[Edge]) -> int:
    """The returns that lie on someone. Gives the number of the others."""
    count = 0
    for i in range(len(edges)):
        edge, is_fixed = load(Edge, edges[i]), True
        for j in range(PEOPLE if settings.perceives and edge.start == edge.end else 0):
            person = row.perceived.people[j]
            on_them = norm(edge.start - person.position) < _BODY * settings.person_radius
            is_fixed &= not (person.present > 0.0 and on_them)
        if is_fixed:
            store(edges[i], load(Edge, edges[count]))
            store(edges[count], edge)
            count += 1
    return count


@kernel
def _without_bodies(zones: Records[Zone]) -> int:
    """Drop those round people, so that the robot may creep towards them. Gives the number left."""
    count = 0
    for i in range(len(zones)):
        if zones[i].weight < 1.0:
            store(zones[count], load(Zone, zones[i]))
            count += 1
    return count


@kernel
def _looking_first(
    settings: ShieldSettings, row: ObservationRow, start: Robot, action: Controls
) -> Controls:
    """A narrow scanner is turned to unseen floor that holds the robot up.

    An agent that turns hard has its way, or the look could go on round a whole circle.
    """
    limits = settings.limits
    slow = abs(start.speed) < 2.0 * limits.max_acceleration * settings.dt
    side = side_to_look(settings, row) if slow else 0.0
    begun = side * start.turn_rate > 0.1 * limits.max_turn_rate
    if side != 0.0 and (action.throttle > 0.0 or begun) and abs(action.turn) < _LOOKING:
        return Controls(_LOOKING * side, action.throttle)
    return action


@kernel
def _least_violation(
    settings: ShieldSettings,
    row: ObservationRow,
    around: Surroundings,
    action: Controls,
    bound: float,
) -> float:
    """With the better of two ways to stop: straight on, or still turning."""
    straight = violation_of(settings, row, around, action, 0.0, bound)
    if straight == 0.0 or action.turn == 0.0:
        return straight
    return min(
        straight, violation_of(settings, row, around, action, action.turn, min(straight, bound))
    )


@kernel
def _put_first(edges: Records[Edge], here: complex, radius: float) -> int:
    """Those within `radius`. Gives their number."""
    count = 0
    for i in range(len(edges)):
        edge = load(Edge, edges[i])
        if squared_gap(edge.start, edge.end, here) < radius**2:
            store(edges[i], load(Edge, edges[count]))
            store(edges[count], edge)
            count += 1
    return count


@kernel
def _reach(settings: ShieldSettings, start: Robot, hold: int) -> float:
    """Beyond this distance [m], nothing can matter."""
    limits, time = settings.limits, settings.dt * hold
    forward = clamp(start.speed + limits.max_acceleration * time, 0.0, limits.max_speed)
    backward = limits.max_reverse_speed
    ahead, back = stop_from(settings, forward)[1], stop_from(settings, -backward)[1]
    braking = 0.5 * max(forward * ahead, backward * back)
    fastest = max(forward, backward)
    margin = max(margin_at(settings, fastest), resting_margin(settings, math.pi))
    margin = max(margin, margin_at(settings, -backward)) + settings.coverage.overhang
    return fastest * time + braking + margin


@kernel
def _gather(
    settings: ShieldSettings,
    known: World,
    row: ObservationRow,
    here: complex,
    reach: float,
    out: Records[Edge],
) -> int:
    count, box = 0, box_around(here, here, reach)
    for i in range(int(row.perceived.obstacle_count) if settings.perceives else 0):
        point = row.perceived.obstacles[i]
        if norm(point - here) < reach:
            store(out[count], Edge(point, point))
            count += 1
    piece = next_piece(known, box, 0)
    while piece >= 0:
        node = known.nodes[piece]
        before = node.stop - 1
        for i in range(node.start, node.stop):
            start, end = known.points[before], known.points[i]
            # An edge that faces away lies behind others of its piece.
            facing = dot(known.normals[before], here - start) > -0.25 * reach
            if facing and count < len(out) and squared_gap(start, end, here) < reach**2:
                store(out[count], Edge(start, end))
                count += 1
            before = i
        piece = next_piece(known, box, piece + 1)
    return count
