"""Moving any robot: its body, its head, and the delay before an action takes effect."""

import math

from trackenv.bodies import DEFAULT, find_body
from trackenv.bodies.body import Body, BodyCall, compile_body, kernels_of
from trackenv.bodies.wheels import turning
from trackenv.compiled import Records, call, entry, kernel, load, pack, scratch, store
from trackenv.geometry.plane import clamp, wrap
from trackenv.models.pose import Pose
from trackenv.models.robot import (
    PENDING,
    CompiledBody,
    Controls,
    Robot,
    RobotLimits,
    Velocity,
    rolling,
    velocity_of,
    within_speed_limits,
)

# Planners take millions of steps, so the default body is compiled into its callers. Any other is
# called by its address, which spares compiling them again for each body.
_default_step, _default_action_for = kernels_of(find_body(DEFAULT))[:2]

_CRAWL = 0.02  # of the top speed


def with_body(limits: RobotLimits, body: Body) -> RobotLimits:
    """It compiles the body, if that has not been done."""
    if body == find_body(DEFAULT):
        return limits._replace(body=CompiledBody(is_euler=limits.max_turn_acceleration == 0))
    compiled = CompiledBody(*compile_body(body), len(body.actions), body.slides)
    is_euler, radius = _probe(pack(limits._replace(body=compiled)))
    return limits._replace(body=compiled._replace(is_euler=is_euler, turning_radius=radius))


@entry
def _probe(records: Records[RobotLimits]) -> tuple[bool, float]:
    limits, still = load(RobotLimits, records[0]), rolling(Pose(0j, 0.0), 0.0, 0.0)
    moved = apply_action(limits, still, Controls(1.0, 1.0, 1.0, 0.0), 0.1).pose.position
    return moved == 0j, _turning_radius(limits)


@kernel
def _turning_radius(limits: RobotLimits) -> float:
    """Found by trying, for a second: first on the spot, and then at a crawl."""
    for speed in (0.0, _CRAWL * limits.max_speed):
        robot = rolling(Pose(0j, 0.0), speed, 0.0)
        for _ in range(10):
            robot = step_towards(limits, robot, Velocity(speed, limits.max_turn_rate, 0.0), 0.1)
        if robot.turn_rate > 1e-6:
            return abs(robot.speed) / robot.turn_rate if speed else 0.0
    return math.inf


@kernel
def apply_action(limits: RobotLimits, robot: Robot, action: Controls, dt: float) -> Robot:
    """The robot `dt` later, with no delay and no noise."""
    if limits.body.step:
        arguments = _arguments(limits, robot, dt, scratch(BodyCall, 1)[0])
        store(arguments.action, action)
        robot = call(limits.body.step, Robot, (arguments,))
    else:
        robot = _default_step(limits, robot, action, dt)
    return with_head_turned(limits, robot, action.pan, dt) if limits.pan_rate else robot


@kernel
def with_head_turned(limits: RobotLimits, robot: Robot, share: float, dt: float) -> Robot:
    """At this `share` of its top rate, for `dt`."""
    pan = robot.pan + share * limits.pan_rate * dt
    pan = clamp(pan, -limits.pan_limit, limits.pan_limit) if limits.pan_limit else wrap(pan)
    return Robot(robot.pose, robot.speed, robot.turn_rate, robot.lateral_speed, robot.internal, pan)


@kernel
def action_for(limits: RobotLimits, robot: Robot, wanted: Velocity, dt: float) -> Controls:
    """The action that comes nearest to a velocity within `dt`. The head stays as it is."""
    if limits.body.action_for:
        arguments = _arguments(limits, robot, dt, scratch(BodyCall, 1)[0])
        store(arguments.velocity, wanted)
        return clipped(call(limits.body.action_for, Controls, (arguments,)))
    return clipped(_default_action_for(limits, robot, wanted, dt))


@kernel
def _arguments(limits: RobotLimits, robot: Robot, dt: float, out: BodyCall) -> BodyCall:
    store(out.limits, limits)
    store(out.robot, robot)
    out.dt = dt
    return out


@kernel
def step_towards(limits: RobotLimits, robot: Robot, wanted: Velocity, dt: float) -> Robot:
    if limits.body.step:
        return apply_action(limits, robot, action_for(limits, robot, wanted, dt), dt)
    return _default_step(limits, robot, clipped(_default_action_for(limits, robot, wanted, dt)), dt)


