"""Obstacles from a depth camera, which comes as a `PointCloud2` or as a depth image."""

import cmath
import math
from typing import Any

import numpy as np

from trackenv.arrays import Floats
from trackenv.geometry.plane import as_points
from trackenv.live.beams import USABLE, Beams, Source, is_measured, nearest_beams
from trackenv.live.frames import inverse, mount_of, transform_point
from trackenv.ros.depth_view import DeadZone, View
from trackenv.ros.messages import STRAYS
from trackenv.ros.parameters import Parameters
from trackenv.ros.transforms import Moved, UnusableError, transform_points
from trackenv.scenario.model import senses_of
from trackenv.scenario.parameters import Scenario

_SOURCE = Source("depth camera", True)
_COLUMNS, _ROWS = 320, 120  # at the most, which are read: finer than the beams that they become
_FLOATS = {7: "f4", 8: "f8"}  # `PointField`'s datatypes
_DEPTHS = {"16UC1": ("u2", 1e-3), "mono16": ("u2", 1e-3), "32FC1": ("f4", 1.0)}  # as in REP 118
_SLACK = 0.1  # [rad] by which its view may fall short of `sensor.angle`, on each side
_DEPTH, _SLOPE = 0.5, 0.1  # [m] below `min_height`, and for each metre away, where no floor is
_REACHED = 0.8  # of the usual distance to which the floor is measured, up to which it is free


class DepthCamera:
    """A bearing is free only where the floor was measured: no measurement is no information."""

    def __init__(self, parameters: Parameters, scenario: Scenario, moved: Moved) -> None:
        self._parameters, self._camera = parameters, scenario.sensor
        to_camera = inverse(mount_of(self._camera))
        self._facing = cmath.rect(1, -to_camera.heading)
        outline = transform_point(to_camera, as_points(scenario.robot.outline((0, 0, 0))))
        self._too_close = max(self._camera.min_range, outline.real.max())
        self._too_close += senses_of(scenario.with_perception()).cell
        self._rightmost, self._leftmost = math.inf, -math.inf
        self._dead_zone = DeadZone(moved, parameters.min_height, self._facing)
        self._info: Any = None

    def calibrate(self, info: Any) -> None:
        """With the depth image's `CameraInfo`."""
        self._info = info

    def read(self, time: float, message: Any, mount: Floats) -> Beams:
        """As a scan from the camera's place, without the floor and what the robot fits under."""
        if hasattr(message, "fields"):
            points, too_close = points_of_cloud(message), np.zeros((0, 3))
        else:
            points, too_close = self._of_image(message)
        valid = points[is_measured(points, self._camera)]
        if len(valid) <= STRAYS * len(points):
            raise UnusableError(
                "hardly any of its points is valid; is its lens covered, or is it not in metres?"
            )
        view = View(transform_points(mount, valid), mount[:3, 3])
        self._check_view(np.angle(view.offsets / self._facing))
        is_obstacle = self._is_obstacle(view.points)
        hidden = self._dead_zone.update(time, view, is_obstacle)
        # A ray that is below `min_height` by the least valid depth may have met only the floor.
        ends = transform_points(mount, np.quantile(valid[:, 2], 0.01) * too_close)
        near = view.offsets_of(ends[self._is_obstacle(ends)])
        near = near[~self._dead_zone.holds(view, near)]
        hits = np.r_[view.offsets[is_obstacle], self._too_close * np.exp(1j * np.angle(near))]
        beams = nearest_beams(_SOURCE, complex(*view.eye[:2]), hits, self._camera, math.inf)
        beams = self._as_measured(beams, view)
        beams.ranges[beams.ranges > hidden[view.sector_of(beams.directions)]] = math.nan
        if np.count_nonzero(~np.isnan(beams.ranges)) <= USABLE * len(beams.ranges):
            raise UnusableError("it measures hardly any floor or obstacle; is something too near?")
        return beams

    def _is_obstacle(self, points: Floats) -> np.ndarray:
        own, (x, y, z) = self._parameters, points.T
        is_outside = np.hypot(x, y) >= own.ignore_within
        return np.asarray(is_outside & (own.min_height < z) & (z < own.max_height))

    def _as_measured(self, beams: Beams, view: View) -> Beams:
        """With the range up to which the floor was measured, and no beam where it ends sooner."""
        own, heights, distances = self._parameters, view.points[:, 2], np.abs(view.offsets)
        lowest = own.min_height - _DEPTH - _SLOPE * distances
        is_level = (lowest < heights) & (heights < own.max_height)
        reaches = view.greatest(np.where(is_level, distances, 0.0))
        reaches, is_open = reaches[view.sector_of(beams.directions)], np.isinf(beams.ranges)
        usual = reaches[is_open & (reaches > beams.min_range)]
        reach = min(_REACHED * float(np.median(usual)) if len(usual) else math.inf, beams.max_range)
        ranges = np.where(is_open & (reaches < reach), math.nan, beams.ranges)
        return beams._replace(max_range=reach, ranges=ranges)

    def _check_view(self, bearings: Floats) -> None:
        wanted = 0.5 * self._camera.angle - _SLACK
        if min(self._leftmost, -self._rightmost) >= wanted:
            return
        bearings = bearings[np.abs(bearings) < wanted + 4 * _SLACK]
        self._rightmost = min(self._rightmost, bearings.min(initial=math.inf))
        self._leftmost = max(self._leftmost, bearings.max(initial=-math.inf))
        if (half := min(self._leftmost, -self._rightmost)) <= 0:
            raise UnusableError("it does not look ahead; check its transform, and sensor.mount")
        if half < wanted:
            raise UnusableError(
                f"it covers only {2 * half:.2f} rad ahead; set sensor.angle to no more than that"
            )

    def _of_image(self, image: Any) -> tuple[Floats, Floats]:
        """Its points in the optical frame, and the rays of the pixels that are too close."""
        if image.encoding not in _DEPTHS:
            raise UnusableError(f"its encoding is {image.encoding}, and not 16UC1 or 32FC1")
        if self._info is None:
            raise UnusableError(f"no CameraInfo has come on {self._parameters.info_topic}")
        kind, unit = _DEPTHS[image.encoding]
        pixels = _grid(image, np.dtype((">" if image.is_bigendian else "<") + kind), image.step)
        rows, columns = _sampled(image.height, _ROWS), _sampled(image.width, _COLUMNS)
        rays = _rays(self._info, (rows + 0.5) / image.height, (columns + 0.5) / image.width)
        with np.errstate(invalid="ignore", over="ignore"):
            depths = unit * pixels[np.ix_(rows, columns)].astype(np.float64).ravel()
            return rays * depths.clip(min=0)[:, None], rays[np.isneginf(depths)]


