"""The follower's topics, services and timers, which exist while it is configured."""

import math
import time
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PointStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.clock import Clock, ClockType
from sensor_msgs.msg import CameraInfo, Image, LaserScan, PointCloud2
from std_srvs.srv import SetBool, Trigger
from tf2_msgs.msg import TFMessage

from trackenv.errors import ParameterError
from trackenv.models.robot import Velocity
from trackenv.ros.bridge import Bridge
from trackenv.ros.cmd_vel import CommandPublisher
from trackenv.ros.detections import TYPES
from trackenv.ros.follow_object import Ending, FollowObjectServer
from trackenv.ros.inputs import Kind
from trackenv.ros.parameters import Parameters
from trackenv.ros.reports import Reports
from trackenv.ros.runtime import LARGE, LATCHED, LATEST, SENSOR, Endpoints, interface, types_on

_REPORT_PERIOD = 0.25  # [s] by the wall's clock, between checks of the ROS graph, and diagnostics
_CLOCK_TIMEOUT = 2.0  # [s] with no cycle
_INACTIVE = "its lifecycle to be activated"


class FollowerNode:
    """While it is not active it watches, and refuses to move."""

    def __init__(self, endpoints: Endpoints, bridge: Bridge, wheels: CommandPublisher) -> None:
        self._node, self.bridge, self._wheels = endpoints.node, bridge, wheels
        own = bridge.parameters
        self._is_active, self._last_cycle = False, -math.inf
        self._speed_limits = {"parameter": own.speed_limit or math.inf, "topic": math.inf}
        self._subscribe(endpoints)
        self._detector = DetectorTopic(endpoints, own, self._adder("detections"))
        self._has_detector = self._detector.is_published
        self._reports = Reports(endpoints, bridge)
        has_action = interface("nav2_msgs/action/FollowObject")
        self._action = FollowObjectServer(endpoints, bridge) if has_action else None
        endpoints.service(SetBool, "~/enable", lambda asked: self._enable(asked.data))
        endpoints.service(Trigger, "~/pause", lambda _: self._enable(False))
        endpoints.service(Trigger, "~/resume", lambda _: self._resume())
        endpoints.service(Trigger, "~/stop", lambda _: self._stop("the stop service was called"))
        endpoints.timer(1 / own.rate, self._cycle)
        # With `use_sim_time` and no `/clock`, a timer on the node's clock never fires.
        endpoints.timer(_REPORT_PERIOD, self._check, Clock(clock_type=ClockType.STEADY_TIME))

    def activate(self) -> None:
        self._set_active(True)

    def deactivate(self, cause: str) -> None:
        self._set_active(False)
        self._stop(cause)

    def limit_speed(self, source: str, speed: float) -> None:
        """The lower of the parameter's and the topic's holds."""
        self._speed_limits[source] = speed
        lower = min(self._speed_limits.values())
        self.bridge.configure(speed_limit=lower if lower < math.inf else None)

    def _set_active(self, is_active: bool) -> None:
        self._is_active = is_active
        if self._action:
            self._action.set_active(is_active)

    def _take_goals(self) -> None:
        """Called before any other order is carried out, so that orders apply as they came."""
        if self._action:
            self._action.listen()

    def _subscribe(self, endpoints: Endpoints) -> None:
        bridge, own = self.bridge, self.bridge.parameters
        for message, topic, callback, qos in (
            (TFMessage, own.tf_static_topic, lambda m: bridge.add_transforms(m, True), LATCHED),
            (TFMessage, own.tf_topic, lambda m: bridge.add_transforms(m, False), 100),
            (Odometry, own.odom_topic, self._adder("odometry"), SENSOR),
            *((LaserScan, name, self._adder("scans", name), SENSOR) for name in own.scan_topics),
            (PointCloud2, own.points_topic, self._adder("points"), LARGE),
            (Image, own.depth_topic, self._adder("points"), LARGE),
            (CameraInfo, own.info_topic, bridge.inputs.camera.calibrate, LARGE),
            (PointStamped, own.point_topic, self._adder("a point"), 5),
            (OccupancyGrid, own.map_topic, bridge.add_map, LATEST),
            (interface("nav2_msgs/msg/SpeedLimit"), own.speed_limit_topic, self._take_limit, 10),
        ):
            if message and topic:
                endpoints.subscription(message, topic, callback, qos)

    def _adder(self, kind: Kind, topic: str = "") -> Callable[[Any], None]:
        return lambda message: self.bridge.add(kind, message, topic)

    def _take_limit(self, message: Any) -> None:
        scale = 0.01 * self.bridge.tracker.scenario.robot.max_speed if message.percentage else 1.0
        if 0 <= message.speed_limit < math.inf:
            self.limit_speed("topic", scale * message.speed_limit or math.inf)  # Nav2's 0 is none.
        else:
            self._node.get_logger().warning(f"a speed limit of {message.speed_limit} is ignored")

    def _cycle(self) -> None:
        bridge = self.bridge
        self._take_goals()
        if self._wheels.is_taken_over:
            self._give_way()
        command = bridge.command(1e-9 * self._node.get_clock().now().nanoseconds)
        self._take_goals()  # One may have been cancelled while the agent planned.
        self._wheels.frame, self._last_cycle = bridge.inputs.base_frame, time.monotonic()
        if bridge.is_driving:
            self._wheels.drive(Velocity(*command))
        else:
            self._wheels.rest()
        if self._action:
            self._action.update(self._has_detector)
        self._reports.after_cycle()

    def _give_way(self) -> None:
        cause = f"another node has taken over {self.bridge.parameters.cmd_vel_topic}"
        if self._action:
            self._action.end(Ending("FAILED_TO_CONTROL", cause))
        self._enable(False)
        self.bridge.ended = cause

    def _enable(self, enabled: bool) -> tuple[bool, str]:
        self._take_goals()
        if enabled and not self._is_active:
            return False, f"it waits for {_INACTIVE}"
        self.bridge.enable(enabled)
        if not enabled:
            self._wheels.rest()
        return True, "enabled" if enabled else "stopped"

    def _resume(self) -> tuple[bool, str]:
        if not self.bridge.remembers_someone:
            return False, "it has nobody to go on with; call the enable service"
        is_enabled, text = self._enable(True)
        if is_enabled:
            self.bridge.resume()
        return is_enabled, text

    def _stop(self, cause: str) -> tuple[bool, str]:
        self._take_goals()
        if self._action:
            self._action.end(Ending("UNKNOWN", cause))
        self.bridge.stop()
        self._wheels.rest()
        return True, "stopped"

    def _check(self) -> None:
        self._wheels.find_base()
        self._detector.find()
        self._has_detector = self._detector.is_published
        self._take_goals()  # The cycles may have stopped.
        self._reports.report(self._waiting_for(), self._wheels.warnings)

    def _waiting_for(self) -> str | None:
        simulated = self._node.get_parameter("use_sim_time").value
        if simulated and time.monotonic() - self._last_cycle > _CLOCK_TIMEOUT:
            return "/clock, since use_sim_time is set"
        if not self._is_active:
            return _INACTIVE
        waiting = self.bridge.waiting_for()
        return self._wheels.trouble or (waiting and (self._detector.trouble or waiting))


