"""How targets move in general: they cruise, bend, swerve, change speed, and stop to turn.

Lengths are in the target's strides at top speed, so that the prior scales with the scenario. Its
fastest turn and its acceleration are those of the generated targets, which flatters it on them.
An evader runs in arcs, and prefers those that give cover. So does the built-in one, which this
prior therefore knows better than it would know another.
"""

import math
from typing import NamedTuple

from trackenv.compiled import kernel
from trackenv.compiled.streams import Stream, normal_pair, uniform
from trackenv.geometry.plane import clamp, unit, within
from trackenv.geometry.world import World, in_line_of_sight, is_clear
from trackenv.models.pose import Pose, Twist, euler_step
from trackenv.models.system import Model

FASTEST_TURN = math.pi / 2  # [rad/s]
EVENTS = 6
KEEP, HALT, SWERVE, BEND, NEW_SPEED, EVADE = range(EVENTS)  # An evader has the last in every step.

_LOOKAHEAD = 2.0  # steps
# Of an evader:
_SPEED_GAIN = 0.85  # the share of the way to top speed that it gains in a step
_REPLANNING = 0.7  # the probability that it weighs other arcs in a step
_OTHER_ARCS = 2
_STICKINESS = -0.5, 2.0  # what its present arc is worth to it beyond the cover, in steps
_ARC = 9  # steps
_TURN_DECAY = 0.9  # of the turn rate in each of them
_WALL_GAP = -0.3, 0.6  # strides from a wall at which it stops; none if negative


class EventRates(NamedTuple):
    """The probability of each event in a step."""

    halt: float
    swerve: float
    bend: float
    new_speed: float


class Intent(NamedTuple):
    """The hidden part of a target's state."""

    speed: float
    cruise: float  # the speed that it returns to
    turn_rate: float
    turned: float  # [rad] so far in a turn on the spot, or 0
    event: int  # what began in the last step


@kernel
def any_intent(model: Model, stream: Stream) -> Intent:
    speed = model.target_speed * max(uniform(stream, -0.15, 1.0), 0.0)
    return Intent(speed, speed, 0.0, 0.0, KEEP)


@kernel
def next_move(
    model: Model, rates: EventRates, world: World, stream: Stream, pose: Pose, intent: Intent
) -> tuple[Twist, Intent]:
    """A random control for the next step, which never takes the target through a wall."""
    top, most = model.target_speed, FASTEST_TURN * model.dt
    if intent.turned != 0.0:
        return _turn_on_the_spot(model, world, stream, pose, intent, 0.0)

    cruise, turn_rate, event = intent.cruise, intent.turn_rate, _draw_event(rates, stream)
    if event == BEND:
        cruise = clamp(cruise + normal_pair(stream, (0.13 * top) ** 2, 0.0).real, 0.0, top)
        turn_rate = uniform(stream, -1.0, 1.0) * cruise / top * (uniform(stream, 0.0, 1.0) < 0.7)
    elif event == NEW_SPEED:
        cruise = any_intent(model, stream).cruise
    speed = min(cruise, intent.speed + top / 3.0)
    stride_speed, turn = speed, turn_rate * model.dt
    if event == HALT or event == SWERVE:  # noqa: SIM109
        stride_speed, turn_rate = speed * min(uniform(stream, 0.0, 1.3), 1.0), 0.0
        turn = uniform(stream, -most, most)

    there = pose.position + stride_speed * model.dt * unit(pose.heading)
    if not _is_open(world, pose.position, there):
        there, stride_speed, event = pose.position, 0.0, HALT
    if event == HALT:
        halted = Intent(0.0, cruise, 0.0, math.copysign(1e-9, turn), HALT)
        return _turn_on_the_spot(
            model, world, stream, Pose(there, pose.heading), halted, stride_speed
        )
    turn += _detour(model, world, Pose(there, pose.heading + turn), speed, stream)
    control = Twist(complex(stride_speed), clamp(turn, -most, most) / model.dt)
    return control, Intent(speed, cruise, turn_rate, 0.0, event)


@kernel
def _draw_event(rates: EventRates, stream: Stream) -> int:
    draw = uniform(stream, 0.0, 1.0)
    for i in range(len(rates)):
        draw -= rates[i]
        if draw < 0.0:
            return i + 1
    return KEEP


