"""Building a `World` from convex pieces."""

import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from trackenv.arrays import Floats
from trackenv.compiled import entry, kernel, scratch, store, zeros
from trackenv.geometry.plane import Box, as_points, clamp
from trackenv.geometry.world import WALLS, Node, World, fit_piece

_LEAVES_PER_BRANCH = 4
_TILES, _MOST_SLOTS = 16, 128


def build_world(bounds: Box, pieces: Sequence[Floats], bodies: Sequence[int]) -> World:
    """Index anticlockwise convex `pieces`, of which those that touch share a number in `bodies`."""
    outlines = [*_walls(bounds), *pieces]
    stops = np.cumsum([len(points) for points in outlines])
    centres = np.array([points.mean(axis=0) for points in outlines])
    tree = [(wall + 1, wall) for wall in range(WALLS)]
    _build_tree(tree, np.arange(WALLS, len(outlines)), centres)
    skip, leaf = np.array(tree).T

    nodes = zeros(Node, len(tree))
    nodes["skip"] = skip
    nodes["stop"] = np.where(leaf >= 0, stops[leaf], 0)
    nodes["start"] = np.where(leaf >= 0, np.r_[0, stops[:-1]][leaf], 0)
    nodes["obstacle"] = np.maximum(leaf - WALLS, -1)
    nodes["body"] = np.r_[np.full(WALLS, -1), bodies][leaf]
    points = as_points(np.concatenate(outlines))
    world = World(cast(Any, nodes), points, np.zeros_like(points), bounds)
    _fit_boxes(world)
    return world


def _walls(bounds: Box) -> list[Floats]:
    x0, y0, x1, y1 = bounds
    depth = max(x1 - x0, y1 - y0)
    far_x0, far_y0, far_x1, far_y1 = x0 - depth, y0 - depth, x1 + depth, y1 + depth
    slabs = (
        (far_x0, far_y0, x0, far_y1),
        (x1, far_y0, far_x1, far_y1),
        (far_x0, far_y0, far_x1, y0),
        (far_x0, y1, far_x1, far_y1),
    )
    return [np.array([[a, b], [c, b], [c, d], [a, d]]) for a, b, c, d in slabs]


def _build_tree(tree: list[tuple[int, int]], members: NDArray[np.intp], centres: Floats) -> None:
    """Append (skip, leaf or -1) for the nodes that hold `members`, split along the longer axis."""
    if len(members) <= _LEAVES_PER_BRANCH:
        for member in members:
            tree.append((len(tree) + 1, int(member)))
        return
    spread = centres[members]
    order = np.argsort(spread[:, np.ptp(spread, axis=0).argmax()], kind="stable")
    for half in np.array_split(members[order], 2):
        branch = len(tree)
        tree.append((0, -1))
        _build_tree(tree, half, centres)
        tree[branch] = (len(tree), -1)


@entry
def _fit_boxes(world: World) -> None:
    for i in range(len(world.nodes) - 1, -1, -1):
        if world.nodes[i].stop > world.nodes[i].start:
            fit_piece(world, i)
        else:
            _fit_branch(world, i)


@kernel
def _fit_branch(world: World, branch: int) -> None:
    node, child = world.nodes[branch], branch + 1
    store(node.box, Box(math.inf, math.inf, -math.inf, -math.inf))
    while child < node.skip:
        a, b = node.box, world.nodes[child].box
        low = min(a.xmin, b.xmin), min(a.ymin, b.ymin)
        store(node.box, Box(low[0], low[1], max(a.xmax, b.xmax), max(a.ymax, b.ymax)))
        child = world.nodes[child].skip


@kernel
def index_slots(world: World) -> None:
    """Sort a world of slots into a quadtree of two levels, if enough are empty for branches."""
    pieces, tiles, count = scratch(Node, _MOST_SLOTS), scratch(int, _MOST_SLOTS), 0
    for i in range(WALLS, min(len(world.nodes), _MOST_SLOTS)):
        if world.nodes[i].stop > world.nodes[i].start:
            pieces[count], tiles[count], count = world.nodes[i], _tile_of(world, i), count + 1
    if not WALLS + count + _TILES + _TILES // 4 < len(world.nodes) <= _MOST_SLOTS:
        return
    end, placed = WALLS, 0
    for quarter in range(4):
        parent, end = end, end + 1
        for tile in range(4 * quarter, 4 * quarter + 4):
            branch, end = end, end + 1
            for i in range(count):
                if tiles[i] == tile:
                    world.nodes[end] = pieces[i]
                    world.nodes[end].skip, world.nodes[end].obstacle = end + 1, placed
                    end, placed = end + 1, placed + 1
            _make_branch(world, branch, end)
        _make_branch(world, parent, end)
    for i in range(end, len(world.nodes)):
        _make_branch(world, i, i + 1)
    _make_branch(world, end, len(world.nodes))  # which a search passes at once


@kernel
def _tile_of(world: World, piece: int) -> int:
    """In Z-order."""
    box, (x0, y0, x1, y1) = world.nodes[piece].box, world.bounds
    x = int(clamp(2.0 * (box.xmin + box.xmax - 2.0 * x0) / (x1 - x0), 0.0, 3.0))
    y = int(clamp(2.0 * (box.ymin + box.ymax - 2.0 * y0) / (y1 - y0), 0.0, 3.0))
    return 8 * (y // 2) + 4 * (x // 2) + 2 * (y % 2) + x % 2


@kernel
def _make_branch(world: World, node: int, end: int) -> None:
    world.nodes[node].start, world.nodes[node].stop, world.nodes[node].skip = 0, 0, end
    _fit_branch(world, node)
