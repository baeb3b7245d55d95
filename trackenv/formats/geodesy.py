"""Degrees of WGS 84 as metres east and north of an origin."""

from collections.abc import Sequence

import numpy as np

from trackenv.arrays import Floats

FARTHEST = 100_000  # [m] from the origin, where the plane shortens lengths by 0.012%
METRES_PER_DEGREE = 111_000  # of latitude, roughly

_RADIUS, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999014e-3


def could_be_degrees(positions: Floats) -> bool:
    """Whether `(n, 2)` numbers are in the range of longitude and latitude."""
    return not (np.abs(positions) > (360, 90)).any()


def middle(degrees: Floats) -> list[float]:
    shifts = (degrees - degrees[0] + 180) % 360 - 180  # which crosses the date line too
    return list(degrees[0] + (shifts.min(axis=0) + shifts.max(axis=0)) / 2)


def project(degrees: Floats, origin: Sequence[float]) -> Floats | None:
    """Onto the plane that touches the ellipsoid at `origin`, or None if any is too far for that."""
    metres = project_each(degrees, origin)
    return None if np.isinf(metres).any() else metres


def project_each(degrees: Floats, origin: Sequence[float]) -> Floats:
    """As `project`, with infinity for each point that is too far."""
    longitude, latitude = np.radians(np.vstack([origin[:2], degrees]) - (origin[0], 0)).T
    normal = _RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    outward = normal * np.cos(latitude) * np.exp(1j * longitude)
    polar = normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    outward, polar = outward[1:] - outward[0], polar[1:] - polar[0]
    too_far = np.hypot(np.abs(outward), polar) > FARTHEST
    north = np.cos(latitude[0]) * polar - np.sin(latitude[0]) * outward.real
    return np.where(too_far[:, None], np.inf, np.column_stack([outward.imag, north]))
