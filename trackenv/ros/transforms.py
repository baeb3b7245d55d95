"""The tree of coordinate frames over time. tf2 keeps the same, but a replay has no ROS."""

import bisect
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from trackenv.arrays import Floats
from trackenv.models.pose import Pose

_MOST_SAMPLES = 2000  # kept for each link
_SAME_TIME = 1e-6  # [s]

Moved = Callable[[float, float], Pose]  # the robot's pose at one time, in its frame at another


class UnusableError(Exception):
    """A message cannot be used, or not yet. The text is for the log."""


class Link(NamedTuple):
    parent: str
    static: bool
    times: list[float]
    poses: list[Floats]  # x, y, z, and a unit quaternion's x, y, z, w


def pose_numbers(position: Any, rotation: Any) -> Floats:
    pose = np.array(
        [position.x, position.y, position.z, rotation.x, rotation.y, rotation.z, rotation.w]
    )
    length = math.hypot(*pose[3:])
    if not (np.abs(pose) < 1e9).all() or abs(length - 1) > 0.1:
        raise UnusableError("its pose is not finite, or its quaternion is no rotation")
    pose[3:] /= length
    return pose


def xyz_of(vector: Any) -> Floats:
    return np.array([vector.x, vector.y, vector.z])


def matrix_of(pose: Floats) -> Floats:
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Rotation.from_quat(pose[3:]).as_matrix(), pose[:3]
    return matrix


def transform_points(matrix: Floats, points: Floats) -> Floats:
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def frame_name(name: str) -> str:
    """ROS 1 allows a slash in front."""
    return name.lstrip("/")


class TransformBuffer:
    def __init__(self) -> None:
        self._links: dict[str, Link] = {}  # by the child
        self._fallbacks: dict[str, Link] = {}

    def add(self, parent: str, child: str, time: float, pose: Floats, static: bool) -> None:
        _insert(self._links, frame_name(parent), frame_name(child), time, pose, static)

    def add_fallback(self, parent: str, child: str, time: float, pose: Floats) -> None:
        """It serves only while `add` has given that child no parent."""
        _insert(self._fallbacks, parent, child, time, pose, False)

    def clear_dynamic(self) -> None:
        self._links = {child: link for child, link in self._links.items() if link.static}
        self._fallbacks = {}

    def lookup(self, target: str, source: str, time: float, or_nearest: bool = False) -> Floats:
        """The 4 × 4 matrix that takes points of `source` to `target` at that time."""
        source = frame_name(source)
        if not source:
            raise UnusableError("its frame_id is empty")
        up, down = self._ancestry(source), self._ancestry(target)
        common = next((frame for frame in up if frame in down), None)
        if common is None:
            raise UnusableError(f"no transform joins {source!r} to {target!r}")
        ends = []
        for chain in (down, up):
            matrix = np.eye(4)
            for frame in chain[: chain.index(common)]:
                link = self._links.get(frame) or self._fallbacks[frame]
                matrix = matrix_of(_pose_at(link, frame, time, or_nearest)) @ matrix
            ends.append(matrix)
        return np.asarray(np.linalg.solve(*ends), np.float64)

    def _ancestry(self, frame: str) -> list[str]:
        chain = [frame]
        while link := self._links.get(chain[-1]) or self._fallbacks.get(chain[-1]):
            if link.parent in chain:
                break
            chain.append(link.parent)
        return chain


def _insert(
    links: dict[str, Link], parent: str, child: str, time: float, pose: Floats, static: bool
) -> None:
    link = links.get(child)
    if link is None or static or (link.parent, link.static) != (parent, static):
        link = links[child] = Link(parent, static, [], [])
    i = bisect.bisect_right(link.times, time)
    link.times.insert(i, time)
    link.poses.insert(i, pose)
    del link.times[:-_MOST_SAMPLES], link.poses[:-_MOST_SAMPLES]


def _pose_at(link: Link, child: str, time: float, or_nearest: bool) -> Floats:
    i = bisect.bisect_right(link.times, time)
    if 0 < i < len(link.times):
        share = (time - link.times[i - 1]) / (link.times[i] - link.times[i - 1])
        before, after = link.poses[i - 1], link.poses[i].copy()
        after[3:] *= math.copysign(1.0, before[3:] @ after[3:])  # q and −q are the same turn.
        return np.asarray(before + share * (after - before))
    nearest = max(i - 1, 0)
    if link.static or or_nearest or abs(time - link.times[nearest]) <= _SAME_TIME:
        return link.poses[nearest]
    raise UnusableError(
        f"the transform from {child!r} to {link.parent!r} "
        f"{'ends before' if i else 'begins after'} its stamp"
    )
