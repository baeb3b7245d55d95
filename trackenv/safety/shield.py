"""The shield: it passes an action only if the robot could still stop clear afterwards.

It goes by the observation and the known map, so it is the same in the env and on a robot. If an
action is not safe, it gives the nearest that is, or else the one that breaks the constraints least.
"""

import math

from trackenv.arrays import Floats
from trackenv.bodies.footprint import is_round
from trackenv.bodies.motion import (
    action_for,
    after_delay,
    apply_action,
    clipped,
    read_action,
    write_action,
)
from trackenv.compiled import Records, entry, kernel, load, scratch, store, view
from trackenv.geometry.plane import clamp, norm
from trackenv.geometry.world import World
from trackenv.models.pose import Pose
from trackenv.models.robot import Controls, Robot, Velocity, is_ideal, velocity_of
from trackenv.observation.row import ObservationRow, observed_robot
from trackenv.safety.constraints import HARMLESS, violation_of, way_out
from trackenv.safety.margins import ShieldSettings, margin_at, resting_margin, stopping_time
from trackenv.safety.stopping import signed_speed
from trackenv.safety.strict import MOST_THREATS, following_distance, gather_threats
from trackenv.safety.surroundings import (
    Edge,
    Surroundings,
    Zone,
    gather_edges,
    join_points,
    put_fixed_first,
    put_inside_first,
    room_along,
)
from trackenv.safety.zones import STANDING, gather_zones, side_to_look

READS = (
    *("robot", "turn_rate", "commands", "body", "pan"),
    *("rays", "people", "seen", "obstacles", "obstacle_count"),
)
STRICTLY_READS = (*READS, "scan")

_MOST_EDGES, _MOST_ZONES = 4096, 256
_AT_REST = 0.02  # [m/s] from which it may drive off, not to drift into someone who stands
_CREEP = 0.03  # [m/s] at which it leaves a wall, with no harm to whoever is in the way
_LOOKING = 0.8  # of the top turn rate
# Other actions are tried on a grid of turns and drives, from the smallest change to the largest.
_TURNS = 0.0, 0.15, -0.15, 0.35, -0.35, 0.65, -0.65, 1.0, -1.0, 1.5, -1.5, 2.0, -2.0
_BRAKES = 0.0, 0.15, 0.35, 0.65, 1.0  # of the way to a stop
_DASHES = 0.5, 1.0  # of the way to full throttle
_CREEPS = 1.0 + 0j, -1.0 + 0j, 1j, -1j
_MOST_DRIVES = len(_BRAKES) + len(_DASHES) + len(_CREEPS)
_TURNING = 3.0  # A change of turn counts for more: slowing down is what people expect of a robot.


@kernel
def start_of(settings: ShieldSettings, row: ObservationRow) -> Robot:
    """Where the robot will be when the next action takes effect."""
    limits = settings.limits
    return after_delay(limits, observed_robot(limits, row), row.actuation.commands, settings.dt)


@entry
def shield_row(
    settings: Records[ShieldSettings], known: World, row: Floats, action: Floats, hold: int
) -> bool:
    """Replace the action with a safe one, and say whether that changed it."""
    own = load(ShieldSettings, settings[0])
    wanted = clipped(read_action(own.limits, action, 0))
    safe = shield(own, known, view(ObservationRow, row), wanted, hold)
    write_action(own.limits, safe, action, 0)
    return safe != wanted


