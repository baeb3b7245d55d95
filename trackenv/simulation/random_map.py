"""Random maps like the benchmark's, drawn in compiled code so that a reset stays cheap."""

import math
from typing import Any, cast

import numpy as np

from trackenv.compiled import address_of, entry, kernel, zeros
from trackenv.compiled.records import example_of
from trackenv.compiled.streams import Stream, integer, uniform
from trackenv.geometry.index import build_world
from trackenv.geometry.map import Map
from trackenv.geometry.plane import Box, as_xy, unit
from trackenv.geometry.world import EXAMPLE_WORLD, WALLS, Node, World, blocker, fit_piece, outline

# Lengths are in units of the scenario's `target.motion_scale`.
_WIDTH, _HEIGHT, _GAP = 60.0, 50.0, 3.5
_OBSTACLES, _MOST_CORNERS = 16, 7
_TRIES = 20_000


def blank_world(scale: float) -> World:
    """Walls, and room for `scatter_obstacles` to fill. So few pieces need no tree."""
    walls = build_world(Box(0.0, 0.0, _WIDTH * scale, _HEIGHT * scale), [], [])
    pieces = zeros(Node, _OBSTACLES)
    pieces["obstacle"] = pieces["body"] = np.arange(_OBSTACLES)
    pieces["skip"] = WALLS + 1 + np.arange(_OBSTACLES)
    pieces["start"] = pieces["stop"] = len(walls.points) + _MOST_CORNERS * np.arange(_OBSTACLES)
    nodes = np.concatenate([cast(Any, walls.nodes), pieces], dtype=pieces.dtype)
    room = (0, _OBSTACLES * _MOST_CORNERS)
    return World(nodes, np.pad(walls.points, room), np.pad(walls.normals, room), walls.bounds)


def map_of(world: World) -> Map:
    spans = cast(Any, world.nodes)[["start", "stop"]][WALLS:].tolist()
    return Map(world.bounds, [as_xy(world.points[start:stop]) for start, stop in spans])


def address() -> int:
    return address_of(_draw, EXAMPLE_WORLD, EXAMPLE_WORLD, example_of(Stream), 1.0)


@entry
def _draw(blank: World, world: World, stream: Stream, scale: float) -> bool:
    for i in range(len(blank.nodes)):
        world.nodes[i] = blank.nodes[i]
    for i in range(len(blank.points)):
        world.points[i], world.normals[i] = blank.points[i], blank.normals[i]
    scatter_obstacles(world, stream, scale)
    return True


@kernel
def scatter_obstacles(world: World, stream: Stream, scale: float) -> None:
    """Draw convex obstacles that keep 3.5 m from each other and from the border."""
    piece, tries = WALLS, 0
    while piece < len(world.nodes):
        tries += 1
        if tries % _TRIES == 0:  # The first obstacles can leave no room for the last.
            piece = WALLS
        placed = World(world.nodes[:piece], world.points, world.normals, world.bounds)
        centre = scale * complex(uniform(stream, 0.0, _WIDTH), uniform(stream, 0.0, _HEIGHT))
        if blocker(placed, centre, centre, (_GAP + 1.0) * scale) < 0:
            _draw_polygon(world, piece, stream, centre, scale)
            if _keeps_away(placed, world, piece, _GAP * scale):
                fit_piece(world, piece)
                piece += 1


@kernel
def _draw_polygon(world: World, piece: int, stream: Stream, centre: complex, scale: float) -> None:
    """Unevenly spaced points on an ellipse, which are convex by construction."""
    node, corners = world.nodes[piece], integer(stream, 4, _MOST_CORNERS)
    node.stop = node.start + corners
    length, width = uniform(stream, 2.0, 4.4), uniform(stream, 2.0, 4.4)
    placement = scale * unit(uniform(stream, 0.0, math.pi))
    for i in range(corners):
        spoke = unit((i + uniform(stream, -0.3, 0.3)) * math.tau / corners)
        stretched = complex(length * spoke.real, width * spoke.imag)
        world.points[node.start + i] = centre + placement * stretched


@kernel
def _keeps_away(placed: World, world: World, piece: int, gap: float) -> bool:
    points = outline(world, piece)
    for i in range(len(points)):  # noqa: SIM110 (numba compiles no generators)
        if blocker(placed, points[i - 1], points[i], gap) >= 0:
            return False
    return True