@kernel
def make_reachable(limits: RobotLimits, robot: Robot, plan: Records[Velocity], dt: float) -> None:
    """Replace each velocity of a plan with the one that `step_towards` reaches from the last.

    For the default body that is plain clipping, which spares working out the path.
    """
    speed, turn_rate, most = robot.speed, robot.turn_rate, limits.max_turn_rate
    for k in range(len(plan)):
        if limits.body.step:
            robot = step_towards(limits, robot, load(Velocity, plan[k]), dt)
            store(plan[k], velocity_of(robot))
        else:
            change = clamp(
                plan[k].speed - speed, -limits.max_braking * dt, limits.max_acceleration * dt
            )
            speed = within_speed_limits(limits, speed + change)
            turn_rate = turning(turn_rate, clamp(plan[k].turn_rate, -most, most), limits, dt)[1]
            store(plan[k], Velocity(speed, turn_rate, 0.0))


@kernel
def panning_to(
    limits: RobotLimits, robot: Robot, action: Controls, pan: float, dt: float
) -> Controls:
    """The action, with the head's rate that comes nearest to the angle `pan` within `dt`."""
    if limits.pan_rate == 0.0:
        return action
    turn = wrap(pan - robot.pan)
    if limits.pan_limit:  # It cannot take the short way through its stops.
        turn = clamp(wrap(pan), -limits.pan_limit, limits.pan_limit) - robot.pan
    rate = clamp(turn / (limits.pan_rate * dt), -1.0, 1.0)
    return Controls(action.turn, action.throttle, action.lateral, rate)


@kernel
def clipped(action: Controls) -> Controls:
    turn, throttle, lateral, pan = action
    return Controls(
        clamp(turn, -1.0, 1.0),
        clamp(throttle, -1.0, 1.0),
        clamp(lateral, -1.0, 1.0),
        clamp(pan, -1.0, 1.0),
    )


@kernel
def action_size(limits: RobotLimits) -> int:
    return limits.body.actions + (limits.pan_rate > 0.0)


@kernel
def read_action(limits: RobotLimits, numbers: Records[float], k: int) -> Controls:
    """Number k of a run of actions as users write them: the body's parts, and then the head's."""
    start, own = k * action_size(limits), limits.body.actions
    return Controls(
        numbers[start],
        numbers[start + 1],
        numbers[start + 2] if own > 2 else 0.0,
        numbers[start + own] if limits.pan_rate > 0.0 else 0.0,
    )


@kernel
def write_action(limits: RobotLimits, action: Controls, out: Records[float], k: int) -> None:
    """The inverse of `read_action`."""
    start, own = k * action_size(limits), limits.body.actions
    out[start], out[start + 1] = action.turn, action.throttle
    if own > 2:
        out[start + 2] = action.lateral
    if limits.pan_rate > 0.0:
        out[start + own] = action.pan


@kernel
def delay_in_steps(limits: RobotLimits, dt: float) -> tuple[int, float]:
    """The whole steps of the command delay, and the seconds that are left over."""
    whole = math.floor(limits.command_delay / dt + 1e-9)
    rest = limits.command_delay - whole * dt
    return whole, rest if rest > 1e-9 else 0.0


@kernel
def send_action(
    limits: RobotLimits, robot: Robot, action: Controls, sent: Records[Controls], dt: float
) -> Robot:
    """The robot a time step later. `sent` keeps `PENDING` + 1 actions, the latest first."""
    for k in range(PENDING, 0, -1):
        sent[k] = sent[k - 1]
    store(sent[0], action)
    whole, rest = delay_in_steps(limits, dt)
    for k in range(whole + (rest > 0.0), whole - 1, -1):
        span = rest if k > whole else dt - rest
        robot = apply_action(limits, robot, load(Controls, sent[k]), span)
    return robot


@kernel
def write_pending(
    limits: RobotLimits, sent: Records[Controls], dt: float, out: Records[float]
) -> None:
    """Those of the actions `sent` that have yet to take full effect, and then zeros."""
    whole, rest = delay_in_steps(limits, dt)
    for i in range(len(out)):
        out[i] = 0.0
    for k in range(whole + (rest > 0.0)):
        write_action(limits, load(Controls, sent[k]), out, k)


@kernel
def after_delay(limits: RobotLimits, robot: Robot, pending: Records[float], dt: float) -> Robot:
    """Where the robot will be when the next action takes effect. `pending` has the latest first."""
    whole, rest = delay_in_steps(limits, dt)
    for k in range(whole - (rest == 0.0), -1, -1):
        span = rest if k == whole else dt
        robot = apply_action(limits, robot, read_action(limits, pending, k), span)
    return robot
