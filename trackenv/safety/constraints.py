"""The constraints on a way to stop. Each gives its shortfall, which is 0 if it holds.

`violation_of` drives the way, leg by leg, and weighs them against each other. [x] is max(x, 0).
"""

import math
from typing import NamedTuple

from trackenv.bodies.footprint import is_round, stand_in, swept_room, swing_about, velocity_at
from trackenv.bodies.motion import apply_action
from trackenv.compiled import Records, kernel, load
from trackenv.geometry.plane import (
    angle_of,
    clamp,
    cross,
    direction,
    dot,
    nearest_fraction,
    norm,
    sector_of,
    squared_gap,
    unit,
)
from trackenv.geometry.rays import RAYS
from trackenv.models.pose import Pose, seen_from
from trackenv.models.robot import Controls, Robot, RobotLimits, ground_velocity, velocity_of
from trackenv.observation.perceived import PEOPLE, Person
from trackenv.observation.row import ObservationRow
from trackenv.safety.margins import ShieldSettings, margin_at, resting_margin, stopping_time
from trackenv.safety.stopping import brake, is_at_rest, outline_speed, signed_speed
from trackenv.safety.surroundings import Edge, Surroundings, Zone, room_along

HALTING = 0.15  # [s] at their speed, which is how far a person goes on when they stop
HARMLESS = 0.06  # [m/s] a speed towards someone at which a touch is not the robot's doing

_STOP_STEPS = 100  # A longer stop is simulated in longer steps.
_STRAYING = 0.14  # [m/s] how fast a person may leave their predicted path
_SETTING_OFF = 0.6  # [m/s²] towards the robot, of someone who is not walking away from it
_VEERING = 0.4  # [rad] by which such a one may change their course
_LEAVING = 0.5  # [m/s] which counts as that
_POSSIBLE = 0.1  # the weight of what may be there. It is less than a wall's, which surely is.
_SURE = 20.0  # the weight of the inner half of the margin to an obstacle
_ESCAPE = 1.2  # [rad] from straight away, within which driving on leads away from obstacles


class Leg(NamedTuple):
    """One step of the way."""

    before: Pose
    after: Robot
    speed: float  # [m/s] the greater of those at its ends, signed
    velocity: complex  # [m/s] its mean, or the one at its end if that is faster
    dt: float
    time: float  # [s] from the observation to its end


@kernel
def violation_of(
    settings: ShieldSettings,
    row: ObservationRow,
    around: Surroundings,
    action: Controls,
    turn: float,
    bound: float,
) -> float:
    """How far the action breaks the constraints, if the robot then brakes with this `turn`.

    It stops counting at `bound`.
    """
    limits, robot, worst, unseen, closing = settings.limits, around.start, 0.0, 0.0, 0.0
    dt, time, left, is_full = settings.dt, limits.command_delay, 0.0, True
    for k in range(around.hold + _STOP_STEPS + 1):
        before = robot
        if k < around.hold:
            robot = apply_action(limits, robot, action, dt)
        elif is_at_rest(limits, robot):
            break
        else:
            if k == around.hold:
                left, is_full = stopping_time(settings, velocity_of(robot))
                dt = max(dt, left / _STOP_STEPS)
            kept = 0.0 if is_full or left <= dt else 1.0 - dt / left
            robot, left = brake(limits, robot, kept, turn, dt), left - dt
        time += dt
        leg = _leg(before, robot, bool(limits.body.is_euler) and k == 0, dt, time)
        if leg.before.position == robot.pose.position and is_round(limits):
            continue
        worst = max(worst, clear_of_obstacles(settings, around, leg))
        if settings.perceives:
            worst = max(worst, out_of_zones(settings, around, leg))
            closing += not_closing(settings, row, leg)
            unseen += on_seen_floor(settings, row, around, leg)
            unseen += out_of_reach(settings, around, leg)
        if worst + unseen + closing > bound:
            return worst + unseen + closing
    worst += max(outline_speed(limits, robot) - 1e-3 * limits.max_speed, 0.0)  # It never stops.
    resting, circling = 0.0, math.inf
    if settings.wander:
        resting, circling = way_out(settings, around.edges, robot.pose, around.room)
    if circling == math.inf or limits.body.turning_radius == 0.0:
        resting = _POSSIBLE * resting + room_to_rest(settings, around, robot.pose)
    if settings.person_radius > 0.0:  # A hair more room by a wall is no reason to drive at someone.
        resting, closing = 0.1 * resting, closing + min(100.0 * closing, 0.02 * limits.radius)
    return worst + unseen + closing + resting


@kernel
def _leg(before: Robot, after: Robot, is_settled: bool, dt: float, time: float) -> Leg:
    """Of a step whose end no action can move, only the turn counts."""
    start = Pose(after.pose.position, before.pose.heading) if is_settled else before.pose
    first, last = signed_speed(before), signed_speed(after)
    velocity = (after.pose.position - start.position) / dt
    if abs(last) > abs(first):
        velocity = ground_velocity(after)
    return Leg(start, after, first if abs(first) > abs(last) else last, velocity, dt, time)


