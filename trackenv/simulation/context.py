"""One episode's memory as the step kernel and its parts see it."""

from typing import NamedTuple

import numpy as np

from trackenv.arrays import Floats
from trackenv.compiled import Records, array_at, inlined, load
from trackenv.compiled.records import example_of
from trackenv.geometry.plane import Box
from trackenv.geometry.world import EXAMPLE_WORLD, Node, World
from trackenv.simulation.motion.interface import Memory, TruePerson
from trackenv.simulation.state import Arena, Disc, Episode, Variants

_FAR = 1e9  # [m] to the bounds of a map that is not known


class StepContext(NamedTuple):
    """All that one episode's step reads and writes."""

    arena: Arena
    episode: Episode
    world: World  # as people walk in it, with the footprints of the furniture
    base: int  # the address of the episode's own memory
    row: Floats


@inlined
def context_of(arena: Arena, episode: Episode, base: int, row: Floats) -> StepContext:
    world = shared_world(arena)
    if arena.draw_map:
        world = World(
            array_at(Node, arena.own_nodes, base),
            array_at(complex, arena.own_points, base),
            array_at(complex, arena.own_normals, base),
            world.bounds,
        )
    return StepContext(arena, episode, world, base, row)


@inlined
def context_in(
    variations: Records[Variants], episode: Episode, memory: Memory, row: Floats
) -> StepContext:
    """With the arena that the episode drew."""
    arena = array_at(Arena, variations[episode.variation].arenas, 0)[episode.variant]
    return context_of(arena, episode, int(np.int64(memory.ctypes.data)), row)


@inlined
def shared_world(arena: Arena) -> World:
    """A fixed map's, or the blank that a random one fills."""
    return World(
        array_at(Node, arena.nodes, 0),
        array_at(complex, arena.points, 0),
        array_at(complex, arena.normals, 0),
        load(Box, arena.bounds),
    )


def example_context() -> StepContext:
    """A blank, from which `address_of` takes the type."""
    return StepContext(example_of(Arena), example_of(Episode), EXAMPLE_WORLD, 0, np.zeros(0))


@inlined
def people_of(context: StepContext) -> Records[TruePerson]:
    return array_at(TruePerson, context.arena.people, context.base)  # type: ignore[no-any-return]


@inlined
def grid_of(context: StepContext) -> Memory:
    if context.arena.draw_map:
        return array_at(np.uint8, context.arena.own_grid, context.base)  # type: ignore[no-any-return]
    return array_at(np.uint8, context.arena.grid, 0)  # type: ignore[no-any-return]


@inlined
def solid_world(context: StepContext) -> World:
    """What stops the robot, its scanner and its camera. The first two also meet `discs_of`."""
    world, count = context.world, context.arena.furniture.bins
    return World(world.nodes[:count], world.points, world.normals, world.bounds)


@inlined
def discs_of(context: StepContext) -> Records[Disc]:
    if context.arena.draw_map:
        return array_at(Disc, context.arena.own_discs, context.base)  # type: ignore[no-any-return]
    return array_at(Disc, context.arena.discs, 0)  # type: ignore[no-any-return]


@inlined
def known_world(context: StepContext) -> World:
    """The map that agents are given."""
    world, count = context.world, context.arena.known_nodes
    bounds = world.bounds if count else Box(-_FAR, -_FAR, _FAR, _FAR)
    return World(world.nodes[:count], world.points, world.normals, bounds)
