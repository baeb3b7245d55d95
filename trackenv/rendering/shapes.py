"""Outlines to draw: the field of view, its shadows, and ellipses."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from trackenv.arrays import Floats
from trackenv.geometry.plane import Box, as_points, as_xy
from trackenv.scenario.parameters import SensorSettings

_CIRCLE = as_xy(np.exp(1j * np.linspace(0.0, 2 * np.pi, 49)))


class ObstacleIndex:
    """Finds a map's convex pieces by their bounding boxes."""

    def __init__(self, pieces: Sequence[Floats]) -> None:
        self._pieces, self._keys = pieces, {piece.tobytes() for piece in pieces}
        self._tree = shapely.STRtree([shapely.Polygon(piece) for piece in pieces])

    def __contains__(self, piece: Floats) -> bool:
        return piece.tobytes() in self._keys

    def within(self, box: Box) -> list[Floats]:
        return [self._pieces[i] for i in sorted(self._tree.query(shapely.box(*box)))]

    def shadow_on(self, sector: BaseGeometry, eye: Floats, reach: float) -> BaseGeometry:
        """What the obstacles hide of a field of view. One in its blind zone counts too."""
        near = self._tree.query(shapely.GeometryCollection([sector, shapely.Point(eye)]))
        return shadow(eye, [self._pieces[i] for i in near], reach)


def sector(sensor: SensorSettings, eye: Floats) -> BaseGeometry:
    """The field of view from `[x, y, heading]`, as if nothing were in the way."""
    arc = np.exp(1j * (eye[2] + np.linspace(-0.5, 0.5, 65) * sensor.angle))
    ring = complex(eye[0], eye[1]) + np.r_[sensor.max_range * arc, sensor.min_range * arc[::-1]]
    return shapely.make_valid(shapely.Polygon(as_xy(ring)), method="structure")


def shadow(origin: Floats, pieces: list[Floats], reach: float) -> BaseGeometry:
    """What convex `pieces` hide from `origin`, out to `reach` and beyond."""
    hulls = []
    for piece in pieces:
        rays = as_points(piece - origin)
        far = as_xy(1e4 * reach * rays / np.maximum(abs(rays), 1e-12)) + origin
        hulls.append(shapely.LineString(np.vstack([piece, far])).convex_hull)
    return shapely.union_all(hulls)


def disc(centre: Floats, radius: float) -> Floats:
    return np.asarray(centre + radius * _CIRCLE)


def ellipse(mean: Floats, cov: Floats) -> Floats:
    """The 2σ contour of a position."""
    variances, axes = np.linalg.eigh(cov[:2, :2])
    return np.asarray(mean[:2] + (2 * _CIRCLE * np.sqrt(np.maximum(variances, 0.0))) @ axes.T)
