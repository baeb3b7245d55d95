"""How much room a robot needs, and by how much a way to stop falls short of it."""

import math
from statistics import NormalDist
from typing import NamedTuple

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
from trackenv.models.pose import Pose
from trackenv.models.robot import Command, Controls, Robot, RobotLimits, apply_action, step_robot
from trackenv.observation.perceived import PEOPLE, Person
from trackenv.observation.row import ObservationRow
from trackenv.safety.cover import WALKING_PACE
from trackenv.safety.coverage import Coverage, coverage_of
from trackenv.scenario.model import model_of, senses_of
from trackenv.scenario.parameters import Scenario

RISK = 1e-5

_COMMITTED = 2.0  # steps of drift that no action can answer; each later step corrects the last
_STOP_STEPS = 100  # A longer stop is simulated in longer steps.
_SWAY = 0.03  # [s] times the speed, a margin for a body that does not move quite as modelled
_HARMLESS = 0.06  # [m/s] a speed towards someone at which a touch is not the robot's doing
_STRAYING = 0.14  # [m/s] how fast a person may leave their predicted path
HALTING = 0.15  # [s] at their speed, which is how far a person goes on when they stop
_SETTING_OFF = 0.6  # [m/s²] towards the robot, of someone who is not walking away from it
_VEERING = 0.4  # [rad] by which such a one may change their course
_LEAVING = 0.5  # [m/s] which counts as that
_THREAT = 0.1  # the weight of the way driven within reach. It must call for brakes, not for a wall.
_SURE = 20.0  # the weight of the inner half of the margin to an obstacle
_ESCAPE = 1.2  # [rad] from straight away, within which driving on leads away from obstacles


class ShieldSettings(NamedTuple):
    """What the shield goes by."""

    limits: RobotLimits
    dt: float
    sigmas: float  # z = Φ⁻¹(1 − risk)
    sensing_error: float  # [m] σ of an obstacle's position from the robot
    step_variance: float  # [m²] that a step adds to the robot's
    heading_variance: float
    person_radius: float
    perceives: bool  # the observation has obstacles and people
    coverage: Coverage
    strict: bool = False
    speed_variance: float = 0.0  # [m²/s²] that a step adds
    pace: float = WALKING_PACE  # [m/s] that nobody exceeds


class Edge(NamedTuple):
    """Of an obstacle on the map. A point that perception found has both ends alike."""

    start: complex
    end: complex


class Zone(NamedTuple):
    """A segment, and the room [m] that the robot's centre must leave to it."""

    start: complex
    end: complex
    room: float
    weight: float  # of a shortfall, against one at an obstacle
    body: float  # [m] beyond the segment, that a robot at rest must not drift into; −∞ for none


class Surroundings(NamedTuple):
    now: Pose
    start: Robot  # when the action takes effect
    hold: int  # steps until the next action does
    edges: Records[Edge]  # those within reach
    # Edges that lie within the body already come first. They do not shrink the others' margin.
    inside: int
    inner_room: float  # [m] from the start to the nearest of those
    room: float  # and of the rest
    zones: Records[Zone]
    threats: Records[Zone]  # where people may be, under strict safety
    horizon: float  # [m] from the start, beyond which `edges` is not complete


def shield_settings_of(scenario: Scenario, risk: float = RISK) -> ShieldSettings:
    model, senses = model_of(scenario), senses_of(scenario)
    # The nearest of many returns errs less than one does, but the grid keeps only some of them.
    scanned = math.hypot(0.4 * senses.scanner.error, 0.18 * senses.cell)
    return ShieldSettings(
        model.robot,
        model.dt,
        -NormalDist().inv_cdf(risk),
        scanned if senses.scanner.beams else senses.position_error,
        max(model.noise.robot.xx, model.noise.robot.yy),
        model.noise.robot.hh,
        senses.person_radius,
        scenario.belief.maps_surroundings,
        coverage_of(scenario),
        scenario.safety == "strict",
        model.noise.robot_speed,
        max(WALKING_PACE, model.target_speed, scenario.crowd.max_speed),
    )


@kernel
def margin_at(settings: ShieldSettings, speed: float) -> float:
    """The room [m] that the robot's centre needs for the chance constraint."""
    drift = (
        _COMMITTED * settings.step_variance + settings.heading_variance * (speed * settings.dt) ** 2
    )
    slip = settings.coverage.error_behind if speed < 0.0 else settings.coverage.error_ahead
    spread = math.sqrt(settings.sensing_error**2 + drift + slip**2)
    return settings.limits.radius + settings.sigmas * spread + _SWAY * abs(speed)


