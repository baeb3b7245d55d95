"""The time from a scan's arrival at the follower node to the next command, in real time.

.ci/ros/run scripts/benchmark ros_latency
"""

import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import rclpy
from sensor_msgs.msg import LaserScan

from ros_rig import require_isolation, trackenv_ros
from trackenv.formats.bags import seconds_of
from trackenv.ros.bridge import Bridge
from trackenv.ros.cmd_vel import CommandPublisher
from trackenv.ros.node import FollowerNode
from trackenv.ros.parameters import read_parameters
from trackenv.ros.runtime import SENSOR, Endpoints, ros_node

# With this step, scans come at every phase of the node's cycle.
SCENARIO = 'version = 1\nbase = "person"\ntime_step = 0.093\n'


def main() -> None:
    require_isolation()
    arrived, pending, commanded = {}, [], {}

    class TimedBridge(Bridge):
        def add(self, kind, message, topic=""):
            super().add(kind, message, topic)
            if kind == "scans" and self.is_driving:
                pending.append(seconds_of(message.header.stamp))

    class TimedPublisher(CommandPublisher):
        def drive(self, command):
            super().drive(command)
            commanded.update(dict.fromkeys(pending, time.time()))
            pending.clear()

    def note(scan, info):  # DDS's own time, so that a wait for the busy node counts.
        arrived[seconds_of(scan.header.stamp)] = 1e-9 * info["received_timestamp"]

    parameters, scenario = read_parameters({"map_topic": "map"})
    bridge = TimedBridge(parameters, scenario)
    with (
        tempfile.TemporaryDirectory() as folder,
        ros_node("follower", ["--ros-args", "-p", "use_sim_time:=true"]) as node,
        closing(TimedPublisher(node, parameters)) as wheels,
    ):
        Path(folder, "scenario.toml").write_text(SCENARIO)
        FollowerNode(Endpoints(node), bridge, wheels).activate()
        node.create_subscription(LaserScan, "scan", note, SENSOR)
        executor = rclpy.get_global_executor()
        executor.add_node(node)
        with trackenv_ros("simulate", "--scenario", Path(folder, "scenario.toml")) as robot:
            robot.wait_for(lambda: bridge.pick.place is not None, lambda: executor.spin_once(0.1))
            bridge.enable(True)
            while robot.process.poll() is None:
                executor.spin_once(0.1)

    delays = np.array([commanded[stamp] - arrived[stamp] for stamp in commanded.keys() & arrived])
    print(f"{len(delays)} scans, at {parameters.rate:g} commands a second")
    for percentile in (50, 99, 100):
        delay = np.percentile(delays, percentile)
        print(
            f"percentile {percentile}: {1e3 * delay:.0f} ms, {delay * parameters.rate:.2f} periods"
        )
