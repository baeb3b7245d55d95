"""From ROS messages to `LiveTracker`'s, each transformed at its own stamp."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal

import numpy as np

from trackenv.formats.bags import seconds_of
from trackenv.live.frames import IDENTITY
from trackenv.live.inbox import FARTHEST, Sightings, robot_of, sightings_of
from trackenv.live.odometry import MAX_AGE
from trackenv.live.sensors import TOO_LATE, OdometryReading, Sensors
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot
from trackenv.ros import messages
from trackenv.ros.depth import DepthCamera
from trackenv.ros.detections import people_of
from trackenv.ros.map_frame import SmoothedMapFrame
from trackenv.ros.parameters import Parameters
from trackenv.ros.scanners import Scanners, TimedPoints
from trackenv.ros.transforms import (
    TransformBuffer,
    UnusableError,
    frame_name,
    matrix_of,
    pose_numbers,
    transform_points,
    xyz_of,
)
from trackenv.scenario.parameters import Scenario

Kind = Literal["odometry", "scans", "points", "detections", "a point"]

_QUEUES: dict[Kind, int] = {
    "odometry": 512,
    "scans": 512,
    "points": 2,  # They are large, and the latest will do.
    "detections": 512,
    "a point": 512,
}


class Inputs:
    """Messages wait in queues until `deliver`.

    Attributes:
        anchor: Where the odometry's frame lies in the tracker's.
        map_frame: The tracker's, if it has a map; else "".
        troubles: Why the last message of a kind could not be used.
        left_out: The classes that were last left out of the detections.
        clicks: The points that have been clicked, in the odometry's frame.
    """

    def __init__(
        self, parameters: Parameters, scenario: Scenario, on_jump: Callable[[Pose], None]
    ) -> None:
        self._parameters, self._scenario, self._on_jump = parameters, scenario, on_jump
        self.odom_frame, self.base_frame, self.map_frame = "", frame_name(parameters.base_frame), ""
        self.frames, self.camera = TransformBuffer(), DepthCamera(parameters, scenario, self._moved)
        self._queues = {kind: deque[Any](maxlen=size) for kind, size in _QUEUES.items()}
        self._now = -math.inf
        self.start_afresh()

    def start_afresh(self) -> None:
        self.frames.clear_dynamic()
        self.anchor = SmoothedMapFrame()
        self.scanners = Scanners(self._parameters, self._scenario.scanner, self._moved)
        self._reception = messages.Reception()
        self.troubles = self._reception.troubles
        self.left_out: set[str] = set()
        self.clicks: list[complex] = []

    def add(self, kind: Kind, message: Any, topic: str, arrival: float | None) -> None:
        self._queues[kind].append((message, topic, arrival))

    def add_transforms(self, message: Any, static: bool) -> None:
        for each in message.transforms:
            with suppress(UnusableError):
                pose = pose_numbers(each.transform.translation, each.transform.rotation)
                time = seconds_of(each.header.stamp)
                self.frames.add(each.header.frame_id, each.child_frame_id, time, pose, static)

    def deliver(self, now: float, sensors: Sensors) -> None:
        self._now, self._sensors = now, sensors
        for kind, queue in self._queues.items():
            for _ in range(len(queue)):
                self._deliver(kind, *queue.popleft())

    def unheard(self, kind: Kind, topic: str, age: float) -> str | None:
        """The kind, its topic and the cause, if none has been of use for `age` seconds."""
        why = self._reception.why_unheard(kind, self._now, age)
        return why and f"{kind} on {topic}: {why}"

    def place_of(self, message: Any) -> complex:
        """Of a stamped point or pose, in the odometry's frame."""
        point = xyz_of(message.pose.position if hasattr(message, "pose") else message.point)
        if not (np.abs(point) < FARTHEST).all():
            raise UnusableError("it is not finite")
        if "odometry" not in self._reception.times:
            raise UnusableError("no odometry has come")
        stamp = seconds_of(message.header.stamp)
        # RViz is often on another clock, and a click is still meant.
        stamp = stamp if abs(self._now - stamp) <= TOO_LATE else self._now
        to_odom = self.frames.lookup(self.odom_frame, message.header.frame_id, stamp, True)
        return complex(*transform_points(to_odom, point)[:2])

    def _deliver(self, kind: Kind, message: Any, topic: str, arrival: float | None) -> None:
        stamp = seconds_of(message.header.stamp)
        age = self._now - stamp
        try:
            if kind == "a point":
                self.clicks.append(self.place_of(message))
            elif abs(age) > TOO_LATE:
                late, side = ("it came too late: ", "behind") if age > 0 else ("", "ahead of")
                raise UnusableError(
                    f"{late}its stamp is {abs(age):.1f} s {side} this node's clock; "
                    "check use_sim_time, and that the computers' clocks agree"
                )
            elif kind == "odometry":
                self._take_odometry(stamp, message)
            elif not self.base_frame:
                raise UnusableError("no odometry has named the robot's frame")
            elif kind == "scans":
                mount = self.frames.lookup(self.base_frame, message.header.frame_id, stamp)
                latency = age if arrival is None else arrival - stamp
                beams = self.scanners.read(topic, message, mount, latency, self._sensors)
                self._sensors.inbox.add(stamp, beams)
            elif kind == "points":
                mount = self.frames.lookup(self.base_frame, message.header.frame_id, stamp)
                self._sensors.inbox.add(stamp, self.camera.read(stamp, message, mount))
            else:
                self._take_detections(stamp, message)
        except UnusableError as error:
            self.troubles[kind] = str(error)
            refusal = self.scanners.refuse(topic, message, error) if kind == "scans" else None
            if abs(age) < MAX_AGE:  # Its transform may be on its way.
                self._queues[kind].append((message, topic, arrival))
            elif kind == "detections" and abs(age) > TOO_LATE:  # The tracker says so too.
                self._sensors.inbox.add(stamp, Sightings(None, [], False))
            else:
                self._sensors.inbox.add(self._now, refusal)
        else:
            self._reception.accept(kind, stamp)

    def _take_odometry(self, stamp: float, odometry: Any) -> None:
        if stamp <= self.anchor.time:
            return
        self.odom_frame = frame_name(odometry.header.frame_id) or "odom"
        child = frame_name(odometry.child_frame_id) or self.base_frame or "base_link"
        self.base_frame = self.base_frame or child
        given = pose_numbers(odometry.pose.pose.position, odometry.pose.pose.orientation)
        base = self.frames.lookup(child, self.base_frame, stamp, or_nearest=True)
        velocity = messages.velocity_of(odometry, base)
        robot = Robot(messages.planar(matrix_of(given) @ base), *velocity)
        self.frames.add_fallback(self.odom_frame, child, stamp, given)
        localised = IDENTITY
        if self.map_frame:
            in_map = self.frames.lookup(self.map_frame, self.odom_frame, stamp, or_nearest=True)
            localised = messages.planar(in_map)
        (place, heading), jump = self.anchor.place(stamp, robot, localised)
        if jump is not None:
            self.scanners.forget_times()
            self._on_jump(jump)
        placed = robot_of([place.real, place.imag, heading, *velocity])
        self._sensors.inbox.add(stamp, placed and OdometryReading(placed, robot.pose))

    def _moved(self, then: float, now: float) -> Pose:
        """The robot's pose of `then`, in its frame of `now`."""
        if not self.odom_frame:
            return IDENTITY
        at = [self.frames.lookup(self.odom_frame, self.base_frame, t, True) for t in (now, then)]
        return messages.planar(np.linalg.inv(at[0]) @ at[1])

    def _take_detections(self, stamp: float, message: Any) -> None:
        own = self._parameters
        found = people_of(message, own.classes, own.likeness_class, own.min_score)
        rows, self.left_out = found.rows, found.left_out or self.left_out
        if len(rows):  # An empty message often names no frame.
            mount = self.frames.lookup(self.base_frame, found.frame, stamp)
            with np.errstate(invalid="ignore", over="ignore"):
                rows[:, :3] = transform_points(mount, rows[:, :3])
        seen = sightings_of(
            rows[:, [0, 1, 3]], found.ids if own.track_ids else None, self._scenario
        )
        self._sensors.inbox.add(stamp, seen._replace(is_empty=found.is_empty))
        if seen.detections is not None:
            self.scanners.people = TimedPoints(stamp, seen.detections["position"])