@kernel
def clear_of_obstacles(settings: ShieldSettings, around: Surroundings, leg: Leg) -> float:
    """room ≥ min(margin(v), the room at the start): inside its margin, it may get no nearer."""
    limits, before, after = settings.limits, leg.before, leg.after.pose
    inner, outer = around.edges[: around.inside], around.edges[around.inside :]
    margin = margin_at(settings, leg.speed)
    needed = min(margin, around.room)
    if (
        abs(leg.speed) <= limits.body.turning_radius * limits.max_turn_rate
    ):  # It may take its way out.
        needed = min(
            needed, max(around.circling - 0.02 * limits.body.turning_radius, limits.radius + 1e-6)
        )
    room = room_along(settings, outer, before, after, needed)
    shortfall = needed - room - 1e-9
    if around.inside:
        least = room_along(settings, inner, before, after, around.inner_room)
        shortfall = max(shortfall, around.inner_room - least - 1e-9)
    way = norm(after.position - around.start.pose.position) + limits.reach - limits.radius
    shortfall = max(shortfall, way + needed - around.horizon)
    if not settings.perceives:
        return shortfall
    # A sure hit outweighs the margins round what is only possible.
    hit = min(0.5 * (limits.radius + needed), needed - 1e-9) - room
    # What reaches into the body lies round it too, and must not shrink a wall's margin.
    for i in range(len(outer) if around.inside else 0):
        edge, origin = outer[i : i + 1], around.start.pose
        own = room_along(settings, edge, origin, origin, margin + 1e-9) - 1e-9
        hit = max(hit, own - room_along(settings, edge, before, after, own))
    return max(shortfall, _SURE * hit)


@kernel
def out_of_zones(settings: ShieldSettings, around: Surroundings, leg: Leg) -> float:
    """room ≥ the zone's own, at the edge of the floor that was seen and round people who stand."""
    worst = 0.0
    for i in range(len(around.zones)):
        start, end, needed, weight, _ = load(Zone, around.zones[i])
        room = swept_room(settings.limits, leg.before, leg.after.pose, start, end, needed)
        worst = max(worst, weight * (needed - room))
    return worst


@kernel
def on_seen_floor(
    settings: ShieldSettings, row: ObservationRow, around: Surroundings, leg: Leg
) -> float:
    """distance + r ≤ seen(bearing), and no farther than where the beams lie close enough."""
    limits, coverage, there = settings.limits, settings.coverage, leg.after.pose.position
    if norm(there - around.now.position) <= 0.02 * limits.radius:
        return 0.0
    onwards = there + 2.0 * limits.reach * direction(there - around.now.position)
    offset = seen_from(around.now, stand_in(limits, leg.after.pose, onwards))
    seen = row.perceived.seen[sector_of(offset, RAYS)]
    if coverage.spacing > 0.0:
        seen = min(seen, 1.0 / coverage.spacing - coverage.lag * abs(signed_speed(around.start)))
    if coverage.recall > 0.0 and offset.real < -norm(offset) * math.cos(coverage.blind_angle):
        seen = min(seen, limits.radius + coverage.recall)
    return _POSSIBLE * max(norm(offset) + limits.radius - seen, 0.0)


@kernel
def out_of_reach(settings: ShieldSettings, around: Surroundings, leg: Leg) -> float:
    """Strict safety: room > pace · t from wherever someone may be, unless the robot only creeps."""
    limits, pose = settings.limits, leg.after.pose
    speed = max(abs(leg.speed), outline_speed(limits, leg.after))
    for i in range(len(around.threats) if speed > HARMLESS else 0):
        start, end, room, _, _ = load(Zone, around.threats[i])
        needed = room + settings.pace * leg.time
        if swept_room(limits, pose, pose, start, end, needed) < needed:
            return _POSSIBLE * speed * leg.dt
    return 0.0


@kernel
def not_closing(settings: ShieldSettings, row: ObservationRow, leg: Leg) -> float:
    """Σ `closing_violation` · dt, over people. A robot cannot keep them from walking into it."""
    limits, total = settings.limits, 0.0
    for i in range(PEOPLE if settings.person_radius > 0.0 else 0):
        person = load(Person, row.perceived.people[i])
        if not person.present:
            break
        there, velocity = leg.after.pose.position, leg.velocity
        if not is_round(limits):  # It is the nearest part of the robot that closes on them.
            there = stand_in(limits, leg.after.pose, person.position + person.velocity * leg.time)
            part = there + limits.radius * direction(person.position - there)
            velocity += velocity_at(leg.after, part) - ground_velocity(leg.after)
        total += closing_violation(settings, person, there, velocity, leg.time) * leg.dt
    return total


