"""What all kinds of generated motion share. Each kind is one module here, which has

- `State`, the record that it keeps between steps;
- an entry `begin(memory, inputs, start)`, which says whether the start is a good one;
- an entry `move(memory, inputs, robot)`, which gives the target's next pose.

`view(State, memory)` is its record. Only the kind in use is compiled.
"""

import functools
import importlib
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trackenv.compiled import Records, address_of, kernel, store, zeros
from trackenv.compiled.records import example_of
from trackenv.compiled.streams import Stream
from trackenv.geometry.plane import norm
from trackenv.geometry.world import EXAMPLE_WORLD, World
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot
from trackenv.models.system import Model

Memory = NDArray[np.uint8]

MAX_TURN_RATE = math.pi / 2  # [rad/s] of any generated target


class MotionModel(NamedTuple):
    dt: float
    top_speed: float
    scale: float  # `target.motion_scale`, which multiplies the lengths in these modules
    clearance: float  # kept from obstacles: `scale`, or less on a map too narrow for that
    radius: float = 0.0  # of the walker's body


class TruePerson(NamedTuple):
    """A person's true state."""

    position: complex
    velocity: complex
    radius: float  # 0 for nobody, and for a target with no body
    walked: float  # [m] so far, which sets the swing of their legs


class MotionInputs(NamedTuple):
    """All that a motion may read."""

    stream: Stream  # its only source of random numbers
    motion: MotionModel
    model: Model
    world: World
    grid: NDArray[np.uint8]  # the cells of a `ClearanceGrid`; empty unless somebody walks
    others: Records[TruePerson]  # everybody, the target first


class MotionEntries(NamedTuple):
    """The addresses of one kind's entries."""

    begin: int
    move: int


def module_of(kind: str) -> Any:
    return importlib.import_module(f"{__package__}.{kind}")


def example_inputs() -> MotionInputs:
    """A blank, from which `address_of` takes the type."""
    records = (example_of(layout) for layout in (Stream, MotionModel, Model))
    return MotionInputs._make(
        (*records, EXAMPLE_WORLD, np.zeros(1, np.uint8), zeros(TruePerson, 0))
    )


@functools.cache
def entries_of(kind: str) -> MotionEntries:
    module, inputs = module_of(kind), example_inputs()
    memory, pose = np.zeros(1, np.uint8), Pose(0j, 0.0)
    return MotionEntries(
        address_of(module.begin, memory, inputs, pose),
        address_of(module.move, memory, inputs, Robot(pose, 0.0)),
    )


@kernel
def move_person(
    person: TruePerson, position: complex, radius: float, dt: float, first: bool
) -> None:
    """Move a person, and update their velocity. A position of NaN removes them."""
    if math.isnan(position.real):
        store(person, TruePerson(0j, 0j, 0.0, 0.0))
    elif first or (person.radius == 0.0 and radius > 0.0):
        store(person, TruePerson(position, 0j, radius, 0.0))
    else:
        step = position - person.position
        store(person, TruePerson(position, step / dt, radius, person.walked + norm(step)))
