"""Optimal reciprocal collision avoidance (van den Berg, Guy, Lin and Manocha, 2011)."""

import math
from typing import NamedTuple

from trackenv.arrays import Floats
from trackenv.compiled import Records, kernel, load, scratch, store
from trackenv.crowds.model import MOST_OTHERS, MOST_WALLS, CrowdModel, Mover, Person
from trackenv.geometry.plane import clamp, cross, direction, dot, norm, shortened

MOST_PLANES = MOST_WALLS + MOST_OTHERS + 2  # The robot has two.
PERSONAL_SPACE = 0.25  # that people like to have between their bodies, in units of their scale
HORIZON, WALL_HORIZON = 2.0, 0.4  # [s] τ, for people and for walls

_ACCELERATION = 1.4  # [1/s] the most that a walker wants, as a share of top speed
_GIVE = 0.02  # the share by which two bodies yield, so that a touch shows as an overlap
_PARALLEL = 1e-5  # the sine of an angle, below which two lines count as parallel


class HalfPlane(NamedTuple):
    """The velocities v with (v − point) · normal ≥ 0."""

    point: complex
    normal: complex


class Encounter(NamedTuple):
    offset: complex  # the other's position, less one's own
    relative_velocity: complex  # one's own, less the other's
    radius: float  # the sum of both radii
    share: float  # of the avoidance that one takes on


def next_velocity(
    person: Person, others: Floats, walls: Floats, robot: Mover, dt: float
) -> tuple[float, float]:
    here, velocity = complex(person.x, person.y), complex(person.vx, person.vy)
    own, horizon = person.radius + 0.5 * PERSONAL_SPACE * person.scale, max(HORIZON, dt)
    planes = scratch(HalfPlane, MOST_PLANES)
    hard = solid_planes(person, walls, robot, dt, planes)
    for k in range(len(others)):
        offset = complex(others[k, 0], others[k, 1]) - here
        relative = velocity - complex(others[k, 2], others[k, 3])
        encounter = Encounter(offset, relative, own + others[k, 4], 0.5)
        store(planes[hard + k], avoiding(velocity, encounter, horizon, dt))
    count = hard + len(others)
    if person.heeds_robot:
        offset, relative = complex(robot.x, robot.y) - here, velocity - complex(robot.vx, robot.vy)
        encounter = Encounter(offset, relative, own + robot.radius, 1.0)
        store(planes[count], avoiding(velocity, encounter, 0.5 * horizon, max(dt, WALL_HORIZON)))
        count += 1
    wanted = complex(person.wanted_vx, person.wanted_vy)
    change = shortened(wanted - velocity, _ACCELERATION * person.max_speed * dt)
    best = best_velocity(planes[:count], hard, velocity + change, person.max_speed)
    return best.real, best.imag


MODEL = CrowdModel(next_velocity)


@kernel
def closest_approach(radius: float, robot_radius: float) -> float:
    """Between the centres of a person and the robot [m]. Bodies are solid."""
    return (1.0 - _GIVE) * (radius + robot_radius)


@kernel
def wall_gap(person: Person) -> float:
    """The least [m] between their centre and a wall."""
    return max(person.radius, 0.25 * person.scale)


@kernel
def solid_planes(
    person: Person, walls: Floats, robot: Mover, dt: float, out: Records[HalfPlane]
) -> int:
    """The velocities that reach no wall within `WALL_HORIZON`, and stay out of the robot's body."""
    here, count = complex(person.x, person.y), len(walls)
    for k in range(count):
        away = here - complex(walls[k, 0], walls[k, 1])
        speed = min(wall_gap(person) - norm(away), 0.0) / max(WALL_HORIZON, dt)
        store(out[k], HalfPlane(speed * direction(away), direction(away)))
    away = here - complex(robot.x, robot.y)
    gap = norm(away) - closest_approach(person.radius, robot.radius)
    if person.radius == 0.0 or gap > person.max_speed * dt:
        return count
    store(out[count], HalfPlane(min(-gap, 0.0) / dt * direction(away), direction(away)))
    return count + 1


