"""`state()`: the truth as one vector in the robot's frame, in metres and seconds."""

import math
from typing import Annotated, NamedTuple

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from trackenv.arrays import Floats
from trackenv.compiled import Record, Records, entry, kernel, load, scratch, store, view
from trackenv.compiled.records import dtype_of
from trackenv.geometry.plane import norm, unit
from trackenv.geometry.rays import RAYS, cast_rays
from trackenv.models.pose import Pose
from trackenv.simulation.context import StepContext, context_in, people_of
from trackenv.simulation.motion.interface import Memory
from trackenv.simulation.outcome import OUTCOME_WIDTH, StepOutcome
from trackenv.simulation.state import Episode, Variants

_NEAREST = 12


class Bystander(NamedTuple):
    position: complex
    velocity: complex
    present: float


class TrueState(Record):
    speed: float
    turn_rate: float
    acceleration: float
    elapsed: float  # the share of the episode
    unseen: float  # the share of `max_lost_steps`
    visible: float
    target: complex
    target_velocity: complex
    estimate_error: complex  # from the target to the observation's `target_mean`
    rays: Annotated[Records[float], RAYS]  # to all obstacles, also those that no map shows
    people: Annotated[Records[Bystander], _NEAREST]  # the nearest first, hidden or not


SIZE = dtype_of(TrueState).itemsize // 8


def state_space() -> gym.spaces.Box:
    return gym.spaces.Box(-np.inf, np.inf, (SIZE,), np.float32)


@entry
def write_states(
    variations: Records[Variants],
    episodes: Records[Episode],
    memory: Memory,
    rows: Floats,
    out: NDArray[np.float32],
) -> None:
    numbers = scratch(float, SIZE)
    for i in range(len(episodes)):
        _write(view(TrueState, numbers), context_in(variations, episodes[i], memory[i], rows[i]))
        for j in range(SIZE):
            out[i, j] = numbers[j]


@kernel
def _write(out: TrueState, context: StepContext) -> None:
    episode, rules, row = context.episode, context.episode.rules, context.row
    here, heading = load(Pose, episode.robot.pose)
    back = unit(-heading)
    out.speed, out.turn_rate = episode.robot.speed, episode.robot.turn_rate
    out.acceleration, out.elapsed = episode.acceleration, episode.step / rules.steps
    out.unseen = episode.steps_unseen / rules.max_lost_steps
    out.visible = view(StepOutcome, row[len(row) - OUTCOME_WIDTH :]).visible
    out.target = (episode.target.position - here) * back
    out.target_velocity = episode.target_velocity * back
    # The estimate is in the frame of the pose that the robot believes, with which a row begins.
    estimate = episode.estimate.belief.mean.position - complex(row[0], row[1])
    out.estimate_error = estimate * unit(-row[2]) - out.target
    cast_rays(context.world, here, back.conjugate(), rules.model.sensor.max_range, out.rays)
    distances, people = scratch(float, _NEAREST), people_of(context)
    for k in range(_NEAREST):
        distances[k] = math.inf
        store(out.people[k], Bystander(0j, 0j, 0.0))
    for i in range(1, len(people)):
        offset, k = (people[i].position - here) * back, _NEAREST - 1
        if people[i].radius > 0.0 and norm(offset) < distances[k]:
            while k > 0 and distances[k - 1] > norm(offset):
                distances[k], out.people[k], k = distances[k - 1], out.people[k - 1], k - 1
            distances[k] = norm(offset)
            store(out.people[k], Bystander(offset, people[i].velocity * back, 1.0))
