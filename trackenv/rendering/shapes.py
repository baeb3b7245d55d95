"""Outlines to draw: the field of view, its shadows, and ellipses."""

import numpy as np
import shapely

from trackenv.arrays import Floats
from trackenv.geometry.plane import Points, as_points, as_xy
from trackenv.scenario.parameters import SensorSettings

_CIRCLE = as_xy(np.exp(1j * np.linspace(0.0, 2 * np.pi, 49)))


def sector(sensor: SensorSettings, robot: Floats) -> shapely.Geometry:
    arc = np.exp(1j * (robot[2] + np.linspace(-0.5, 0.5, 65) * sensor.angle))
    ring = complex(robot[0], robot[1]) + np.r_[sensor.max_range * arc, sensor.min_range * arc[::-1]]
    return shapely.make_valid(shapely.Polygon(as_xy(ring)), method="structure")


def shadow(origin: Floats, pieces: list[Floats], reach: float) -> shapely.Geometry:
    """What convex `pieces` hide from `origin`, out to `reach` and beyond."""
    hulls = []
    for piece in pieces:
        rays = as_points(piece - origin)
        far = as_xy(1e4 * reach * rays / np.maximum(abs(rays), 1e-12)) + origin
        hulls.append(shapely.MultiPoint(np.vstack([piece, far])).convex_hull)
    return shapely.union_all(hulls)


def ellipse(mean: Floats, cov: Floats) -> Floats:
    """The 2σ contour of a position."""
    variances, axes = np.linalg.eigh(cov[:2, :2])
    return np.asarray(mean[:2] + (2 * _CIRCLE * np.sqrt(np.maximum(variances, 0.0))) @ axes.T)


def ranges_to_pieces(origin: complex, rays: Points, pieces: list[Floats]) -> Floats:
    """How far each unit ray goes before it enters one of the anticlockwise `pieces`."""
    if not pieces:
        return np.full(len(rays), np.inf)
    starts = as_points(np.vstack(pieces)) - origin
    ends = as_points(np.vstack([p for piece in pieces for p in (piece[1:], piece[:1])])) - origin
    facing = (starts.conj() * ends).imag < 0
    # In each ray's own frame, an edge that faces it is met where it crosses the x axis.
    a, b = (np.outer(rays.conj(), each[facing]) for each in (starts, ends))
    met = (a.imag >= 0) & (b.imag < 0)
    ranges = np.divide((a * b.conj()).imag, (a - b).imag, out=np.full(a.shape, np.inf), where=met)
    return np.asarray(ranges.min(axis=1, initial=np.inf))


def ranges_to_discs(origin: complex, rays: Points, centres: Points, radius: float) -> Floats:
    """How far each unit ray goes before it is half way through a disc. A NaN is no disc."""
    offsets = np.outer(rays.conj(), centres - origin)
    met = (abs(offsets.imag) < radius) & (offsets.real > 0)
    return np.asarray(offsets.real.min(axis=1, initial=np.inf, where=met))


def fan(origin: complex, rays: Points, near: Floats | float, far: Floats) -> shapely.Geometry:
    """What lies between `near` and `far` along the rays."""
    inner, outer = origin + near * rays, origin + far * rays
    cuts = np.flatnonzero(np.diff(np.r_[False, far > near, False])).reshape(-1, 2)
    rings = [np.r_[outer[i:j], inner[i:j][::-1]] for i, j in cuts if j - i > 1]
    return shapely.GeometryCollection([shapely.Polygon(as_xy(ring)) for ring in rings])
