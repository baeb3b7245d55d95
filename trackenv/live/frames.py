"""Poses as rigid moves of the plane."""

import cmath
import math
from typing import TypeVar

from trackenv.geometry.plane import Points
from trackenv.models.pose import Pose
from trackenv.scenario.parameters import SensorSettings

Place = TypeVar("Place", complex, Points)

IDENTITY = Pose(0j, 0.0)


def mount_of(camera: SensorSettings) -> Pose:
    """The camera's pose on the robot."""
    return Pose(complex(*camera.mount[:2]), camera.mount[2])


def compose(outer: Pose, inner: Pose) -> Pose:
    heading = math.remainder(outer.heading + inner.heading, math.tau)
    return Pose(transform_point(outer, inner.position), heading)


def inverse(pose: Pose) -> Pose:
    return Pose(-pose.position * cmath.rect(1, -pose.heading), -pose.heading)


def transform_point(pose: Pose, point: Place) -> Place:
    return pose.position + point * cmath.rect(1, pose.heading)