@kernel
def closing_violation(
    settings: ShieldSettings, person: Person, there: complex, velocity: complex, time: float
) -> float:
    """[touch + uncertainty(t) − gap] · [closing speed − harmless], for the robot's disc `there`."""
    touch = settings.limits.radius + settings.person_radius
    radius = settings.person_radius  # Nobody is quite round, however well their centre is known.
    error = clamp(2.0 * person.position_error, 0.3 * radius, radius)
    leaving = dot(person.velocity, direction(person.position - there)) / _LEAVING
    staying = clamp(1.0 - leaving, 0.0, 1.0)
    setting_off, veering = _SETTING_OFF * staying, _VEERING * norm(person.velocity) * staying
    uncertainty = error + (_STRAYING + veering + 0.5 * setting_off * time) * time
    # They may walk on, or stop short.
    halted = person.position + person.velocity * min(time, HALTING)
    if norm(person.position - there) < 0.8 * touch:  # So near, the scanner cannot tell their pace.
        halted = person.position
    walked = person.position + person.velocity * time
    squared = squared_gap(halted, walked, there)
    if squared >= (touch + uncertainty) ** 2:
        return 0.0
    gap = math.sqrt(squared)
    ahead = max(dot(velocity, direction(walked - there)), dot(velocity, direction(halted - there)))
    # The nearer they are, the less sure is their bearing.
    blur = 0.5 * error + 0.1 * radius + max(touch - gap, 0.0)
    ahead += norm(velocity) * min(blur / max(gap, 1e-9), 2.0)
    return (touch + uncertainty - gap) * max(ahead - HARMLESS, 0.0)


@kernel
def widest_uncertainty(settings: ShieldSettings, speed: float, time: float) -> float:
    """The most [m] that `closing_violation` adds to the body of a person at this speed."""
    growth = _STRAYING + _VEERING * speed + 0.5 * _SETTING_OFF * time
    return settings.person_radius + growth * time


@kernel
def room_to_rest(settings: ShieldSettings, around: Surroundings, pose: Pose) -> float:
    """room ≥ `resting_margin` of the angle through which it must turn, to drive away."""
    limits = settings.limits
    reach, room, away = resting_margin(settings, math.pi - _ESCAPE), math.inf, 0j
    for i in range(len(around.zones)):
        spot, body = around.zones[i].end, around.zones[i].body
        if body > -math.inf:
            gap = swept_room(limits, pose, pose, spot, spot, reach + body) - body
            room, away = min(room, gap), away + _push(limits, pose, spot, reach - gap)
    for i in range(len(around.edges)):
        gap = room_along(settings, around.edges[i : i + 1], pose, pose, reach)
        if gap < reach:
            start, end = load(Edge, around.edges[i])
            spot = start + nearest_fraction(start, end, pose.position) * (end - start)
            room, away = min(room, gap), away + _push(limits, pose, spot, reach - gap)
    if room >= reach - 1e-12:
        return 0.0
    angle = max(abs(angle_of(away * unit(-pose.heading))) - _ESCAPE, 0.0)
    return max(resting_margin(settings, angle) - room, 0.0)


@kernel
def _push(limits: RobotLimits, pose: Pose, spot: complex, depth: float) -> complex:
    return depth * direction(stand_in(limits, pose, spot) - spot)


@kernel
def way_out(
    settings: ShieldSettings, edges: Records[Edge], pose: Pose, room: float
) -> tuple[float, float]:
    """A robot that cannot reverse, and needs room to turn, loses for good the room that it drifts.

    So it needs a free run ahead as long as `wander`, or a free turning circle on one side. The
    circle's margin shrinks as the robot drives round it, so that it sets off while it still can.
    It also gives the least room on that circle, or ∞ if the robot needs none.
    """
    limits, ahead, turning = (
        settings.limits,
        unit(pose.heading),
        settings.limits.body.turning_radius,
    )
    needed = min(resting_margin(settings, _ESCAPE + math.pi), room) - 1e-9
    end = Pose(pose.position + settings.wander * ahead, pose.heading)
    if room_along(settings, edges, pose, end, needed) >= needed:
        return 0.0, math.inf
    best = math.inf, math.inf
    for side in (1.0, -1.0):
        centre, worst, least = pose.position + 1j * side * turning * ahead, 0.0, math.inf
        swing = swing_about(limits, 1j * side * turning)
        for i in range(len(edges)):
            start, stop = load(Edge, edges[i])
            offset = start + nearest_fraction(start, stop, centre) * (stop - start) - centre
            angle = 0.5 * math.pi + side * angle_of(offset * ahead.conjugate())  # to its tangent
            margin = resting_margin(settings, _ESCAPE + clamp(angle, 0.0, math.pi)) - limits.radius
            margin *= 1.0 + min(angle, 0.0) / math.pi  # It goes on shrinking past the tangent.
            crosses = (
                cross(stop - start, pose.position - start) * cross(stop - start, -offset) < 0.0
            )
            is_beyond = (
                crosses and abs(dot(offset, stop - start)) < 1e-9
            )  # The centre is in a wall.
            gap = (-norm(offset) if is_beyond else norm(offset)) - swing
            worst, least = max(worst, margin - gap), min(least, gap)
        if worst < best[0]:
            best = worst, limits.radius + max(least, 0.0)
    return best
