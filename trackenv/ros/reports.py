"""What the follower says of itself: in the log, the diagnostics, its topics and RViz."""

import math
import re
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point, PoseStamped
from std_msgs.msg import String
from visualization_msgs.msg import Marker, MarkerArray

from trackenv.arrays import Floats
from trackenv.geometry.plane import as_points, as_xy
from trackenv.live.frames import compose, inverse, mount_of, transform_point
from trackenv.live.live_tracker import is_well
from trackenv.models.pose import Pose
from trackenv.observation.perceived import people_in
from trackenv.ros.bridge import Bridge
from trackenv.ros.robot_topics import header, pose_message
from trackenv.ros.runtime import LATEST, Endpoints
from trackenv.scenario.parameters import Scenario

_LOG_PERIOD = 10.0  # [s] after which the log says again what it waits for
_AT_EASE = "waiting for the enable service", "waiting for its lifecycle to be activated"

_MOST_POINTS = 200
# Each namespace's shape, size [m] and colour.
_STYLES = {
    "plan": (Marker.LINE_STRIP, 0.04, (0.1, 0.4, 0.9, 1.0)),
    "people": (Marker.SPHERE_LIST, 0.4, (0.6, 0.6, 0.6, 0.8)),
    "target": (Marker.SPHERE_LIST, 0.5, (0.9, 0.3, 0.1, 0.9)),
    "prediction": (Marker.LINE_STRIP, 0.03, (0.9, 0.3, 0.1, 0.7)),
    "footprint": (Marker.LINE_STRIP, 0.02, (0.1, 0.4, 0.9, 1.0)),
    "view": (Marker.LINE_STRIP, 0.01, (0.3, 0.7, 0.9, 0.8)),
    "belief": (Marker.SPHERE_LIST, 0.06, (0.9, 0.6, 0.1, 0.7)),
}


class Reports:
    def __init__(self, endpoints: Endpoints, bridge: Bridge) -> None:
        self._node, self._bridge = endpoints.node, bridge
        self._diagnostics = endpoints.publisher(DiagnosticArray, "/diagnostics", 10)
        self._markers = endpoints.publisher(MarkerArray, "~/markers", 1)
        self._target = endpoints.publisher(PoseStamped, "~/target", 1)
        self._status = endpoints.publisher(String, "~/status", LATEST)
        self._reason = endpoints.publisher(String, "~/reason", LATEST)
        self._published: dict[Any, str] = {}
        self._logged, self._logged_at, self._shown = "", -math.inf, None

    def after_cycle(self) -> None:
        bridge = self._bridge
        self._publish_change(self._status, bridge.tracker.status)
        if bridge.tracker.observation is not self._shown and (target := bridge.target):
            where = header(bridge.now, bridge.inputs.odom_frame)
            self._target.publish(PoseStamped(header=where, pose=pose_message(target)))
        self._shown = bridge.tracker.observation  # type: ignore[assignment]

    def report(self, waiting: str | None, warnings: Sequence[str]) -> None:
        """`waiting` is what keeps it from following. `warnings` are of faults that do not."""
        bridge, tracker = self._bridge, self._bridge.tracker
        reason = f"waiting for {waiting}" if waiting else tracker.reason
        text = reason if waiting else ": ".join(filter(None, (tracker.status, reason)))
        notices = [
            each for each in (*bridge.notices(), *warnings) if each.split(": ", 1)[-1] not in text
        ]
        level = DiagnosticStatus.WARN
        if tracker.error is not None or tracker.status in ("stale", "blocked"):
            level = DiagnosticStatus.ERROR
        elif not notices and (text in _AT_EASE or (not waiting and is_well(tracker))):
            level = DiagnosticStatus.OK
        text = "; ".join([text, *notices])
        self._log(text, bool(waiting), bool(notices) or level == DiagnosticStatus.ERROR)
        self._publish_change(self._status, tracker.status)
        self._publish_change(self._reason, reason)

        name, array = self._node.get_fully_qualified_name(), DiagnosticArray()
        values = {"status": tracker.status, "enabled": bridge.enabled, "shielded": tracker.shielded}
        more = {"reason": reason, "lateness": max(tracker.lateness.values(), default=0.0)}
        pairs = [KeyValue(key=key, value=str(value)) for key, value in (values | more).items()]
        array.status = [DiagnosticStatus(level=level, name=name, message=text, values=pairs)]
        array.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(array)
        if self._markers.get_subscription_count() and bridge.inputs.odom_frame:
            self._markers.publish(markers_of(bridge, array.header.stamp))

    def _publish_change(self, publisher: Any, text: str) -> None:
        if self._published.get(publisher) != text:
            self._published[publisher] = text
            publisher.publish(String(data=text))

    def _log(self, text: str, repeated: bool, is_warning: bool) -> None:
        wording, now = re.sub(r"[\d.]+", "", text), time.monotonic()
        if wording == self._logged and not (repeated and now - self._logged_at > _LOG_PERIOD):
            return
        self._logged, self._logged_at = wording, now
        if is_warning:  # rclpy takes only one severity from each line.
            self._node.get_logger().warning(text)
        else:
            self._node.get_logger().info(text)


def markers_of(bridge: Bridge, stamp: Any) -> Any:
    """In the odometry's frame."""
    to_odom, array = inverse(bridge.inputs.anchor.odom), MarkerArray()
    for name, places in _places(bridge).items():
        shape, size, colour = _STYLES[name]
        marker = Marker(ns=name, type=shape)
        marker.header.frame_id, marker.header.stamp = bridge.inputs.odom_frame, stamp
        marker.scale.x = marker.scale.y = marker.scale.z = size
        marker.color.r, marker.color.g, marker.color.b, marker.color.a = colour
        marker.lifetime.sec = 1
        points = as_points(np.asarray(np.zeros((0, 2)) if places is None else places, np.float64))
        for point in points[:: len(points) // _MOST_POINTS + 1].tolist():
            place = transform_point(to_odom, point)
            marker.points.append(Point(x=place.real, y=place.imag))
        marker.action = Marker.ADD if marker.points else Marker.DELETE
        array.markers.append(marker)
    return array


def _places(bridge: Bridge) -> dict[str, Floats | None]:
    seen, diagnostics, target = bridge.tracker.observation, bridge.diagnostics(), None
    if bridge.pick.place is not None:
        target = np.array([[bridge.pick.place.real, bridge.pick.place.imag]])
    elif bridge.target and seen is not None:
        target = seen["target_mean"][None, :2]
    return {
        "plan": diagnostics.plan,
        "people": people_in(seen)[:, :2],
        "target": target,
        "prediction": diagnostics.prediction,
        "belief": diagnostics.particles,
    } | _outlines(bridge.tracker.scenario, None if seen is None else seen["robot"])


def _outlines(scenario: Scenario, robot: Floats | None) -> dict[str, Floats | None]:
    """Of the robot and the camera's view, as the follower takes them to be."""
    if robot is None:
        return {"footprint": None, "view": None}
    corners, sensor = scenario.robot.outline(robot), scenario.sensor
    camera = compose(Pose(complex(*robot[:2]), robot[2]), mount_of(sensor))
    arc = sensor.max_range * np.exp(1j * sensor.angle * np.linspace(-0.5, 0.5, 17))
    view = as_xy(transform_point(camera, np.r_[0, arc, 0]))
    return {"footprint": np.vstack([corners, corners[0]]), "view": view}
