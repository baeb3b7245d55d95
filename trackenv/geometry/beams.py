"""Ray casting for a fan of even beams. An edge or a disc is tested only on those it spans."""

import math
from typing import NamedTuple

import numpy as np

from trackenv.compiled import Records, kernel
from trackenv.geometry.plane import box_around, cross, dot, norm, rough_angle, unit
from trackenv.geometry.world import World, next_piece

_SLACK = 0.004  # [rad] covers the error of `rough_angle`


class Fan(NamedTuple):
    origin: complex
    facing: complex  # a unit vector
    first: float  # [rad] the first beam's bearing, from −π on
    spacing: float
    directions: Records[complex]  # from `facing`
    ranges: Records[float]  # which each cast can only shorten


@kernel
def spread_beams(first: float, spacing: float, out: Records[complex]) -> None:
    along, turn = unit(first), unit(spacing)
    for i in range(len(out)):
        out[i], along = along, along * turn


@kernel
def cast_at_world(fan: Fan, world: World, reach: float) -> None:
    box, back = box_around(fan.origin, fan.origin, reach), fan.facing.conjugate()
    piece = next_piece(world, box, 0)
    while piece >= 0:
        node = world.nodes[piece]
        before = node.stop - 1
        for i in range(node.start, node.stop):
            if 0.0 < dot(world.normals[before], fan.origin - world.points[i]) < reach:
                right = (world.points[i] - fan.origin) * back
                _cast_at_edge(fan, right, (world.points[before] - fan.origin) * back)
            before = i
        piece = next_piece(world, box, piece + 1)


@kernel
def _cast_at_edge(fan: Fan, right: complex, left: complex) -> None:
    low, high, area = rough_angle(right), rough_angle(left), cross(right, left)
    if high < low - 2.0 * _SLACK:
        high += math.tau
    for lap in range(_first_lap(high), _last_lap(low) + 1):
        start, stop = beams_between(fan, low + lap * math.tau, high + lap * math.tau)
        for k in range(start, stop):
            i = np.uint64(k)  # Unsigned and with no branch, the loop vectorises.
            u, v = cross(right, fan.directions[i]), cross(fan.directions[i], left)
            hits = (u >= 0.0) & (v >= 0.0) & (area < fan.ranges[i] * (u + v))
            fan.ranges[i] = area / (u + v) if hits else fan.ranges[i]


@kernel
def cast_at_disc(
    fan: Fan, centre: complex, radius: float, owners: Records[int], owner: int
) -> None:
    """Unless `owners` is empty, it gets `owner` for each beam that the disc shortens."""
    offset = (centre - fan.origin) * fan.facing.conjugate()
    distance = norm(offset)
    if distance <= radius:
        return
    bearing, half = rough_angle(offset), 0.5 * math.pi * radius / distance
    for lap in range(_first_lap(bearing + half), _last_lap(bearing - half) + 1):
        middle = bearing + lap * math.tau
        start, stop = beams_between(fan, middle - half, middle + half)
        for i in range(start, stop):
            squared = radius**2 - cross(fan.directions[i], offset) ** 2
            along = dot(fan.directions[i], offset)
            if squared > 0.0 and along > 0.0 and along - math.sqrt(squared) < fan.ranges[i]:
                fan.ranges[i] = along - math.sqrt(squared)
                if len(owners):
                    owners[i] = owner


@kernel
def _first_lap(high: float) -> int:
    """−1 if a span of bearings goes on beyond the beams' end, to their start. Else 0."""
    return -int(high > math.pi - _SLACK)


@kernel
def _last_lap(low: float) -> int:
    return int(low < _SLACK - math.pi)


@kernel
def beams_between(fan: Fan, low: float, high: float) -> tuple[int, int]:
    low, high = low - _SLACK - fan.first, high + _SLACK - fan.first
    if high < 0.0 or low > len(fan.ranges) * fan.spacing:
        return 0, 0
    start, stop = math.ceil(low / fan.spacing), math.floor(high / fan.spacing) + 1
    return max(start, 0), min(stop, len(fan.ranges))
