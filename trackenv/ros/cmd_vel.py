"""The command topic. Many bases keep their last command, so every drive ends with zeros."""

import math
import threading
import time
from collections import deque
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration

from trackenv.live.driver import STANDSTILL
from trackenv.models.robot import Velocity
from trackenv.ros.messages import command_in
from trackenv.ros.parameters import Parameters
from trackenv.ros.runtime import SENSOR, Endpoints, types_on

_TYPES = {"geometry_msgs/Twist": Twist, "geometry_msgs/TwistStamped": TwistStamped}
_ZEROS = 5  # zero commands after a drive, in case some are lost. Then the topic is left to others.
_ZEROS_AT_EXIT = 20
_ZERO_PERIOD = 0.05  # [s] between zeros from the watchdog, and at exit
_NOTICE = 5.0  # [s] for which a command counts as recent
# [s] for which another node must try to move the base to have taken over. Nav2's velocity smoother
# goes on for a moment after its controller, as it brakes.
_TAKE_OVER = 1.0


class CommandPublisher:
    """A watchdog thread stops the robot if the cycles stop: the agent hangs, or `/clock` does.

    Attributes:
        trouble: Why commands do not reach the base, if they do not.
        frame: For a `TwistStamped`.
    """

    def __init__(self, node: Any, parameters: Parameters) -> None:
        self._node, self._timeout = node, parameters.watchdog
        self._topic = parameters.cmd_vel_topic
        self._wanted = f"geometry_msgs/{parameters.cmd_vel_type}"
        self._publisher: Any = None
        self._echo: Any = None  # a subscription, which hears whoever else commands the base
        self._endpoints, self._interrupted = Endpoints(node), -math.inf
        self._contested = -math.inf, -math.inf  # when another's moves in a row began and ended
        self._sent: deque[Velocity] = deque(maxlen=2 * SENSOR.depth)
        self._zeros_due, self._driven, self.frame = 0, math.inf, ""
        self._lock, self._closed = threading.RLock(), threading.Event()
        self.find_base()
        threading.Thread(target=self._watchdog, daemon=True).start()

    def find_base(self) -> None:
        """Take the type that the base listens for, unless one is set."""
        topic = self._node.resolve_topic_name(self._topic)
        listeners = types_on(self._node.get_subscriptions_info_by_topic(topic))
        if self._echo and (own := f"geometry_msgs/{self._echo.msg_type.__name__}") in listeners:
            listeners.remove(own)
        types = sorted(_TYPES.keys() & listeners)
        chosen = self._wanted if self._wanted in _TYPES else types[0] if len(types) == 1 else None
        with self._lock:
            if chosen and _TYPES[chosen] is not (self._publisher and self._publisher.msg_type):
                self._endpoints.close()
                self._publisher = self._endpoints.publisher(_TYPES[chosen], self._topic, 1)
                self._echo = self._endpoints.subscription(
                    _TYPES[chosen], self._topic, self._hear, SENSOR
                )
        self.trouble: str | None = None
        if not types:
            self.trouble = f"a base that listens on {topic}"
        elif self._publisher is None:
            self.trouble = f"cmd_vel_type, since {topic} has listeners for Twist and TwistStamped"
        elif self._publisher.msg_type not in [_TYPES[each] for each in types]:
            self.trouble = (
                f"a base that listens for {self._publisher.msg_type.__name__} on {topic}; "
                f"this one needs cmd_vel_type {_TYPES[types[0]].__name__}"
            )

    @property
    def warnings(self) -> list[str]:
        topic = self._node.resolve_topic_name(self._topic)
        text = f"another node publishes on {topic} too, and the commands interleave; use twist_mux"
        return [text] * (time.monotonic() - self._interrupted < _NOTICE)

    @property
    def is_taken_over(self) -> bool:
        """Whether a joystick, say, keeps moving the base while this drives. Zeros do not count."""
        first, last = self._contested
        return self._zeros_due == _ZEROS and last - first > _TAKE_OVER

    def drive(self, command: Velocity) -> None:
        with self._lock:
            self._zeros_due, self._driven = _ZEROS, time.monotonic()
            self._send(command)

    def rest(self) -> None:
        with self._lock:
            self._contested = -math.inf, -math.inf
            if self._zeros_due:
                self._zeros_due -= 1
                self._send(STANDSTILL)

    def close(self, only_if_driven: bool = False) -> None:
        self._closed.set()
        has_driven = abs(time.monotonic() - self._driven) < _NOTICE
        if self._publisher is not None and (has_driven or not only_if_driven):
            self._linger()
        with self._lock:
            self._publisher = None
            self._endpoints.close()

    def _linger(self) -> None:
        # DDS may drop what a base has not yet read once its publisher is gone, so this lingers.
        for _ in range(_ZEROS_AT_EXIT):
            with self._lock:
                self._send(STANDSTILL)
            time.sleep(_ZERO_PERIOD)
        self._publisher.wait_for_all_acked(Duration(seconds=1))

    def _send(self, command: Velocity) -> None:
        if self._publisher is None:
            return
        message = twist = self._publisher.msg_type()
        if isinstance(message, TwistStamped):
            message.header.stamp = self._node.get_clock().now().to_msg()
            message.header.frame_id, twist = self.frame, message.twist
        twist.linear.x, twist.angular.z, twist.linear.y = map(float, command)
        self._sent.append(command)
        self._publisher.publish(message)

    def _hear(self, message: Any) -> None:
        """Others may have the topic whenever the robot is not following."""
        with self._lock:
            if (command := command_in(message)) in self._sent:
                self._sent.remove(command)
            elif self._zeros_due == _ZEROS:
                self._interrupted = now = time.monotonic()
                if any(command):
                    first, last = self._contested
                    self._contested = first if now - last < _TAKE_OVER else now, now

    def _watchdog(self) -> None:
        while not self._closed.wait(_ZERO_PERIOD):
            with self._lock:
                if self._zeros_due and time.monotonic() - self._driven > self._timeout:
                    self.rest()
