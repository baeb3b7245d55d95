"""What lies round the robot, as the shield's constraints read it: edges and zones."""

import math
from typing import NamedTuple

from trackenv.bodies.footprint import swept_room
from trackenv.compiled import Records, kernel, load, store
from trackenv.geometry.plane import box_around, cross, dot, norm, squared_gap
from trackenv.geometry.world import World, next_piece
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot
from trackenv.observation.perceived import PEOPLE
from trackenv.observation.row import ObservationRow
from trackenv.safety.margins import ShieldSettings

_BODY = 1.3  # in a person's radii: how far their returns lie from their track


class Edge(NamedTuple):
    """Of an obstacle on the map. A point that perception found has both ends alike."""

    start: complex
    end: complex


class Zone(NamedTuple):
    """A segment, and the room [m] that the robot must leave to it."""

    start: complex
    end: complex
    room: float
    weight: float  # of a shortfall, against one at an obstacle
    body: float  # [m] beyond the segment, that a robot at rest must not drift into; −∞ for none


class Surroundings(NamedTuple):
    now: Pose
    start: Robot  # when the action takes effect
    hold: int  # steps until the next action does
    horizon: float  # [m] from the start, within which `edges` is complete
    edges: Records[Edge]
    # Edges that lie within the body already come first. They do not shrink the others' margin.
    inside: int
    inner_room: float  # [m] from the start to the nearest of those
    room: float  # and of the rest
    circling: float  # [m] the least on the turning circle that is its way out; ∞ if it needs none
    zones: Records[Zone]
    threats: Records[Zone]  # where people may be, under strict safety


@kernel
def room_along(
    settings: ShieldSettings, edges: Records[Edge], before: Pose, after: Pose, limit: float
) -> float:
    """The least room [m], up to `limit`, that a move leaves to any edge."""
    for i in range(len(edges)):
        start, end = load(Edge, edges[i])
        limit = min(limit, swept_room(settings.limits, before, after, start, end, max(limit, 0.0)))
    return limit


@kernel
def gather_edges(
    settings: ShieldSettings,
    known: World,
    row: ObservationRow,
    here: complex,
    reach: float,
    out: Records[Edge],
) -> int:
    """Those within `reach`, for as long as `out` has room."""
    count, box = 0, box_around(here, here, reach)
    for i in range(int(row.perceived.obstacle_count) if settings.perceives else 0):
        point = row.perceived.obstacles[i]
        if norm(point - here) < reach:
            store(out[count], Edge(point, point))
            count += 1
    piece = next_piece(known, box, 0)
    while piece >= 0:
        node = known.nodes[piece]
        before = node.stop - 1
        for i in range(node.start, node.stop):
            start, end = known.points[before], known.points[i]
            # An edge that faces away lies behind others of its piece.
            facing = dot(known.normals[before], here - start) > -0.25 * reach
            if facing and count < len(out) and squared_gap(start, end, here) < reach**2:
                store(out[count], Edge(start, end))
                count += 1
            before = i
        piece = next_piece(known, box, piece + 1)
    return count


@kernel
def put_fixed_first(settings: ShieldSettings, row: ObservationRow, edges: Records[Edge]) -> int:
    """Those that are no returns from someone's body. Gives their number."""
    count, people = 0, 0
    while settings.perceives and people < PEOPLE and row.perceived.people[people].present > 0.0:
        people += 1
    for i in range(len(edges)):
        edge, least = load(Edge, edges[i]), math.inf
        for j in range(people if edge.start == edge.end else 0):
            offset = edge.start - row.perceived.people[j].position
            least = min(least, dot(offset, offset))
        if least >= (_BODY * settings.person_radius) ** 2:
            count = _move_up(edges, i, count)
    return count


@kernel
def join_points(edges: Records[Edge], here: complex, longest: float) -> None:
    """Make each point an edge to its next one anticlockwise, or a corner would fit between them."""
    for i in range(len(edges) if longest > 0.0 else 0):
        start, end = load(Edge, edges[i])
        least = longest**2
        for j in range(len(edges) if start == end else 0):
            step = edges[j].start - start
            if dot(step, step) < least and cross(start - here, step) > 0.0:
                least, end = dot(step, step), edges[j].start
        store(edges[i], Edge(start, end))


@kernel
def put_inside_first(settings: ShieldSettings, edges: Records[Edge], pose: Pose) -> int:
    """Those that reach into the robot. Gives their number."""
    count, radius = 0, settings.limits.radius
    for i in range(len(edges)):
        if room_along(settings, edges[i : i + 1], pose, pose, radius) < radius:
            count = _move_up(edges, i, count)
    return count


@kernel
def _move_up(edges: Records[Edge], i: int, count: int) -> int:
    edge = load(Edge, edges[i])
    edges[i] = edges[count]
    store(edges[count], edge)
    return count + 1