def _rays(info: Any, down: Floats, across: Floats) -> Floats:
    """To a depth of 1, through a rectified image, at these shares of its height and width.

    The image shows the `roi` of the calibrated one. Shares of that hold for any binning.
    """
    raw, rectified = (info.k, info.p) if hasattr(info, "k") else (info.K, info.P)
    # Drivers of cameras with no distortion may leave P empty.
    matrix = np.reshape(rectified, (3, 4)) if np.any(rectified) else np.reshape(raw, (3, 3))
    (fx, _, cx), (_, fy, cy) = matrix[:2, :3].tolist()
    if not (fx > 0 and fy > 0 and info.width and info.height):
        raise UnusableError("its CameraInfo has no calibration")
    roi = info.roi
    x = (roi.x_offset + across * (roi.width or info.width) - 0.5 - cx) / fx
    y = (roi.y_offset + down * (roi.height or info.height) - 0.5 - cy) / fy
    return np.stack(np.broadcast_arrays(x, y[:, None], 1.0), axis=-1).reshape(-1, 3)


def points_of_cloud(cloud: Any) -> Floats:
    """Rows of x, y and z, thinned if they are many."""
    fields = {field.name: field for field in cloud.fields}
    if not all(name in fields and fields[name].datatype in _FLOATS for name in "xyz"):
        raise UnusableError("it has no fields x, y and z of floats")
    order = ">" if cloud.is_bigendian else "<"
    formats = [order + _FLOATS[fields[name].datatype] for name in "xyz"]
    offsets = [fields[name].offset for name in "xyz"]
    try:
        layout = {"formats": formats, "offsets": offsets, "itemsize": cloud.point_step}
        kind = np.dtype({"names": list("xyz"), **layout})  # type: ignore[call-overload]
    except ValueError:
        raise UnusableError("its fields do not fit its point_step") from None
    grid = _grid(
        cloud, kind, cloud.row_step if cloud.height > 1 else cloud.width * cloud.point_step
    )
    columns = _sampled(cloud.width, _COLUMNS * (1 if cloud.height > 1 else _ROWS))
    kept = grid[np.ix_(_sampled(cloud.height, _ROWS), columns)].ravel()
    with np.errstate(invalid="ignore"):
        return np.stack([kept[name] for name in "xyz"], axis=-1).astype(np.float64)


def _grid(message: Any, kind: np.dtype[Any], row_bytes: int) -> np.ndarray:
    shape, strides = (message.height, message.width), (row_bytes, kind.itemsize)
    if row_bytes < message.width * kind.itemsize or len(message.data) < message.height * row_bytes:
        raise UnusableError("it has less data than its size says")
    return np.ndarray(shape, kind, message.data, 0, strides)


def _sampled(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