@kernel
def resting_margin(settings: ShieldSettings, angle: float) -> float:
    """A robot at rest still drifts, until it has turned through `angle` and can drive away."""
    steps = _COMMITTED + 1.0 + angle / (settings.limits.max_turn_rate * settings.dt)
    variance = steps * settings.step_variance
    if settings.perceives:  # Half of the scanner's error, so that a robot can rest at its margin.
        late = settings.limits.command_delay / settings.dt
        variance += late * settings.step_variance + (0.5 * settings.sensing_error) ** 2
    return settings.limits.radius + settings.sigmas * math.sqrt(variance)


@kernel
def stop_from(settings: ShieldSettings, speed: float) -> tuple[float, float]:
    """The deceleration [m/s²] that a stop can count on, and its duration [s].

    Full braking leaves nothing in hand against noise, which spreads the stop's length by
    σ² = n [σ_x² + σ_v² (v / a)² / 3] over its n steps. What the margin lacks of z σ is added to it.
    """
    limits = settings.limits
    most = limits.max_braking if speed > 0.0 else limits.max_acceleration
    time = abs(speed) / most
    variance = time / settings.dt * (settings.step_variance + settings.speed_variance * time**2 / 3)
    excess = settings.sigmas * math.sqrt(variance) - (margin_at(settings, speed) - limits.radius)
    if excess <= 0.0:
        return most, time
    time += 2.0 * excess / abs(speed)
    return abs(speed) / time, time


@kernel
def violation_of(
    settings: ShieldSettings,
    row: ObservationRow,
    around: Surroundings,
    action: Controls,
    turn: float,
    bound: float,
) -> float:
    """How far [m] the action breaks the margins, if the robot then brakes with this `turn`.

    It stops counting at `bound`.
    """
    limits, robot, worst, unseen, closing = settings.limits, around.start, 0.0, 0.0, 0.0
    # By Euler's rule, where the first step goes is already settled.
    settled = limits.max_turn_acceleration == 0.0
    inner, outer = around.edges[: around.inside], around.edges[around.inside :]
    dt, time, braking = settings.dt, limits.command_delay, 0.0
    for k in range(around.hold + _STOP_STEPS + 1):
        before = robot
        if k < around.hold:
            robot = apply_action(limits, robot, action, dt)
        elif abs(robot.speed) < 1e-9:
            break
        else:
            if k == around.hold:
                braking, duration = stop_from(settings, robot.speed)
                dt = max(dt, duration / _STOP_STEPS)
            slowing = clamp(-robot.speed / dt, -braking, braking)
            robot = step_robot(limits, robot, Command(turn * limits.max_turn_rate, slowing), dt)
        time += dt
        here, there = before.pose.position, robot.pose.position
        if there == here or (settled and k == 0):
            continue
        # A robot that is already inside its margin may move, as long as it gets no nearer.
        speed = before.speed if abs(before.speed) > abs(robot.speed) else robot.speed
        needed = min(margin_at(settings, speed), around.room)
        room = room_along(outer, here, there)
        worst = max(worst, needed - room - 1e-9)
        if around.horizon < math.inf:
            worst = max(worst, norm(there - around.start.pose.position) + needed - around.horizon)
        if around.inside:
            worst = max(worst, around.inner_room - room_along(inner, here, there) - 1e-9)
        if settings.perceives:
            velocity = (there - here) / dt
            if abs(robot.speed) > abs(before.speed):  # It ends the step faster than that mean.
                velocity = robot.speed * unit(robot.pose.heading)
            closing += _people_violation(settings, row, there, velocity, time) * dt
            if abs(speed) > _HARMLESS and _is_within(around.threats, there, settings.pace * time):
                unseen += _THREAT * abs(speed) * dt
            unseen += _unseen_violation(settings, row, around, there)
            # A sure hit outweighs the margins round what is only possible.
            hit = min(0.5 * (limits.radius + needed), needed - 1e-9) - room
            # What reaches into the body lies round it too, and must not shrink a wall's margin.
            for i in range(len(outer) if around.inside else 0):
                edge, origin = outer[i : i + 1], around.start.pose.position
                own = min(margin_at(settings, speed), room_along(edge, origin, origin) - 1e-9)
                hit = max(hit, own - room_along(edge, here, there))
            worst = max(worst, _SURE * hit, _zone_violation(around.zones, here, there))
        if worst + unseen + closing > bound:
            return worst + unseen + closing
    resting = _resting_violation(settings, around, robot.pose)
    if settings.person_radius > 0.0:  # A hair more room by a wall is no reason to drive at someone.
        resting, closing = 0.1 * resting, closing + min(100.0 * closing, 0.02 * limits.radius)
    return worst + unseen + closing + resting


