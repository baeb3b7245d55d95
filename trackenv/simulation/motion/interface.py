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

from trackenv.compiled import Records, address_of, kernel, store, zeros
from trackenv.compiled.records import example_of
from trackenv.compiled.streams import Stream
from trackenv.geometry.plane import norm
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
    radius: float = 0.0  # of the walker's body


class Figure(NamedTuple):
    """Someone, as they truly are."""

    position: complex
    velocity: complex
    radius: float  # 0 for nobody, and for a target with no body
    walked: float  # [m] so far, which sets the swing of their legs


class Cues(NamedTuple):
    """What a target goes by."""

    stream: Stream  # its only source of chance
    motion: MotionModel
    model: Model
    world: World
    lattice: NDArray[np.uint8]  # its room; empty unless somebody walks
    others: Records[Figure]


class Mover(NamedTuple):
    """The addresses of one kind's entries."""

    begin: int
    move: int


def module_of(kind: str) -> Any:
    return importlib.import_module(f"{__package__}.{kind}")


def example_cues() -> Cues:
    """To show `address_of` the type."""
    records = (example_of(layout) for layout in (Stream, MotionModel, Model))
    return Cues._make((*records, EXAMPLE_WORLD, np.zeros(1, np.uint8), zeros(Figure, 0)))


@functools.cache
def mover_of(kind: str) -> Mover:
    module, memory, pose, cues = (
        module_of(kind),
        np.zeros(1, np.uint8),
        Pose(0j, 0.0),
        example_cues(),
    )
    return Mover(
        address_of(module.begin, memory, cues, pose),
        address_of(module.move, memory, cues, Robot(pose, 0.0)),
    )


@kernel
def place(figure: Figure, position: complex, radius: float, dt: float, first: bool) -> None:
    """Move a figure. NaN takes it away."""
    if math.isnan(position.real):
        store(figure, Figure(0j, 0j, 0.0, 0.0))
    elif first or (figure.radius == 0.0 and radius > 0.0):
        store(figure, Figure(position, 0j, radius, 0.0))
    else:
        step = position - figure.position
        store(figure, Figure(position, step / dt, radius, figure.walked + norm(step)))
