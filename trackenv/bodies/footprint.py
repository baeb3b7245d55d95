"""The room that a robot takes: the disc of `radius`, or a convex polygon about its turning centre.

A *room* is the distance from the robot's outline plus its `radius`. For a disc that is the distance
from its centre, so one margin serves both shapes.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from trackenv.compiled import Records, Span, array_at, inlined, kernel, span_of, zeros
from trackenv.errors import ParameterError
from trackenv.geometry.plane import (
    as_points,
    box_around,
    cross,
    direction,
    dot,
    nearest_fraction,
    norm,
    squared_gap,
    unit,
    wrap,
)
from trackenv.geometry.world import World, is_clear, next_piece, outline
from trackenv.models.pose import Pose, seen_from
from trackenv.models.robot import Robot, RobotLimits, ground_velocity

MOST_CORNERS = 32

_SLICE = 0.1  # [rad] of a turn, over which a corner's arc is within reach / 800 of its chord

Corners = tuple[tuple[float, float], ...]


class Side(NamedTuple):
    """Of a footprint, in the robot's frame. They go round it anticlockwise."""

    start: complex
    end: complex
    normal: complex  # outward


class Footprint(NamedTuple):
    sides: Any  # records of `Side`
    half_width: float
    reach: float

    @property
    def span(self) -> Span:
        return span_of(self.sides)


@functools.cache  # which also keeps the sides where a `Span` refers to them
def footprint_of(corners: Corners) -> Footprint:
    """Raises unless they go round a convex polygon that holds the origin."""
    if not 3 <= len(corners) <= MOST_CORNERS + 1 or not np.isfinite(corners).all():
        raise ParameterError(f"robot.footprint needs 3 to {MOST_CORNERS} finite corners (x, y)")
    polygon = shapely.Polygon(corners)
    hull: Any = shapely.orient_polygons(polygon.convex_hull)
    if not (polygon.is_valid and polygon.area > (1 - 1e-9) * hull.area > 0):
        raise ParameterError(
            "robot.footprint must be a convex polygon, with its corners in order round it"
        )
    if not hull.intersects(shapely.Point(0, 0)):
        raise ParameterError("robot.footprint must hold the robot's turning centre, at (0, 0)")
    ring = as_points(hull.exterior.coords)
    sides, edges = zeros(Side, len(ring) - 1), np.diff(ring)
    sides["start"], sides["end"], sides["normal"] = ring[:-1], ring[1:], -1j * edges / abs(edges)
    widths = np.ptp((ring[:, None] * sides["normal"].conj()).real, axis=0)
    return Footprint(sides, float(widths.min()) / 2, float(abs(ring).max()))


@kernel
def is_round(limits: RobotLimits) -> bool:
    return limits.footprint.length == 0


@inlined
def _sides(limits: RobotLimits) -> Records[Side]:
    return array_at(Side, limits.footprint, 0)  # type: ignore[no-any-return]


@kernel
def stand_in(limits: RobotLimits, pose: Pose, point: complex) -> complex:
    """The centre of a disc of `radius` that is as near to `point` as the robot, on that side."""
    if is_round(limits):
        return pose.position
    return pose.position + own_stand_in(limits, seen_from(pose, point)) * unit(pose.heading)


@kernel
def own_stand_in(limits: RobotLimits, local: complex) -> complex:
    """The same for a polygon, in the robot's own frame."""
    sides = _sides(limits)
    depth, outward, least, nearest = -math.inf, 0j, math.inf, 0j
    for i in range(len(sides)):
        start, end, normal = sides[i].start, sides[i].end, sides[i].normal
        if dot(normal, local - start) > depth:
            depth, outward = dot(normal, local - start), normal
        spot = start + nearest_fraction(start, end, local) * (end - start)
        if dot(local - spot, local - spot) < least:
            least, nearest = dot(local - spot, local - spot), spot
    if depth > 0.0:
        outward = direction(local - nearest)
    return nearest - limits.radius * outward