@kernel
def avoiding(velocity: complex, encounter: Encounter, horizon: float, dt: float) -> HalfPlane:
    """The velocities that keep clear of another for `horizon` seconds, if they do their share."""
    offset, relative, radius, share = encounter
    squared = dot(offset, offset)
    time = horizon if squared > radius**2 else dt  # Two who overlap part within a step.
    from_cutoff = relative - offset / time
    along = dot(from_cutoff, offset)
    faces_cutoff = along < 0.0 and along**2 > radius**2 * dot(from_cutoff, from_cutoff)
    if squared <= radius**2 or faces_cutoff:
        normal = direction(from_cutoff)
        change = (radius / time - norm(from_cutoff)) * normal
    else:
        side = 1.0 if cross(offset, from_cutoff) > 0.0 else -1.0
        leg = offset * complex(math.sqrt(squared - radius**2), side * radius) / squared
        normal, change = 1j * side * leg, dot(relative, leg) * leg - relative
    return HalfPlane(velocity + share * change, normal)


@kernel
def best_velocity(planes: Records[HalfPlane], hard: int, wanted: complex, top: float) -> complex:
    """The nearest to `wanted` in all the half-planes, with a speed of at most `top`.

    If there is none, it keeps the first `hard` as hard constraints, and minimises the worst
    violation of the others.
    """
    velocity, failed = _solve(planes, shortened(wanted, top), wanted, top, False)
    worst, projected = 0.0, scratch(HalfPlane, MOST_PLANES)
    for i in range(failed, len(planes)):
        plane = load(HalfPlane, planes[i])
        if dot(plane.point - velocity, plane.normal) <= worst:
            continue
        count = 0
        for j in range(max(i, hard)):
            other = load(HalfPlane, planes[j])
            if j >= hard:
                other = _bisector(plane, other)
            if other.normal != 0.0:
                store(projected[count], other)
                count += 1
        better, stopped = _solve(projected[:count], top * plane.normal, plane.normal, top, True)
        velocity = better if stopped == count else velocity
        worst = dot(plane.point - velocity, plane.normal)
    return velocity


@kernel
def _bisector(plane: HalfPlane, other: HalfPlane) -> HalfPlane:
    """Where `other` is violated no more than `plane`. A normal of zero stands for everywhere."""
    difference = other.normal - plane.normal
    length = norm(difference)
    if length < _PARALLEL:
        return HalfPlane(0j, 0j)
    level = (dot(other.point, other.normal) - dot(plane.point, plane.normal)) / length
    return HalfPlane(level * difference / length, difference / length)


@kernel
def _solve(
    planes: Records[HalfPlane], start: complex, aim: complex, top: float, farthest: bool
) -> tuple[complex, int]:
    """Incremental linear programming: the point nearest to `aim`, or farthest along it.

    It also gives the index of the first plane that made it infeasible, or else their count.
    """
    velocity = start
    for i in range(len(planes)):
        point, normal = load(HalfPlane, planes[i])
        if dot(velocity - point, normal) >= 0.0:
            continue
        edge = -1j * normal
        low, high = _feasible_interval(planes[:i], point, edge, top)
        if low > high:
            return velocity, i
        if farthest:
            velocity = point + edge * (high if dot(aim, edge) > 0.0 else low)
        else:
            velocity = point + edge * clamp(dot(aim - point, edge), low, high)
    return velocity, len(planes)


@kernel
def _feasible_interval(
    planes: Records[HalfPlane], point: complex, edge: complex, top: float
) -> tuple[float, float]:
    """The stretch of a line that lies in the half-planes and within the speed top."""
    middle, squared = -dot(point, edge), top**2 - cross(edge, point) ** 2
    if squared < 0.0:
        return 1.0, -1.0
    low, high = middle - math.sqrt(squared), middle + math.sqrt(squared)
    for j in range(len(planes)):
        slope, slack = dot(edge, planes[j].normal), dot(point - planes[j].point, planes[j].normal)
        if slope > _PARALLEL:
            low = max(low, -slack / slope)
        elif slope < -_PARALLEL:
            high = min(high, -slack / slope)
        elif slack < 0.0:
            return 1.0, -1.0
    return low, high