@kernel
def room_along(edges: Records[Edge], here: complex, there: complex) -> float:
    """From a segment to the nearest edge. If it crosses one, less than 0 by what lies beyond."""
    least, beyond = math.inf, 0.0
    for i in range(len(edges)):
        start, end = load(Edge, edges[i])
        least = min(least, squared_gap(here, there, start))
        if end != start:
            least = min(least, squared_gap(here, there, end), squared_gap(start, end, there))
            before, after = cross(end - start, here - start), cross(end - start, there - start)
            sides = cross(there - here, start - here) * cross(there - here, end - here)
            if before * after < 0.0 and sides <= 0.0:
                beyond = max(beyond, norm(there - here) * after / (after - before))
    return -beyond if beyond > 0.0 else math.sqrt(least)


@kernel
def _resting_violation(settings: ShieldSettings, around: Surroundings, pose: Pose) -> float:
    reach, room, away = resting_margin(settings, math.pi - _ESCAPE), math.inf, 0j
    for i in range(len(around.zones)):
        offset = pose.position - around.zones[i].end
        gap = norm(offset) - around.zones[i].body
        if gap < reach:
            room, away = min(room, gap), away + (reach - gap) * direction(offset)
    for i in range(len(around.edges)):
        start, end = load(Edge, around.edges[i])
        offset = pose.position - start - nearest_fraction(start, end, pose.position) * (end - start)
        if dot(offset, offset) < reach**2:
            room, away = min(room, norm(offset)), away + (reach - norm(offset)) * direction(offset)
    if room >= reach:
        return 0.0
    angle = max(abs(angle_of(away * unit(-pose.heading))) - _ESCAPE, 0.0)
    return max(resting_margin(settings, angle) - room, 0.0)


@kernel
def _unseen_violation(
    settings: ShieldSettings, row: ObservationRow, around: Surroundings, there: complex
) -> float:
    """The robot must be able to stop on floor that it has seen, by beams that lay close enough."""
    offset = (there - around.now.position) * unit(-around.now.heading)
    if norm(offset) <= 0.02 * settings.limits.radius:
        return 0.0
    seen, coverage = row.perceived.seen[sector_of(offset, RAYS)], settings.coverage
    if coverage.spacing > 0.0:
        seen = min(seen, 1.0 / coverage.spacing - coverage.lag * abs(around.start.speed))
    if coverage.recall > 0.0 and offset.real < -norm(offset) * math.cos(coverage.blind_angle):
        seen = min(seen, settings.limits.radius + coverage.recall)
    return 0.1 * max(norm(offset) + settings.limits.radius - seen, 0.0)


@kernel
def _zone_violation(zones: Records[Zone], here: complex, there: complex) -> float:
    worst = 0.0
    for i in range(len(zones)):
        start, end, room, weight, _ = load(Zone, zones[i])
        squared = min(squared_gap(here, there, start), squared_gap(start, end, there))
        if squared < room**2:
            worst = max(worst, weight * (room - math.sqrt(squared)))
    return worst


@kernel
def _is_within(threats: Records[Zone], there: complex, walk: float) -> bool:
    """Whether anyone could touch the robot there, by walking so far [m]."""
    for i in range(len(threats)):
        start, end, room, _, _ = load(Zone, threats[i])
        if squared_gap(start, end, there) < (room + walk) ** 2:
            return True
    return False


@kernel
def _people_violation(
    settings: ShieldSettings, row: ObservationRow, there: complex, velocity: complex, time: float
) -> float:
    """Only closing on someone counts. A robot cannot keep people from walking into it."""
    total = 0.0
    for i in range(PEOPLE if settings.person_radius > 0.0 else 0):
        person = load(Person, row.perceived.people[i])
        if not person.present:
            break
        total += closing_violation(settings, person, there, velocity, time)
    return total


@kernel
def widest_uncertainty(settings: ShieldSettings, speed: float, time: float) -> float:
    """The most [m] that `closing_violation` adds to the body of a person at this speed."""
    return (
        settings.person_radius + (_STRAYING + _VEERING * speed + 0.5 * _SETTING_OFF * time) * time
    )


@kernel
def closing_violation(
    settings: ShieldSettings, person: Person, there: complex, velocity: complex, time: float
) -> float:
    """How far the robot is inside the person's margin in `time`, times how fast it closes."""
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
    return (touch + uncertainty - gap) * max(ahead - _HARMLESS, 0.0)