@kernel
def swing_about(limits: RobotLimits, centre: complex) -> float:
    """The radius [m] of the circle that the robot sweeps, turning about a point of its frame."""
    sides, most = _sides(limits), (norm(centre) + limits.radius) * is_round(limits)
    for i in range(len(sides)):
        most = max(most, norm(sides[i].start - centre))
    return most


@kernel
def velocity_at(robot: Robot, point: complex) -> complex:
    """Of the part of the robot that lies there, in the map's frame."""
    return ground_velocity(robot) + 1j * robot.turn_rate * (point - robot.pose.position)


@kernel
def swept_room(
    limits: RobotLimits, before: Pose, after: Pose, start: complex, end: complex, limit: float
) -> float:
    """The least room [m], up to `limit`, that a move leaves to a segment or a point."""
    here, there = before.position, after.position
    least = squared_gap(here, there, start)
    if end != start:
        least = min(least, squared_gap(here, there, end), squared_gap(start, end, there))
        first, last = cross(end - start, here - start), cross(end - start, there - start)
        sides = cross(there - here, start - here) * cross(there - here, end - here)
        if first * last < 0.0 and sides <= 0.0:  # Less than 0, by the way that lies beyond.
            return -norm(there - here) * last / (last - first)
    spare = limits.reach - limits.radius
    if least >= (limit + spare) ** 2:
        return limit
    if is_round(limits):
        return math.sqrt(least)
    return limits.radius + _swept_gap(limits, before, after, start, end, limit - limits.radius)


@kernel
def _swept_gap(
    limits: RobotLimits, before: Pose, after: Pose, start: complex, end: complex, limit: float
) -> float:
    """Seen from the robot, the segment's ends trace paths, and the polygon must miss all three."""
    turn = wrap(after.heading - before.heading)
    slices, least = int(abs(turn) / _SLICE) + 1, limit
    first, last = seen_from(before, start), seen_from(before, end)
    for k in range(1, slices + 1):
        position = before.position + (after.position - before.position) * (k / slices)
        back = unit(-before.heading - turn * k / slices)
        a, b = (start - position) * back, (end - position) * back
        least = _separation(limits, first, a, least)
        if end != start:
            least = _separation(limits, a, b, _separation(limits, last, b, least))
        first, last = a, b
    return least


@kernel
def _separation(limits: RobotLimits, a: complex, b: complex, limit: float) -> float:
    """The signed distance, up to `limit`, from the polygon to a segment in the robot's frame."""
    sides, along = _sides(limits), direction(b - a)
    gap, left, right = -math.inf, -math.inf, math.inf
    for i in range(len(sides)):  # the separating axes
        corner, normal = sides[i].start, sides[i].normal
        gap = max(gap, min(dot(normal, a - corner), dot(normal, b - corner)))
        left, right = max(left, cross(along, corner - a)), min(right, cross(along, corner - a))
    gap = max(gap, right, -left)
    if not 0.0 < gap < limit:
        return min(gap, limit)
    least = limit**2
    for i in range(len(sides)):
        start, end = sides[i].start, sides[i].end
        ends = min(squared_gap(start, end, a), squared_gap(start, end, b))
        least = min(least, ends, squared_gap(a, b, start))
    return math.sqrt(least)


@kernel
def can_pass(limits: RobotLimits, world: World, before: Pose, after: Pose, margin: float) -> bool:
    """Whether the robot can make this move with its outline more than `margin` from obstacles."""
    here, there = before.position, after.position
    if is_round(limits):
        return is_clear(world, here, there, limits.radius + margin)
    box, needed = box_around(here, there, limits.reach + margin), limits.radius + margin
    piece, clear = next_piece(world, box, 0), is_clear(world, here, there, 0.0)
    while clear and piece >= 0:
        corners = outline(world, piece)
        for i in range(len(corners)):
            room = swept_room(limits, before, after, corners[i - 1], corners[i], needed + 1e-6)
            clear &= room > needed
        piece = next_piece(world, box, piece + 1)
    return clear