@kernel
def shield(
    settings: ShieldSettings, known: World, row: ObservationRow, action: Controls, hold: int
) -> Controls:
    """The next action takes effect `hold` steps after this one."""
    limits, start, state = settings.limits, start_of(settings, row), row.observed.robot
    now, pose = Pose(complex(state[0], state[1]), state[2]), start.pose
    if limits.body.is_euler:
        coasted = apply_action(limits, start, Controls(0.0, 0.0, 0.0, 0.0), settings.dt)
        pose = Pose(coasted.pose.position, pose.heading)

    reach, near = _reach(settings, start, hold), scratch(Edge, _MOST_EDGES)
    radius, count = reach, gather_edges(settings, known, row, pose.position, reach, near)
    while count == len(near):  # Some were left out, so it must stop among the nearer ones.
        radius *= 0.7
        count = gather_edges(settings, known, row, pose.position, radius, near)
    horizon = radius + (radius == reach) * norm(pose.position - start.pose.position) + 1e-6
    # Whoever presses it against a wall follows up each time that it drifts, so it must creep back.
    fixed, resting = put_fixed_first(settings, row, near[:count]), resting_margin(settings, 0.0)
    join_points(near[:fixed], now.position, settings.joining)
    cornered = room_along(settings, near[:fixed], pose, pose, resting) < resting
    edges = near[: fixed if cornered else count]
    inside = put_inside_first(settings, edges, pose)

    zones, threats, zoned, found = scratch(Zone, _MOST_ZONES), scratch(Zone, MOST_THREATS), 0, 0
    if settings.perceives:
        zoned = gather_zones(
            settings, row, now, pose, edges, reach - limits.radius, not cornered, zones
        )
        action = _looking_first(settings, row, start, action)
    if settings.strict:
        fastest = abs(signed_speed(start)) + limits.max_acceleration * settings.dt * hold
        distance = hold * following_distance(settings, fastest)
        found = gather_threats(settings, row, now, distance, threats)
    room, circling = room_along(settings, edges[inside:], pose, pose, reach), math.inf
    if settings.wander and limits.body.turning_radius:
        circling = way_out(settings, edges, pose, room)[1]
    around = Surroundings(
        now,
        start,
        hold,
        horizon,
        edges,
        inside,
        room_along(settings, edges[:inside], pose, pose, reach),
        room,
        circling,
        zones[:zoned],
        threats[:found],
    )
    return _nearest_safe(settings, row, around, action, cornered)


@kernel
def _nearest_safe(
    settings: ShieldSettings,
    row: ObservationRow,
    around: Surroundings,
    action: Controls,
    cornered: bool,
) -> Controls:
    best, least, change = action, _least_violation(settings, row, around, action, math.inf), 0.0
    if least == 0.0:
        return action
    limits, drives = settings.limits, scratch(Controls, _MOST_DRIVES)
    stop = action_for(limits, around.start, Velocity(0.0, 0.0, 0.0), settings.dt * around.hold)
    count = _write_drives(settings, row, around, action, stop, cornered, drives)
    # The last action passed by a stop that kept its turn, or had none. Those must stay on offer.
    held = action_for(limits, around.start, velocity_of(around.start), settings.dt).turn
    kept = stop.turn, held, row.actuation.commands[0] if limits.command_delay > 0.0 else held
    turns = len(_TURNS) + len(kept) * (not _is_papers(settings))
    for i in range(1 if not cornered and _is_pressed(settings, row, around.start) else turns):
        if i >= len(_TURNS):
            turn = clamp(kept[i - len(_TURNS)], -1.0, 1.0)
        else:
            turn = clamp(action.turn + _TURNS[i], -1.0, 1.0)
            if i > 2 and turn == clamp(action.turn + _TURNS[i - 2], -1.0, 1.0):
                continue
        for j in range(count):
            other = Controls(turn, drives[j].throttle, drives[j].lateral, action.pan)
            difference = (
                _TURNING * (turn - action.turn) ** 2
                + (other.throttle - action.throttle) ** 2
                + (other.lateral - action.lateral) ** 2
            )
            if difference == 0.0 or (least == 0.0 and difference >= change):
                continue
            violation = _least_violation(settings, row, around, other, least)
            if violation < least or (violation == least and difference < change):
                best, least, change = other, violation, difference
    return best