class DetectorTopic:
    """The subscription to a detector, with the type that is set, or else the one that is published.

    `trouble` is what it needs before it can listen.
    """

    def __init__(
        self, endpoints: Endpoints, parameters: Parameters, take: Callable[[Any], None]
    ) -> None:
        self._endpoints, self._take, self._name = endpoints, take, parameters.detections_topic
        self._subscription: Any = None
        self.trouble: str | None = None
        self._wanted = parameters.detections_type.replace("/msg/", "/")
        if self._wanted != "auto" and not self._subscribe(self._wanted):
            raise ParameterError(
                f"detections_type is {self._wanted}, whose package is not installed"
            )
        self.find()

    @property
    def is_published(self) -> bool:
        return bool(self._published())

    def find(self) -> None:
        published, self.trouble = self._published(), None
        known = TYPES if self._wanted == "auto" else [self._wanted]
        kind = next((each for each in known if each in published), None)
        topic = self._endpoints.node.resolve_topic_name(self._name)
        if published and kind is None:
            self.trouble = f"one of {', '.join(known)} on {topic}, which has {published[0]}"
        elif kind and not self._subscribe(kind):
            self.trouble = f"{kind.partition('/')[0]} to be installed, since {topic} has {kind}"

    def _published(self) -> list[str]:
        node = self._endpoints.node
        return types_on(node.get_publishers_info_by_topic(node.resolve_topic_name(self._name)))

    def _subscribe(self, kind: str) -> bool:
        message = interface(kind.replace("/", "/msg/"))
        if message and (self._subscription is None or self._subscription.msg_type is not message):
            self._endpoints.destroy(self._subscription)
            self._subscription = self._endpoints.subscription(
                message, self._name, self._take, SENSOR
            )
        return bool(message)
