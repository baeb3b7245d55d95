"""Evasive motion: at top speed to a place that the robot cannot see, and then to the next."""

import math

from trackenv.compiled import kernel
from trackenv.geometry.plane import direction, dot, norm, unit
from trackenv.geometry.world import World, in_line_of_sight, is_clear
from trackenv.models.pose import Pose
from trackenv.simulation.motion.gait import Gait
from trackenv.simulation.motion.hairpin import Errand, follow_route, next_hairpin, route_margin
from trackenv.simulation.motion.route import find_route
from trackenv.simulation.streams import Stream, uniform

_PLACES = 24  # looked at for each choice
_NEAREST, _FARTHEST = 4.0, 14.0  # in `scale`s
_RETHINK = 0.35  # the chance in a step of giving up a place that the robot can now see


@kernel
def next_evasive(errand: Errand, stream: Stream, gait: Gait, world: World, robot: complex) -> Pose:
    route = errand.route
    if route.count == 0 or (
        uniform(stream, 0.0, 1.0) < _RETHINK and in_line_of_sight(world, robot, route.stops[0])
    ):
        here, place = errand.pose.position, _hiding_place(errand, stream, gait, world, robot)
        errand.cruise = gait.top_speed
        if place != here:
            find_route(world, here, place, route_margin(gait, world, here), route)
    if route.count == 0:
        return next_hairpin(errand, stream, gait, world)
    return follow_route(errand, gait, world)


@kernel
def _hiding_place(
    errand: Errand, stream: Stream, gait: Gait, world: World, robot: complex
) -> complex:
    """The best of a few: behind an obstacle, soon reached, and needing little turning."""
    here, facing = errand.pose.position, unit(errand.pose.heading)
    best, most = here, -math.inf
    for _ in range(_PLACES):
        way = uniform(stream, _NEAREST, _FARTHEST) * unit(uniform(stream, -math.pi, math.pi))
        place = here + gait.scale * way
        if is_clear(world, place, place, 1.2 * gait.clearance):
            merit = 2.0 * dot(direction(way), facing) - 0.1 * norm(way)
            merit += 5.0 * (not in_line_of_sight(world, robot, place))
            merit += 3.0 * (not in_line_of_sight(world, robot, 0.5 * (here + place)))
            if merit > most:
                best, most = place, merit
    return best