@kernel
def _is_pressed(settings: ShieldSettings, row: ObservationRow, robot: Robot) -> bool:
    """Whether someone touches a disc that stands and can turn on the spot.

    No turn then gains it any room, so the agent keeps its own, and with it the camera's view.
    """
    limits, nearest = settings.limits, row.perceived.people[0]
    spins = is_round(limits) and limits.body.turning_radius == 0.0
    if not (settings.perceives and spins and nearest.present and settings.person_radius):
        return False
    touches = norm(nearest.position - robot.pose.position) < limits.radius + settings.person_radius
    return touches and abs(signed_speed(robot)) < HARMLESS


@kernel
def _is_papers(settings: ShieldSettings) -> bool:
    """Its shield tries fewer actions, and its episodes are pinned."""
    limits = settings.limits
    return is_ideal(limits) and is_round(limits) and not settings.perceives


@kernel
def _write_drives(
    settings: ShieldSettings,
    row: ObservationRow,
    around: Surroundings,
    action: Controls,
    stop: Controls,
    cornered: bool,
    out: Records[Controls],
) -> int:
    """What to try in place of the action, but for its turn. Gives their number."""
    limits, count = settings.limits, 0
    for share in _BRAKES:
        store(out[count], _blend(action, stop, share))
        count += 1
    company = settings.perceives and settings.person_radius > 0.0
    if company:  # A dash past someone fails at speed if they swerve.
        nearest, speed = row.perceived.people[0], abs(signed_speed(around.start))
        company = nearest.present > 0.0 and (speed > _AT_REST or norm(nearest.velocity) > STANDING)
    for i in range(0 if company else len(_DASHES)):
        store(out[count], _blend(action, Controls(0.0, 1.0, stop.lateral, 0.0), _DASHES[i]))
        count += 1
    outrun = 2.0 * math.sqrt(settings.step_variance) / settings.dt  # its drift
    creep = _CREEP if settings.person_radius > 0.0 else max(_CREEP, outrun)
    for i in range(2 * (limits.body.actions - 1) if cornered and not _is_papers(settings) else 0):
        wanted = Velocity(creep * _CREEPS[i].real, 0.0, creep * _CREEPS[i].imag)
        store(out[count], action_for(limits, around.start, wanted, settings.dt * around.hold))
        count += 1
    return count


@kernel
def _blend(action: Controls, other: Controls, share: float) -> Controls:
    throttle = action.throttle + share * (other.throttle - action.throttle)
    return Controls(0.0, throttle, action.lateral + share * (other.lateral - action.lateral), 0.0)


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
        return Controls(_LOOKING * side, action.throttle, action.lateral, action.pan)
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
    turning = violation_of(settings, row, around, action, action.turn, min(straight, bound))
    return min(straight, turning)


@kernel
def _reach(settings: ShieldSettings, start: Robot, hold: int) -> float:
    """Beyond this distance [m], nothing can matter."""
    limits, time = settings.limits, settings.dt * hold
    gain, backward = limits.max_acceleration * time, limits.max_reverse_speed
    forward = clamp(start.speed + gain, 0.0, limits.max_speed)
    aside = min(abs(start.lateral_speed) + gain, limits.max_speed) * limits.body.slides
    ahead = (
        norm(complex(forward, aside)) * stopping_time(settings, Velocity(forward, 0.0, aside))[0]
    )
    back = (
        norm(complex(backward, aside)) * stopping_time(settings, Velocity(-backward, 0.0, aside))[0]
    )
    fastest = norm(complex(max(forward, backward), aside))
    margin = max(margin_at(settings, fastest), resting_margin(settings, math.pi))
    margin = max(margin, margin_at(settings, -norm(complex(backward, aside))))
    margin += settings.coverage.overhang + limits.reach - limits.radius
    if settings.wander:
        margin += max(settings.wander, 2.0 * limits.body.turning_radius)
    return fastest * time + 0.55 * max(ahead, back) + margin  # A stop in steps is a little longer.
