"""The shield: it passes an action only if the robot could still stop clear afterwards.

It goes by the observation and the known map, so it is the same in the env and on a robot. If an
action is not safe, it gives the nearest that is, or else the one that breaks the margins least.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

from trackenv.arrays import Floats
from trackenv.compiled import Records, entry, kernel, load, scratch, view
from trackenv.control.observation import Extended
from trackenv.control.perceived import OBSTACLES, PEOPLE, Person
from trackenv.geometry.plane import clamp, direction, dot, norm, sector_of, squared_gap, unit
from trackenv.geometry.rays import RAYS
from trackenv.geometry.world import World, clearance, is_clear
from trackenv.models.body import Body, after_delay, has_body, obey, roll, towards
from trackenv.models.pose import Pose
from trackenv.models.robot import RobotLimits, action_of
from trackenv.scenario.model import model_of, senses_of
from trackenv.scenario.parameters import Scenario

RISK = 1e-5

_TURNS, _THROTTLES = 9, 5  # actions that are tried, beside those that change only one of the two
_MOST_STEPS = 200
_SWAY = 0.03  # [s] times the speed, a margin for a body that does not move quite as modelled
_HARMLESS = 0.05  # [m/s] a speed towards someone at which a touch is not the robot's doing
_UNSURE = 0.35  # [m/s] how fast a person may stray from their predicted path


class Guard(NamedTuple):
    """What the shield goes by."""

    limits: RobotLimits
    dt: float
    sigmas: float  # z = Φ⁻¹(1 − risk)
    sensing_error: float  # [m] σ of an obstacle's position from the robot
    step_variance: float  # [m²] that a step adds to the robot's
    heading_variance: float
    person_radius: float
    perceives: bool  # the observation has obstacles and people


class Situation(NamedTuple):
    now: Pose
    start: Body  # when the action takes effect
    hold: int  # steps until the next action does
    obstacles: Records[complex]  # those within reach
    room: float  # [m] from the start to the nearest of them
    mapped_room: float  # and to the known map


def guard_of(scenario: Scenario, risk: float = RISK) -> Guard:
    model, senses = model_of(scenario), senses_of(scenario)
    sensed = senses.scanner.error if senses.scanner.beams else senses.position_error
    return Guard(
        model.robot,
        model.dt,
        -NormalDist().inv_cdf(risk),
        sensed,
        max(model.noise.robot.xx, model.noise.robot.yy),
        model.noise.robot.hh,
        senses.person_radius,
        scenario.has_perception,
    )


@kernel
def margin_at(guard: Guard, steps: float, travelled: float, speed: float) -> float:
    """The room [m] that the centre needs, so many steps ahead, for the chance constraint."""
    # Each later step corrects the drift of those before, so only the first two count.
    drift = min(steps, 2.0) * (
        guard.step_variance + guard.heading_variance * min(travelled, abs(speed) * guard.dt) ** 2
    )
    spread = math.sqrt(guard.sensing_error**2 + drift)
    return guard.limits.radius + guard.sigmas * spread + _SWAY * abs(speed)


@kernel
def start_of(guard: Guard, row: Extended) -> Body:
    """Where the robot will be when the next action takes effect."""
    state, limits = row.observed.robot, guard.limits
    speed = clamp(state[3], -limits.max_reverse_speed, limits.max_speed)
    body = Body(Pose(complex(state[0], state[1]), state[2]), speed, 0.0)
    if not has_body(limits):
        return body
    body = Body(body.pose, speed, row.motoring.turn_rate)
    return after_delay(limits, body, row.motoring.commands, guard.dt)


@entry
def shield_row(
    guards: Records[Guard], known: World, row: Floats, action: complex, hold: int
) -> complex:
    """Actions are turn + i·throttle. The next takes effect `hold` steps after this one."""
    return shield(load(Guard, guards[0]), known, view(Extended, row), action, hold)


@kernel
def shield(guard: Guard, known: World, row: Extended, action: complex, hold: int) -> complex:
    action = complex(clamp(action.real, -1.0, 1.0), clamp(action.imag, -1.0, 1.0))
    start, near = start_of(guard, row), scratch(complex, OBSTACLES)
    here, limits, state = start.pose.position, guard.limits, row.observed.robot
    fastest = abs(start.speed) + limits.max_acceleration * guard.dt * hold
    reach = fastest * (
        guard.dt * (hold + 1) + 0.5 * fastest / min(limits.max_braking, limits.max_acceleration)
    )
    reach += margin_at(guard, 2.0, reach, fastest)
    count, room = 0, reach
    for i in range(int(row.perceived.obstacle_count) if guard.perceives else 0):
        distance = norm(row.perceived.obstacles[i] - here)
        if distance < reach:
            near[count], count, room = row.perceived.obstacles[i], count + 1, min(room, distance)
    mapped = clearance(known, here, here, reach, 0)
    now = Pose(complex(state[0], state[1]), state[2])
    situation = Situation(now, start, hold, near[:count], room, mapped)

    best, least, change = action, _breach(guard, known, row, situation, action), 0.0
    stop = action_of(limits, towards(limits, start, 0.0, 0.0, guard.dt * hold))[1]
    for k in range((_TURNS + 1) * (_THROTTLES + 3) if least > 0.0 else 0):
        i, j = divmod(k, _THROTTLES + 3)
        turn = action.real if i == 0 else 2.0 * (i - 1) / (_TURNS - 1) - 1.0
        throttle = 2.0 * (j - 3) / (_THROTTLES - 1) - 1.0
        if j < 3:
            throttle = (action.imag, 0.5 * (action.imag + stop), stop)[j]
        other = complex(turn, throttle)
        # A change of turn counts for more: slowing down is what people expect of a robot.
        difference = 3.0 * (turn - action.real) ** 2 + (throttle - action.imag) ** 2
        if least == 0.0 and difference >= change:
            continue
        breach = _breach(guard, known, row, situation, other)
        if breach < least or (breach == least and difference < change):
            best, least, change = other, breach, difference
    return best


@kernel
def _breach(
    guard: Guard, known: World, row: Extended, situation: Situation, action: complex
) -> float:
    """How far [m] the margins are broken by the action and the better of two ways to stop."""
    straight = _breach_by(guard, known, row, situation, action, 0.0)
    if straight == 0.0 or action.real == 0.0:
        return straight
    return min(straight, _breach_by(guard, known, row, situation, action, action.real))


@kernel
def _breach_by(
    guard: Guard, known: World, row: Extended, situation: Situation, action: complex, turn: float
) -> float:
    limits, body, total, travelled = guard.limits, situation.start, 0.0, 0.0
    for k in range(_MOST_STEPS):
        before = body
        if k < situation.hold:
            body = obey(limits, body, action, guard.dt)
        elif abs(body.speed) < 1e-9:
            break
        else:
            braking = towards(limits, body, 0.0, turn * limits.max_turn_rate, guard.dt)
            body = roll(limits, body, braking, guard.dt)
        here, there = before.pose.position, body.pose.position
        travelled += norm(there - here)
        if there == here:
            continue
        speed = max(abs(before.speed), abs(body.speed))
        margin = margin_at(guard, k + 1.0, travelled, speed)
        total += _obstacle_breach(known, situation, here, there, margin)
        if guard.perceives:
            time = limits.command_delay + (k + 1) * guard.dt
            total += _people_breach(guard, row, here, there, time)
            offset = (there - situation.now.position) * unit(-situation.now.heading)
            unseen = norm(offset) + limits.radius - row.perceived.seen[sector_of(offset, RAYS)]
            total += 0.1 * max(unseen, 0.0) if norm(offset) > 0.02 * limits.radius else 0.0
    return total


@kernel
def _obstacle_breach(
    known: World, situation: Situation, here: complex, there: complex, margin: float
) -> float:
    """A robot that is already inside its margin may move, as long as it gets no nearer."""
    least = math.inf
    for i in range(len(situation.obstacles)):
        least = min(least, squared_gap(here, there, situation.obstacles[i]))
    breach = min(margin, situation.room) - math.sqrt(least) - 1e-9
    needed = min(margin, situation.mapped_room) - 1e-9
    if needed < 0.0 or not is_clear(known, here, there, needed):
        breach = max(breach, needed - clearance(known, here, there, max(needed, 0.0), 0))
    return max(breach, 0.0)


@kernel
def _people_breach(
    guard: Guard, row: Extended, here: complex, there: complex, time: float
) -> float:
    """Only closing on someone counts. A robot cannot keep people from walking into it."""
    total, velocity = 0.0, (there - here) / guard.dt
    for i in range(PEOPLE if guard.person_radius > 0.0 else 0):
        person = load(Person, row.perceived.people[i])
        if not person.present:
            break
        doubt = min(2.0 * person.position_error, guard.person_radius) + _UNSURE * time
        # They may walk on, or stop short.
        walked = person.position + person.velocity * time
        gap = math.sqrt(squared_gap(person.position, walked, there))
        shortfall = guard.limits.radius + guard.person_radius + doubt - gap
        if shortfall > 0.0:
            ahead = max(
                dot(velocity, direction(walked - there)),
                dot(velocity, direction(person.position - there)),
            )
            # The nearer they are, the less sure is their bearing.
            ahead += norm(velocity) * min(2.0 * person.position_error / max(gap, 1e-9), 2.0)
            total += shortfall * max(ahead - _HARMLESS, 0.0) * guard.dt
    return total
