"""What odometry, commands, scans and grids say, as numbers. They come from rclpy or a bag."""

import math
from typing import Any

import numpy as np

from trackenv.arrays import Floats
from trackenv.errors import ParameterError
from trackenv.formats.maps.raster import map_from_grid
from trackenv.geometry.map import Map
from trackenv.live.beams import is_in_metres
from trackenv.models.pose import Pose
from trackenv.models.robot import Velocity
from trackenv.ros.transforms import UnusableError, matrix_of, pose_numbers, xyz_of

STRAYS = 0.02  # the share of its beams, or pixels, in which a blind sensor may have returns

_OCCUPIED = 50  # [%]
_WIDEST_IMAGE = math.radians(150)


class Reception:
    """When messages were last of use, and why the last one was not; by their kind or topic."""

    def __init__(self) -> None:
        self.times: dict[str, float] = {}
        self.troubles: dict[str, str] = {}

    def accept(self, name: str, time: float) -> None:
        self.times[name] = max(time, self.times.get(name, time))
        self.troubles.pop(name, None)

    def why_unheard(self, name: str, now: float, age: float) -> str | None:
        """None if one has been used within `age` seconds."""
        if now - self.times.get(name, -math.inf) <= age + 1e-6:
            return None
        return self.troubles.get(name, "none is recent" if name in self.times else "none has come")


def planar(matrix: Floats) -> Pose:
    return Pose(complex(matrix[0, 3], matrix[1, 3]), math.atan2(matrix[1, 0], matrix[0, 0]))


def velocity_of(odometry: Any, base: Floats) -> Velocity:
    """Of a frame whose pose in the odometry's child frame is `base`."""
    twist = odometry.twist.twist
    linear, angular = xyz_of(twist.linear), xyz_of(twist.angular)
    if not np.isfinite([linear, angular]).all():
        raise UnusableError("its twist is not finite")
    velocity = linear + np.cross(angular, base[:3, 3])
    ahead, left = (velocity @ base[:3, :2]).tolist()
    return Velocity(ahead, float(angular @ base[:3, 2]), left)


def command_in(message: Any) -> Velocity:
    """A `Twist` or a `TwistStamped`."""
    twist = getattr(message, "twist", message)
    return Velocity(twist.linear.x, twist.angular.z, twist.linear.y)


def beams_of(scan: Any, mount: Floats, ignore_within: float) -> tuple[Floats, Floats]:
    """Bearings along the robot's axes and level ranges from the scanner, as `add_scan` takes."""
    nearest, farthest = limits_of(scan)
    with np.errstate(invalid="ignore", over="ignore"):
        ranges = np.array(scan.ranges, np.float64)
        if is_from_depth_image(scan):
            # Columns of pixels skip a beam or two, even on a wall. Wider gaps are out of range.
            skipped = np.convolve(np.isnan(ranges), np.ones(3), "same") < 3
            ranges[np.convolve(~skipped, np.ones(3), "same") > 0] = math.inf
        if not is_in_metres(ranges[ranges != farthest], 0.0):
            raise UnusableError("its ranges are not in metres")
        too_close = np.isneginf(ranges)
        void = (ranges < nearest) | (ranges <= 0)
        ranges[ranges >= farthest] = math.inf
        # Drivers send such ranges for no return. So does a blind scanner, for nearly every beam.
        sees = np.count_nonzero(np.isfinite(ranges[~void])) > STRAYS * len(ranges)
        ranges[void] = math.inf if sees else math.nan
        ranges[too_close] = max(nearest, 0.01)

        angles = scan.angle_min + scan.angle_increment * np.arange(len(ranges))
        along = np.c_[np.cos(angles), np.sin(angles)] @ (mount[0, :2] + 1j * mount[1, :2])
        ranges *= np.abs(along).round(6)
        ranges[np.abs(complex(*mount[:2, 3]) + ranges * np.sign(along)) < ignore_within] = math.nan
    return np.angle(along), ranges


def limits_of(scan: Any) -> tuple[float, float]:
    """`range_min` and `range_max`, which some drivers leave unset."""
    farthest = float(scan.range_max) if scan.range_max > 0 else math.inf
    return float(scan.range_min) if 0 < scan.range_min < farthest else 0.0, farthest


def is_from_depth_image(scan: Any) -> bool:
    """depthimage_to_laserscan's scans are narrow and instant, and NaN for all out of range."""
    width = abs(scan.angle_increment) * len(scan.ranges)
    return bool(len(scan.ranges) >= 3 and width < _WIDEST_IMAGE and scan.time_increment == 0)


def map_of(grid: Any) -> Map:
    """Unknown cells block, as they do in a map's file."""
    info, cells = grid.info, np.asarray(grid.data, np.int8)
    if not (0 < len(cells) == info.width * info.height and 1e-6 < info.resolution < 1e6):
        raise UnusableError(f"{len(cells)} cells of {info.resolution:g} m are no grid of its size")
    corner, turn = info.origin.position, info.origin.orientation
    yaw = 0.0
    if any((turn.x, turn.y, turn.z)):  # Some publishers leave it all zeros.
        yaw = planar(matrix_of(pose_numbers(corner, turn))).heading
    blocked = ((cells < 0) | (cells >= _OCCUPIED)).reshape(info.height, info.width)
    try:
        return map_from_grid(blocked[::-1], float(info.resolution), (corner.x, corner.y, yaw), None)
    except ParameterError as error:
        raise UnusableError(str(error)) from None
