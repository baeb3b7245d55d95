"""The plan, the tracks and the belief, as markers for RViz."""

from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from visualization_msgs.msg import Marker, MarkerArray

from trackenv.arrays import Floats
from trackenv.geometry.plane import as_points
from trackenv.live.frames import inverse, transform_point
from trackenv.observation.perceived import people_in
from trackenv.ros.bridge import Bridge

_NOTHING = np.zeros((0, 2))
_MOST_POINTS = 200
# Each namespace's shape, size [m] and colour.
_STYLES = {
    "plan": (Marker.LINE_STRIP, 0.04, (0.1, 0.4, 0.9, 1.0)),
    "people": (Marker.SPHERE_LIST, 0.4, (0.6, 0.6, 0.6, 0.8)),
    "target": (Marker.SPHERE_LIST, 0.5, (0.9, 0.3, 0.1, 0.9)),
    "prediction": (Marker.LINE_STRIP, 0.03, (0.9, 0.3, 0.1, 0.7)),
    "belief": (Marker.SPHERE_LIST, 0.06, (0.9, 0.6, 0.1, 0.7)),
}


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
        points = as_points(np.asarray(_NOTHING if places is None else places, np.float64))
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
    }
