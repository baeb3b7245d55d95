"""`Body`: a kind of robot, as two plain functions, and how kernels come to call them."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

from trackenv.compiled import Record, entry, kernel, load
from trackenv.compiled.records import example_of
from trackenv.errors import ParameterError
from trackenv.geometry.plane import wrap
from trackenv.models.pose import Pose
from trackenv.models.robot import Controls, Internal, Robot, RobotLimits, Velocity
from trackenv.parts.compiling import address_for, compiled
from trackenv.parts.faults import Contract
from trackenv.parts.part import Part

DEFAULT = "unicycle"
LATERAL_SPEED = "lateral_speed"
MOST_ACTIONS, MOST_STATES = 3, 1 + len(Internal._fields)

Numbers = tuple[float, ...]


class Body(Part):
    """How a robot moves. Its functions are compiled.

    A state is `(x, y, heading, speed, turn_rate)` and then the further state. `robot` has the
    scenario's limits, such as `robot.max_speed`.

    Args:
        step: `step(state, action, robot, dt)` gives the state `dt` later.
        action_for: `action_for(state, velocity, robot, dt)` gives the action that comes nearest to
            `velocity.speed`, `.turn_rate` and `.lateral_speed` within `dt`. It is clipped.
        actions: The names of two or three numbers from −1 to 1. The first turns the robot, and the
            second drives it.
        state: The names of the further state, which is `obs["body"]`. A body that moves sideways
            begins it with `"lateral_speed"`. Two more numbers may follow, which start at zero.
    """

    SETTING = "robot.body"
    BUILT_IN: ClassVar = {
        name: f"{__package__}.{name}:BODY" for name in (DEFAULT, "holonomic", "car")
    }

    def __init__(
        self,
        step: Callable[[Numbers, Numbers, RobotLimits, float], Any],
        action_for: Callable[[Numbers, Velocity, RobotLimits, float], Any],
        actions: Sequence[str] = ("turn", "throttle"),
        state: Sequence[str] = (),
    ) -> None:
        self.step = self._plain("step", step)
        self.action_for = self._plain("action_for", action_for)
        self.actions, self.state = tuple(actions), tuple(state)
        self.slides = self.state[:1] == (LATERAL_SPEED,)
        if not 2 <= len(self.actions) <= MOST_ACTIONS:
            raise ParameterError(f"a body takes 2 or {MOST_ACTIONS} actions, not {actions!r}")
        if len(self.state) - self.slides >= MOST_STATES or LATERAL_SPEED in self.state[1:]:
            raise ParameterError(
                f"a body's state is {LATERAL_SPEED!r}, if it has one, and then at most "
                f"{MOST_STATES - 1} numbers, not {state!r}"
            )


class BodyCall(Record):
    """The arguments of a body's entries. As one record they have the same type for any caller."""

    limits: RobotLimits
    robot: Robot
    action: Controls
    velocity: Velocity
    dt: float


class BodyKernels(NamedTuple):
    step: Callable[[RobotLimits, Robot, Controls, float], Robot]
    action_for: Callable[[RobotLimits, Robot, Velocity, float], Controls]
    step_entry: Callable[[BodyCall], Robot]
    action_for_entry: Callable[[BodyCall], Controls]


@functools.cache
def compile_body(body: Body) -> tuple[int, int]:
    """The addresses of its two entries."""
    (step, action_for), own, call = _contracts(body), kernels_of(body), example_of(BodyCall)
    return (
        address_for(step, own.step_entry, call),
        address_for(action_for, own.action_for_entry, call),
    )


def _contracts(body: Body) -> tuple[Contract, Contract]:
    names = "x", "y", "heading", "speed", "turn_rate", *body.state
    state, action = (0.5,) * len(names), (0.5,) * len(body.actions)
    limits = RobotLimits(1.0, 1.0, 1.0, 1.0, 0.2, 0.5, 2.0, wheelbase=0.3, max_steering=0.6)
    return (
        Contract(body, body.step, names, (state, action, limits, 0.1)),
        Contract(body, body.action_for, body.actions, (state, Velocity(0.6, 0.4), limits, 0.1)),
    )


@functools.cache
def kernels_of(body: Body) -> BodyKernels:
    """Its functions, between the tuples that they work on and a `Robot`."""
    own_step, own_action_for = map(compiled, _contracts(body))
    actions, first = len(body.actions), int(not body.slides)
    stop, before = first + len(body.state), (0.0,) * first

    @kernel
    def state_of(robot: Robot) -> Numbers:
        (position, heading), (a, b) = robot.pose, robot.internal
        usual = position.real, position.imag, heading, robot.speed, robot.turn_rate
        return usual + (robot.lateral_speed, a, b)[first:stop]

    @kernel
    def step(limits: RobotLimits, robot: Robot, action: Controls, dt: float) -> Robot:
        given = (action.turn, action.throttle, action.lateral)[:actions]
        new = own_step(state_of(robot), given, limits, dt)
        pose = Pose(complex(new[0], new[1]), wrap(new[2]))
        further = before + new[5:] + (0.0, 0.0, 0.0)
        internal = Internal(further[1], further[2])
        return Robot(pose, new[3], new[4], further[0], internal, robot.pan)

    @kernel
    def action_for(limits: RobotLimits, robot: Robot, wanted: Velocity, dt: float) -> Controls:
        action = own_action_for(state_of(robot), wanted, limits, dt) + (0.0,)  # noqa: RUF005
        return Controls(action[0], action[1], action[2], 0.0)

    @entry
    def step_entry(call: BodyCall) -> Robot:
        limits, robot = load(RobotLimits, call.limits), load(Robot, call.robot)
        return step(limits, robot, load(Controls, call.action), call.dt)

    @entry
    def action_for_entry(call: BodyCall) -> Controls:
        limits, robot = load(RobotLimits, call.limits), load(Robot, call.robot)
        return action_for(limits, robot, load(Velocity, call.velocity), call.dt)

    return BodyKernels(step, action_for, step_entry, action_for_entry)