@kernel
def _is_open(world: World, here: complex, there: complex) -> bool:
    # An estimate that noise has put inside a wall must be able to leave it.
    return is_clear(world, here, there, 0.0) or not (
        within(world.bounds, here) and in_line_of_sight(world, here, here)
    )


@kernel
def _turn_on_the_spot(
    model: Model, world: World, stream: Stream, pose: Pose, intent: Intent, stride_speed: float
) -> tuple[Twist, Intent]:
    """Turn towards a heading that is drawn anew in each step, and that favours room to go."""
    most, side, left = FASTEST_TURN * model.dt, math.copysign(1.0, intent.turned), 0.0
    for _ in range(3):
        left = uniform(stream, 0.0, max(math.pi - abs(intent.turned), 0.3 * most))
        run = uniform(stream, 0.0, 25.0 * model.target_speed * model.dt)
        if within(world.bounds, pose.position + run * unit(pose.heading + side * left)):
            break
    control = Twist(complex(stride_speed), side * min(left, most) / model.dt)
    if left > most:
        return control, Intent(0.0, intent.cruise, 0.0, intent.turned + side * most, _once(intent))
    cruise = intent.cruise + uniform(stream, 0.0, 1.0) * (
        model.target_speed * uniform(stream, 0.3, 1.0) - intent.cruise
    )
    return control, Intent(0.0, cruise, 0.0, 0.0, _once(intent))


@kernel
def _once(intent: Intent) -> int:
    """A halt counts as an event only in its first step."""
    return HALT if abs(intent.turned) < 1e-6 else KEEP


@kernel
def _detour(model: Model, world: World, pose: Pose, speed: float, stream: Stream) -> float:
    """The least further turn [rad] that leaves the way ahead open."""
    reach, room = _LOOKAHEAD * speed * model.dt, 0.3 * speed * model.dt
    side = math.copysign(0.3, uniform(stream, -1.0, 1.0))
    for i in range(7):
        turn = side * ((i + 1) // 2) * (1.0 if i % 2 else -1.0)
        along = reach * unit(pose.heading + turn)
        if is_clear(world, pose.position + 0.5 * along, pose.position + along, room):
            return turn
    return 0.0


@kernel
def evasive_move(
    model: Model, world: World, stream: Stream, pose: Pose, intent: Intent, robot: complex
) -> tuple[Twist, Intent]:
    """A random control for the next step, of a target that expects the robot at `robot`."""
    top, turn_rate = model.target_speed, intent.turn_rate
    if uniform(stream, 0.0, 1.0) < _REPLANNING:
        most = _cover(model, world, pose, turn_rate, robot) + uniform(
            stream, _STICKINESS[0], _STICKINESS[1]
        )
        for _ in range(_OTHER_ARCS):
            other = FASTEST_TURN * clamp(normal_pair(stream, 0.7, 0.0).real, -1.0, 1.0)
            cover = _cover(model, world, pose, other, robot)
            if cover > most:
                turn_rate, most = other, cover
    cruise = intent.cruise + _SPEED_GAIN * (top - intent.cruise)
    there = pose.position + cruise * model.dt * unit(pose.heading)
    gap = max(uniform(stream, _WALL_GAP[0], _WALL_GAP[1]), 0.0) * top * model.dt
    free = _is_open(world, pose.position, there) and is_clear(world, there, there, gap)
    if not free and abs(turn_rate) < 0.5 * FASTEST_TURN:
        turn_rate = math.copysign(FASTEST_TURN, uniform(stream, -1.0, 1.0))
    speed = cruise if free else 0.0
    return Twist(complex(speed), turn_rate), Intent(speed, cruise, turn_rate, 0.0, EVADE)


@kernel
def _cover(model: Model, world: World, pose: Pose, turn_rate: float, robot: complex) -> float:
    """Of an arc that eases off: the steps on it that are hidden, less those lost to a wall."""
    cover = 0.0
    for k in range(_ARC):
        after = euler_step(pose, Twist(complex(model.target_speed), turn_rate), model.dt)
        if k and not in_line_of_sight(world, pose.position, after.position):
            return cover - (_ARC - k)
        cover += k > 0 and not in_line_of_sight(world, robot, after.position)
        pose, turn_rate = after, _TURN_DECAY * turn_rate
    return cover
