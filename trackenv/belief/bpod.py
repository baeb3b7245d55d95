"""The belief-space probability of detection (BPOD), γ = γᵗᶠ ∏ γˡᵒ, as a logarithm.

γᵗᶠ is the probability that the target is in the field of view, and each γˡᵒ that one obstacle
leaves the line of sight clear. SDF stands for signed distance function.
"""

import math

import numpy as np

from trackenv.belief.ekf import Belief
from trackenv.belief.possdf import (
    Contact,
    Contacts,
    Gaussian,
    find_contacts,
    linearise,
    log_probability_positive,
)
from trackenv.compiled import kernel, load, scratch
from trackenv.geometry.convex import Separation, signed_distance
from trackenv.geometry.plane import angle_of, cross, direction, dot, norm, unit, wrap
from trackenv.geometry.world import WALLS, World
from trackenv.models.pose import Pose, variance_along
from trackenv.models.sensor import Reading, Sensor, in_bounds, in_own_view, measure

_VALID_SIGMAS = 4.0  # An obstacle farther from the line of sight changes γ by under 1e-4.
_CORNERS = 9  # of the convex subset: two by the blind zone, and the rest on the far arc
# A sunflower of points that stand for two standard normal variables.
_RANKS = np.arange(64)
_NORMALS = np.sqrt(-2 * np.log1p(-(_RANKS + 0.5) / 64)) * np.exp(
    1j * math.pi * (3 - 5**0.5) * _RANKS
)


@kernel
def find_occluders(world: World, robot: Belief, target: Belief, out: Contacts) -> None:
    """Freeze the SDF parameters of the obstacles near the line of sight."""
    widest = max(robot.cov.xx + robot.cov.yy, target.cov.xx + target.cov.yy)
    find_contacts(world, robot, target, _VALID_SIGMAS * math.sqrt(max(widest, 1e-12)), WALLS, out)


@kernel
def log_unoccluded(occluders: Contacts, robot: Belief, target: Belief) -> float:
    """Σ ln γˡᵒ."""
    total = 0.0
    for i in range(occluders.count):
        contact = load(Contact, occluders.riskiest[i])
        total += log_probability_positive(linearise(contact, robot, target))
    return total


@kernel
def log_in_sector(sensor: Sensor, robot: Belief, target: Belief) -> float:
    """ln γᵗᶠ as a product over the true sector's four faces."""
    offset = target.mean.position - robot.mean.position
    outward, exact = direction(offset), measure(robot.mean, target.mean)

    # Sideways error only ever lengthens the range, which matters close to the blind zone.
    sideways = _variance(robot, target, 1j * outward, 0.0)
    distance = math.sqrt(exact.range**2 + sideways)
    radial = _variance(robot, target, outward, 0.0)
    total = log_probability_positive(Gaussian(sensor.max_range - distance, radial))
    if sensor.min_range > 0.0:
        total += log_probability_positive(Gaussian(distance - sensor.min_range, radial))
    if sensor.own.sees:
        total += _log_in_own_view(sensor, robot, target)
    if sensor.half_angle >= math.pi:
        return total

    for side in (-1.0, 1.0):
        inside = sensor.half_angle - side * exact.bearing
        # Past a right angle the distance to the face's line would shrink again; the arc goes on.
        bent = min(max(inside, -0.5 * math.pi), 0.5 * math.pi)
        turn = unit(bent)
        normal = -1j * outward * complex(side * turn.real, turn.imag)
        variance = _variance(robot, target, normal, cross(offset, normal))
        depth = exact.range * (turn.imag + inside - bent)
        total += log_probability_positive(Gaussian(depth, variance))
    return total


@kernel
def _log_in_own_view(sensor: Sensor, robot: Belief, target: Belief) -> float:
    """ln P(in the sensor's own view | in the sector), by quadrature."""
    offset, exact = target.mean.position - robot.mean.position, measure(robot.mean, target.mean)
    outward, inside, seen = direction(offset), 0, 0
    radial = math.sqrt(_variance(robot, target, outward, 0.0))
    sideways = math.sqrt(_variance(robot, target, 1j * outward, exact.range))
    for normal in _NORMALS:
        point = complex(exact.range + radial * normal.real, sideways * normal.imag)
        place = Reading(norm(point), wrap(exact.bearing + angle_of(point)), exact.heading)
        if in_bounds(sensor, place):
            inside, seen = inside + 1, seen + in_own_view(sensor, place)
    return math.log(max(seen, 1e-9) / inside) if inside else 0.0


@kernel
def nearest_face(sensor: Sensor, robot: Pose, target: Pose) -> Separation:
    """The SDF parameters of the target and the sector's convex subset, in the robot's frame.

    The subset lies beyond the tangent to the blind zone, and within chords of the far arc.
    """
    half_angle = min(sensor.half_angle, math.acos(sensor.min_range / sensor.max_range))
    corners = scratch(complex, _CORNERS)
    edge, chord = unit(-half_angle), unit(2.0 * half_angle / (_CORNERS - 3))
    corners[0] = edge * (sensor.min_range / edge.real)
    corners[1] = edge * sensor.max_range
    for i in range(1, _CORNERS - 2):
        corners[i + 1] = corners[i] * chord
    corners[_CORNERS - 1] = corners[0].conjugate()
    local = (target.position - robot.position) * unit(-robot.heading)
    return signed_distance((local, local), corners)  # type: ignore[arg-type]


@kernel
def log_in_convex_subset(face: Separation, robot: Belief, target: Belief) -> float:
    """ln γᵗᶠ as the paper has it, from the nearest face alone, which turns with the robot."""
    facing = unit(robot.mean.heading)
    offset, normal = target.mean.position - robot.mean.position, face.normal * facing
    depth = dot(normal, face.on_b * facing - offset)
    variance = _variance(robot, target, normal, cross(offset, normal))
    return log_probability_positive(Gaussian(depth, variance))


@kernel
def _variance(robot: Belief, target: Belief, normal: complex, lever: float) -> float:
    """Of the target's offset along `normal`, where the robot's heading acts through `lever`."""
    of_target = variance_along(target.cov, Pose(normal, 0.0))
    return of_target + variance_along(robot.cov, Pose(normal, lever))
