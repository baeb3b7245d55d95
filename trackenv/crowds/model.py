"""`CrowdModel`: each person's next velocity, as one plain function."""

import functools
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np

from trackenv.arrays import Floats
from trackenv.compiled import Record, Records, entry, load
from trackenv.compiled.records import example_of
from trackenv.parts.compiling import address_for, compiled
from trackenv.parts.faults import Contract
from trackenv.parts.part import Part

DEFAULT = "orca"
MOST_OTHERS, MOST_WALLS = 10, 12


class Person(NamedTuple):
    x: float
    y: float
    vx: float
    vy: float
    radius: float
    wanted_vx: float  # along their route, or zero in a pause
    wanted_vy: float
    max_speed: float
    heeds_robot: int  # 1 or 0
    scale: float  # `target.motion_scale`, which multiplies a model's lengths


class Mover(NamedTuple):
    x: float
    y: float
    vx: float
    vy: float
    radius: float


class CrowdModel(Part):
    """How the other people walk. The env gives them routes, and keeps them out of solid things.

    Args:
        velocity: `velocity(person, others, walls, robot, dt)` gives the next `(vx, vy)`. `person`
            and `robot` have `x`, `y`, `vx`, `vy` and `radius`, and `person` also has `wanted_vx`,
            `wanted_vy`, `max_speed`, `heeds_robot` and `scale`. `others` has a row of the first
            five for each neighbour, and `walls` the nearest point of each obstacle close by.
    """

    SETTING = "crowd.model"
    BUILT_IN: ClassVar = {
        name: f"{__package__}.{name.replace('-', '_')}:MODEL" for name in (DEFAULT, "social-force")
    }

    def __init__(self, velocity: Callable[[Person, Floats, Floats, Mover, float], Any]) -> None:
        self.velocity = self._plain("velocity", velocity)


class Surroundings(Record):
    """The arguments of a crowd model's entry."""

    person: Person
    robot: Mover
    dt: float
    other_count: int
    wall_count: int
    others: Annotated[Records[Records[float]], MOST_OTHERS, 5]
    walls: Annotated[Records[Records[float]], MOST_WALLS, 2]


class GroundVelocity(NamedTuple):
    value: complex


@functools.cache
def compile_crowd(model: CrowdModel) -> int:
    """The address of its entry, or 0 for the default, which is inlined."""
    if model == CrowdModel.find(DEFAULT):
        return 0
    person = Person(0.0, 0.0, 0.9, 0.1, 0.25, 1.0, 0.2, 1.4, 1, 0.4)
    others, robot = np.array([[1.0, 0.3, -1.0, 0.1, 0.25]]), Mover(-1.0, 0.2, 0.5, 0.1, 0.2)
    example = person, others, np.array([[0.1, 0.6]]), robot, 0.1
    contract = Contract(model, model.velocity, ("vx", "vy"), example)
    own = compiled(contract)

    @entry
    def velocity_entry(near: Surroundings) -> GroundVelocity:
        others, walls = near.others[: near.other_count], near.walls[: near.wall_count]
        vx, vy = own(load(Person, near.person), others, walls, load(Mover, near.robot), near.dt)
        return GroundVelocity(complex(vx, vy))

    return address_for(contract, velocity_entry, example_of(Surroundings))
