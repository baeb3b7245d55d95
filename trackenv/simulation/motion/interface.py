"""What all kinds of generated motion share. Each kind is one module here, which has

- `State`, the record that it keeps between steps;
- an entry `begin(memory, cues, start)`, which says whether the start is a good one;
- an entry `move(memory, cues, robot)`, which gives the target's next pose.

`view(State, memory)` is its record. Only the kind in use is compiled.
"""

import functools
import importlib
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trackenv.compiled import address_of
from trackenv.compiled.records import example_of
from trackenv.compiled.streams import Stream
from trackenv.geometry.world import EXAMPLE_WORLD, World
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot
from trackenv.models.system import Model

Memory = NDArray[np.uint8]

PIVOT = math.pi / 2  # [rad/s] the fastest that a target turns


class MotionModel(NamedTuple):
    dt: float
    top_speed: float
    scale: float  # what a metre of the benchmark's motion measures here
    clearance: float  # kept from obstacles: `scale`, or less on a map too narrow for that


class Cues(NamedTuple):
    """What a target goes by."""

    stream: Stream  # its only source of chance
    motion: MotionModel
    model: Model
    world: World


class Mover(NamedTuple):
    """The addresses of one kind's entries."""

    begin: int
    move: int


def module_of(kind: str) -> Any:
    return importlib.import_module(f"{__package__}.{kind}")


@functools.cache
def mover_of(kind: str) -> Mover:
    module, memory, pose = module_of(kind), np.zeros(1, np.uint8), Pose(0j, 0.0)
    cues = Cues(example_of(Stream), example_of(MotionModel), example_of(Model), EXAMPLE_WORLD)
    return Mover(
        address_of(module.begin, memory, cues, pose),
        address_of(module.move, memory, cues, Robot(pose, 0.0)),
    )
