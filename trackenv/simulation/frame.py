"""One episode's memory as the step kernel and its parts see it."""

from typing import NamedTuple

import numpy as np

from trackenv.arrays import Floats
from trackenv.compiled import Records, array_at, inlined
from trackenv.compiled.records import example_of
from trackenv.geometry.plane import Box
from trackenv.geometry.world import EXAMPLE_WORLD, World
from trackenv.simulation.motion.interface import Figure, Memory
from trackenv.simulation.state import Arena, Episode

_FAR = 1e9  # [m]


class Frame(NamedTuple):
    """All that one episode's step reads and writes."""

    arena: Arena
    episode: Episode
    world: World
    base: int  # the address of the episode's own memory
    row: Floats


def example_frame() -> Frame:
    """To show `address_of` the type."""
    return Frame(example_of(Arena), example_of(Episode), EXAMPLE_WORLD, 0, np.zeros(0))


@inlined
def figures_of(frame: Frame) -> Records[Figure]:
    return array_at(Figure, frame.arena.figures, frame.base)  # type: ignore[no-any-return]


@inlined
def lattice_of(frame: Frame) -> Memory:
    if frame.arena.draw_map:
        return array_at(np.uint8, frame.arena.own_lattice, frame.base)  # type: ignore[no-any-return]
    return array_at(np.uint8, frame.arena.lattice, 0)  # type: ignore[no-any-return]


@inlined
def known_world(frame: Frame) -> World:
    """The map that agents are given."""
    world, count = frame.world, frame.arena.known_nodes
    bounds = world.bounds if count else Box(-_FAR, -_FAR, _FAR, _FAR)
    return World(world.nodes[:count], world.points, world.normals, bounds)
