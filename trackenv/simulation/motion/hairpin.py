"""Hairpin motion: shortest routes to random goals. It hugs corners, and doubles back at goals."""

from trackenv.compiled import Record, kernel, load, store
from trackenv.geometry.plane import angle_of, clamp, norm, unit, wrap
from trackenv.geometry.world import World, clearance, is_clear
from trackenv.models.pose import Pose
from trackenv.simulation.motion.gait import PIVOT, Gait
from trackenv.simulation.motion.route import Route, find_route
from trackenv.simulation.streams import Stream, uniform

_REACH = 60.0  # Goals lie within this many `scale`s along each axis: all of a benchmark map.


class Errand(Record):
    pose: Pose
    speed: float
    cruise: float
    route: Route


@kernel
def begin_errand(errand: Errand, gait: Gait, start: Pose) -> None:
    store(errand.pose, start)
    errand.speed, errand.route.count = gait.top_speed / 3.0, 0


@kernel
def next_hairpin(errand: Errand, stream: Stream, gait: Gait, world: World) -> Pose:
    if errand.route.count == 0:
        errand.cruise = gait.top_speed * uniform(stream, 0.5, 1.0)
        _choose_goal(errand, stream, gait, world)
    return follow_route(errand, gait, world)


@kernel
def route_margin(gait: Gait, world: World, position: complex) -> float:
    """The room that a route from `position` keeps: no more than there is at its start."""
    return 0.999 * clearance(world, position, position, 1.1 * gait.clearance, 0)


@kernel
def _choose_goal(errand: Errand, stream: Stream, gait: Gait, world: World) -> None:
    here, box, reach = errand.pose.position, world.bounds, _REACH * gait.scale
    margin = route_margin(gait, world, here)
    for _ in range(400):
        x = uniform(stream, max(box.xmin, here.real - reach), min(box.xmax, here.real + reach))
        y = uniform(stream, max(box.ymin, here.imag - reach), min(box.ymax, here.imag + reach))
        goal = complex(x, y)
        if is_clear(world, goal, goal, 1.5 * gait.clearance):
            if find_route(world, here, goal, margin, errand.route):
                return
            reach *= 0.85
        reach *= 0.99


@kernel
def follow_route(errand: Errand, gait: Gait, world: World) -> Pose:
    """One step towards the next stop. The target stands still until it faces it."""
    (position, heading), route = load(Pose, errand.pose), errand.route
    if route.count > 0:
        ahead = route.stops[route.count - 1] - position
        facing = abs(wrap(angle_of(ahead) - heading)) < 0.1
        faster = errand.speed + gait.top_speed * gait.dt * 2.0 / 3.0
        errand.speed = min(errand.cruise, faster) if facing else 0.0
        step = min(errand.speed * gait.dt, norm(ahead)) * unit(heading)
        if is_clear(world, position, position + step, 0.5 * gait.clearance):
            position += step
        else:
            route.count = 0
    while route.count > 0 and norm(route.stops[route.count - 1] - position) < 0.2 * gait.clearance:
        route.count -= 1
    if route.count > 0:
        error = wrap(angle_of(route.stops[route.count - 1] - position) - heading)
        heading = wrap(heading + clamp(error, -PIVOT * gait.dt, PIVOT * gait.dt))
    store(errand.pose, Pose(position, heading))
    return Pose(position, heading)
