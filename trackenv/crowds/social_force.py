"""The social force model (Helbing and Molnár, 1995).

dv/dt = (v⁰ − v) / τ − Σ w ∇V(b) − ∇U(d), with V = V⁰ exp((r − b) / σ) for each other person and
U = U⁰ exp(−d / R) for the nearest wall. The paper's people are points. Ours have bodies, so r is
the sum of both radii. Lengths grow with `person.scale`.
"""

import math

from trackenv.arrays import Floats
from trackenv.compiled import kernel
from trackenv.crowds.model import CrowdModel, Mover, Person
from trackenv.geometry.plane import direction, dot, norm

_SCALE = 0.4  # [m] at which these constants hold
_RELAXATION = 0.5  # [s] τ
_PERSON_STRENGTH, _PERSON_RANGE = 2.1, 0.3  # V⁰ [m²/s²] and σ [m]
_WALL_STRENGTH, _WALL_RANGE = 10.0, 0.2  # U⁰ [m²/s²] and R [m]
_STRIDE_TIME = 2.0  # [s] Δt: people leave room for the way that another covers in this time
_HALF_VIEW, _BEHIND = math.radians(100.0), 0.5  # Beyond the angle φ, w falls from 1 to this.


def velocity(
    person: Person, others: Floats, walls: Floats, robot: Mover, dt: float
) -> tuple[float, float]:
    here, own = complex(person.x, person.y), complex(person.vx, person.vy)
    wanted, size, push = complex(person.wanted_vx, person.wanted_vy), person.scale / _SCALE, 0j
    for i in range(len(others)):
        away, moving = (
            here - complex(others[i, 0], others[i, 1]),
            complex(others[i, 2], others[i, 3]),
        )
        push += _repulsion(
            away / size, moving / size, (person.radius + others[i, 4]) / size, wanted
        )
    if person.heeds_robot:
        away, moving = here - complex(robot.x, robot.y), complex(robot.vx, robot.vy)
        push += _repulsion(
            away / size, moving / size, (person.radius + robot.radius) / size, wanted
        )
    gap, outward = math.inf, 0j
    for i in range(len(walls)):
        away = here - complex(walls[i, 0], walls[i, 1])
        if norm(away) < gap:
            gap, outward = norm(away), direction(away)
    push += _WALL_STRENGTH / _WALL_RANGE * math.exp(-gap / size / _WALL_RANGE) * outward
    # The exact solution for a constant push, which is stable at any time step.
    steady = wanted + _RELAXATION * size * push
    after = steady + (own - steady) * math.exp(-dt / _RELAXATION)
    return after.real, after.imag


@kernel
def _repulsion(away: complex, velocity: complex, radii: float, wanted: complex) -> complex:
    """−w ∇V(b), for the semi-minor axis b of the ellipse with foci at the other and a stride on."""
    stride = velocity * _STRIDE_TIME
    major = norm(away) + norm(away - stride)
    minor = 0.5 * math.sqrt(max(major**2 - dot(stride, stride), 1e-12))
    gradient = major / (4.0 * minor) * (direction(away) + direction(away - stride))
    force = _PERSON_STRENGTH / _PERSON_RANGE * math.exp((radii - minor) / _PERSON_RANGE) * gradient
    in_view = -dot(wanted, force) >= norm(wanted) * norm(force) * math.cos(_HALF_VIEW)
    return force if in_view else _BEHIND * force


MODEL = CrowdModel(velocity)
