"""The robot's whole state as a vector, and the kernels that `Model` runs over batches of them.

It is x, y, heading and speed; then the turn rate, the body's own state and the head's angle; and
last the actions that have yet to take full effect, the latest first. Unused parts are left out.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trackenv.arrays import Floats
from trackenv.bodies.footprint import can_pass
from trackenv.bodies.motion import (
    action_size,
    apply_action,
    clipped,
    read_action,
    send_action,
    write_pending,
)
from trackenv.compiled import Records, entry, kernel, load, scratch, store
from trackenv.geometry.plane import Points
from trackenv.geometry.world import World
from trackenv.models import system
from trackenv.models.pose import Pose
from trackenv.models.robot import (
    PENDING,
    Controls,
    Internal,
    Robot,
    RobotLimits,
    Velocity,
    with_velocity,
    within_speed_limits,
)
from trackenv.models.sensor import Sensor, is_visible, sensor_pose
from trackenv.observation.row import write_robot

Flags = NDArray[np.bool_]

_SENT = PENDING + 1


class Columns(NamedTuple):
    """Where the parts of a state begin. One that is absent begins where the next does."""

    body: int
    pan: int
    pending: int


@kernel
def _read(limits: RobotLimits, at: Columns, state: Records[float]) -> Robot:
    further, first = scratch(float, 4), int(not limits.body.slides)
    for i in range(4):
        further[i] = state[at.body + i - first] if 0 <= i - first < at.pan - at.body else 0.0
    turn_rate, pan = state[4] if at.body > 4 else 0.0, state[at.pan] if limits.pan_rate else 0.0
    return Robot(
        _pose(state), state[3], turn_rate, further[0], Internal(further[1], further[2]), pan
    )


@kernel
def _write(limits: RobotLimits, at: Columns, robot: Robot, out: Records[float]) -> None:
    write_robot(out, robot)
    if at.body > 4:
        out[4] = robot.turn_rate
    further = robot.lateral_speed, robot.internal.first, robot.internal.second
    for i in range(at.pan - at.body):
        out[at.body + i] = further[i + int(not limits.body.slides)]
    if limits.pan_rate:
        out[at.pan] = robot.pan


@kernel
def _pose(state: Records[float]) -> Pose:
    return Pose(complex(state[0], state[1]), state[2])


@entry
def roll_out(
    models: Records[system.Model], at: Columns, states: Floats, plans: Floats, out: Floats
) -> None:
    limits, dt = load(RobotLimits, models[0].robot), models[0].dt
    sent, waiting = scratch(Controls, _SENT), states.shape[1] - at.pending
    for i in range(len(states)):
        robot = _read(limits, at, states[i])
        for k in range(waiting // action_size(limits)):
            store(sent[k], clipped(read_action(limits, states[i, at.pending :], k)))
        for k in range(plans.shape[1]):
            action = clipped(read_action(limits, plans[i, k], 0))
            if waiting:
                robot = send_action(limits, robot, action, sent, dt)
                write_pending(limits, sent, dt, out[i, k, at.pending :])
            else:
                robot = apply_action(limits, robot, action, dt)
            speed = within_speed_limits(limits, robot.speed)  # as the env does, whatever the body
            robot = with_velocity(robot, Velocity(speed, robot.turn_rate, robot.lateral_speed))
            _write(limits, at, robot, out[i, k])


@entry
def find_collisions(
    models: Records[system.Model],
    world: World,
    before: Floats,
    after: Floats,
    margin: float,
    out: Flags,
) -> None:
    limits = load(RobotLimits, models[0].robot)
    for i in range(len(out)):
        out[i] = not can_pass(limits, world, _pose(before[i]), _pose(after[i]), margin)


@entry
def find_visible(
    models: Records[system.Model], world: World, poses: Floats, points: Points, out: Flags
) -> None:
    """A pose is x, y, heading and the head's angle."""
    sensor = load(Sensor, models[0].sensor)
    for i in range(len(out)):
        camera = sensor_pose(sensor, _pose(poses[i]), poses[i, 3])
        out[i] = is_visible(sensor, world, camera, Pose(points[i], 0.0))
