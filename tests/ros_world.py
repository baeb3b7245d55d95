"""A robot of the tests' own, on ROS, whose clock waits for the follower."""

import cmath
import math
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ros_rig import LOCKSTEP, call, trackenv_ros
from ros_support import ranges_to, seen_from
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot

PACKAGE = Path(__file__).parents[1] / "ros" / "trackenv_ros"
STEP, ZERO = 0.1, (0.0, 0.0, 0.0)


@contextmanager
def ros_node():
    import rclpy

    rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
    try:
        yield (made := rclpy.create_node("test"))
        made.destroy_node()
    finally:
        rclpy.shutdown()


@contextmanager
def world_with(node, *flags, file="follower.yaml", kind=None, **parameters):
    flags = *flags, "--ros-args", "--params-file", PACKAGE / "config" / file
    given = LOCKSTEP | {"rate": 1 / STEP, "agent": "pursuit"} | parameters
    with trackenv_ros("follow", *flags, **given) as follower:
        follower.wait_for("ready")
        yield (kind or World)(node, follower)


class World:
    """`people(t)` gives their places, from the robot's pose and the time at `begin`."""

    stamped, laser = False, Pose(0j, 0.0)

    def __init__(self, node, follower):
        from diagnostic_msgs.msg import DiagnosticArray
        from rcl_interfaces.srv import GetParameters
        from std_msgs.msg import String

        from trackenv.ros.robot_topics import RobotTopics
        from trackenv.ros.runtime import LATEST

        self.node, self.follower, self.now = node, follower, 100.0
        self.topics = RobotTopics(node, self.stamped, self.laser)
        self.place, self.heading, self.speeds = 0j, 0.0, np.zeros(2)
        self.status, self.report, self._echo = None, None, GetParameters
        self._client = node.create_client(GetParameters, "/follower/get_parameters")
        node.create_subscription(String, "/follower/status", self._on_status, LATEST)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_report, 10)
        self._scene = self.place, self.heading, self.now, lambda t: []

    def _on_status(self, message):
        self.status = message.data

    def _on_report(self, message):
        self.report = message.status[0]

    def begin(self, people):
        self.trigger("stop")
        self._scene = self.place, self.heading, self.now, lambda t: []
        self.run(3)
        self.until(lambda: self.report and self.report.message == "waiting for the enable service")
        self._scene = self.place, self.heading, self.now, people
        self.run(1)

    @property
    def people(self):
        place, heading, began, people = self._scene
        return [place + each * cmath.rect(1, heading) for each in people(self.now - began)]

    def run(self, seconds, held=False, without=()):
        """Gives the top speed that was commanded."""
        top = 0.0
        for _ in range(round(seconds / STEP)):
            self.now = round(self.now + STEP, 6)
            self.speeds += np.clip(self.topics.command[:2] - self.speeds, -0.2, 0.2)
            self.speeds *= not held
            self.place += self.speeds[0] * STEP * cmath.rect(1, self.heading)
            self.heading += self.speeds[1] * STEP
            self.topics.odometry(self.now, Robot(Pose(self.place, self.heading), *self.speeds))
            seen = [seen_from(self.place, self.heading, each) for each in self.people]
            if "scans" not in without:
                self.scan(seen)
            if "detections" not in without:
                self.detect(
                    [each for each in seen if abs(each) < 5 and abs(cmath.phase(each)) < 0.6]
                )
            self.topics.clock(self.now + 1e-3)
            self.settle()
            top = max(top, abs(self.topics.command[0]))
        return top

    def scan(self, people):
        bearings = np.radians(np.arange(360)) + self.laser.heading
        ranges = ranges_to([(each, 0.2) for each in people], self.laser.position, bearings)
        self.topics.scan(self.now, 0, math.radians(1), ranges, 8)

    def detect(self, people):
        self.topics.detections(
            self.now, np.reshape([[z.real, z.imag, 0.5] for z in people], (-1, 3))
        )

    def settle(self):
        """The node serves its callbacks in turn, so after some answers it has run its cycle."""
        for _ in range(3):
            answer = self._client.call_async(self._echo.Request())
            self.topics.listen(1, answer.done)

    def until(self, condition, within=None, **how):
        """Gives the seconds that it took."""
        began = self.now

        def step():
            assert within is None or self.now - began < within, self.follower.log
            self.run(STEP, **how)

        self.follower.wait_for(condition, step)
        return self.now - began

    def says(self, words):
        """In the log and the diagnostics, while time stands."""
        self.follower.wait_for(
            lambda: self.report and words in self.report.message and words in self.follower.log,
            self._tick,
        )
        return self.report

    def call(self, kind, name, **request):
        return call(self.node, self.follower, self._tick, kind, name, **request)

    def enable(self, enabled=True):
        from std_srvs.srv import SetBool

        return self.call(SetBool, "enable", data=enabled)

    def trigger(self, name):
        from std_srvs.srv import Trigger

        return self.call(Trigger, name)

    def set(self, **values):
        from rcl_interfaces.srv import SetParametersAtomically
        from rclpy.parameter import Parameter

        changes = [Parameter(name, value=v).to_parameter_msg() for name, v in values.items()]
        answer = self.call(SetParametersAtomically, "set_parameters_atomically", parameters=changes)
        return answer.result

    def click(self, place):
        self.topics.click(self.now, place)
        self.run(0.3)

    def drives(self, within=3):
        self.until(lambda: self.topics.command[0] > 0.2, within)

    def _tick(self):
        self.topics.listen(0.01)
