"""The state of the simulated sensors, and the recent past, which late messages are about."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from trackenv.compiled import Record, Records, array_at, inlined, kernel, load, store
from trackenv.geometry.plane import wrap
from trackenv.models.pose import Pose
from trackenv.models.robot import PENDING
from trackenv.models.sensor import Sensor, sensor_pose
from trackenv.simulation.context import StepContext, people_of
from trackenv.simulation.motion.interface import TruePerson
from trackenv.simulation.state import Drift

HISTORY = PENDING + 2  # steps that are kept, for messages that are still on their way


class Poses(NamedTuple):
    true: Pose
    believed: Pose


class Equipment(Record):
    pose_error: Pose  # the localiser's
    poses: Annotated[Records[Poses], HISTORY]
    pans: Annotated[Records[float], HISTORY]  # of the head
    next_frame: int  # the step whose camera frame arrives next
    frame_due: int  # and the step at which it does
    next_turn: int  # of a spinning scanner: the first that has not been delivered
    drift: Drift  # as drawn for this episode
    lookalike_seed: np.uint64
    perceiving: bool  # false until perception has begun


@inlined
def equipment_of(context: StepContext) -> Equipment:
    return array_at(Equipment, context.arena.equipment, context.base)[0]  # type: ignore[no-any-return]


@inlined
def people_at(context: StepContext, step: int) -> Records[TruePerson]:
    count, slot = context.arena.people.length, step % HISTORY
    past = array_at(TruePerson, context.arena.past_people, context.base)
    return past[slot * count : (slot + 1) * count]  # type: ignore[no-any-return]


@kernel
def remember_step(context: StepContext, poses: Poses) -> None:
    step, people = context.episode.step, people_of(context)
    store(equipment_of(context).poses[step % HISTORY], poses)
    equipment_of(context).pans[step % HISTORY] = context.episode.robot.pan
    past = people_at(context, step)
    for i in range(len(people)):
        past[i] = people[i]


@kernel
def kept_step(context: StepContext, step: int) -> int:
    """The nearest step that is kept. Before the first, everything stood still."""
    return min(max(step, 0, context.episode.step - HISTORY + 1), context.episode.step)


@kernel
def poses_at(context: StepContext, step: float) -> Poses:
    """Interpolated linearly between whole steps."""
    kept, whole = equipment_of(context).poses, math.floor(step)
    a = load(Poses, kept[kept_step(context, whole) % HISTORY])
    b = load(Poses, kept[kept_step(context, whole + 1) % HISTORY])
    fraction = step - whole
    return Poses(_between(a.true, b.true, fraction), _between(a.believed, b.believed, fraction))


@kernel
def camera_at(context: StepContext, step: int, robot: Pose) -> Pose:
    """The camera's pose on a robot at this one, as the head was turned in that step."""
    sensor = load(Sensor, context.episode.rules.model.sensor)
    return sensor_pose(sensor, robot, equipment_of(context).pans[step % HISTORY])


@kernel
def _between(a: Pose, b: Pose, fraction: float) -> Pose:
    heading = wrap(a.heading + fraction * wrap(b.heading - a.heading))
    return Pose(a.position + fraction * (b.position - a.position), heading)
