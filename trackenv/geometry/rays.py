"""Distances to obstacles along evenly spaced rays."""

import numpy as np

from trackenv.compiled import Records, kernel, scratch
from trackenv.geometry.plane import box_around, cross, dot
from trackenv.geometry.world import World, next_piece

RAYS = 32
DIRECTIONS = np.exp(1j * np.arange(RAYS) * (2 * np.pi / RAYS))

_COS = np.cos(np.arange(RAYS) * (2 * np.pi / RAYS))
_SIN = np.sin(np.arange(RAYS) * (2 * np.pi / RAYS))


@kernel
def cast_rays(
    world: World, origin: complex, facing: complex, reach: float, out: Records[float]
) -> None:
    """Fill `out` with distances of at most `reach`, anticlockwise from the unit vector `facing`."""
    # Every edge meets every ray, which vectorises; inverse distances keep division out of it.
    nearness = scratch(float, RAYS)
    for ray in range(RAYS):
        nearness[ray] = 0.0
    box = box_around(origin, origin, reach)
    piece = next_piece(world, box, 0)
    while piece >= 0:
        node = world.nodes[piece]
        before = node.stop - 1
        for i in range(node.start, node.stop):
            if 0.0 < dot(world.normals[before], origin - world.points[i]) < reach:
                left = (world.points[before] - origin) * facing.conjugate()
                right = (world.points[i] - origin) * facing.conjugate()
                scale = 1.0 / cross(right, left)
                for ray in range(RAYS):
                    along = complex(_COS[ray], _SIN[ray])
                    u, v = cross(right, along), cross(along, left)
                    hit = (u + v) * scale if (u >= 0.0) & (v >= 0.0) else 0.0
                    nearness[ray] = max(nearness[ray], hit)
            before = i
        piece = next_piece(world, box, piece + 1)
    for ray in range(RAYS):
        out[ray] = min(1.0 / nearness[ray], reach)
