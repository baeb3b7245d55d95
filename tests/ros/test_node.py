"""The node as a process of its own, over real DDS."""

import math
import signal
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from ros_rig import IS_ISOLATED, ISOLATION, LOCKSTEP, enable, episode, trackenv_ros
from ros_support import ranges_to

if not IS_ISOLATED:
    pytest.skip(f"these need ROS 2; {ISOLATION}", allow_module_level=True)

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from trackenv.models.pose import Pose
from trackenv.models.robot import Robot
from trackenv.ros.robot_topics import RobotTopics
from trackenv.ros.runtime import LATCHED

ZERO, PERSON = (0.0, 0.0, 0.0), 4 + 0j
FAULTY = """
import pathlib, time
class Agent:
    def __init__(self, scenario, map): pass
    def reset(self, seed=None, map=None): pass
    def act(self, obs):
        fault = pathlib.Path(__file__).with_name("fault")
        exec(fault.read_text() if fault.exists() else "")
        return 0.0, 1.0
"""


class Bench:
    """A robot on a stand, with someone before it."""

    def __init__(self, node, follower, stamped=False):
        self.topics, self.follower, self.now = RobotTopics(node, stamped), follower, 0.0

    def step(self, without=(), answered=False):
        topics, before, self.now = self.topics, self.topics.commands, self.now + 0.05
        if "odometry" not in without:
            topics.odometry(self.now, Robot(Pose(0j, 0.0), 0.0, 0.0))
        if "scans" not in without:
            ranges = ranges_to([(PERSON, 0.25)], 0, np.radians(np.arange(360)))
            topics.scan(self.now, 0, math.radians(1), ranges, 8)
        topics.detections(self.now, np.array([[PERSON.real, PERSON.imag, 0.9]]))

        def tick():
            topics.clock(self.now + 1e-3)
            topics.listen(0.03)

        tick()
        if answered:
            self.follower.wait_for(lambda: topics.commands > before, tick)

    def drive(self):
        enable(self.topics.node, self.follower, self.step)
        self.follower.wait_for(lambda: self.topics.command[0] > 0, self.step)
        self.topics.listen(1)
        for _ in range(3):
            self.step(answered=True)
        assert self.topics.command[0] > 0

    def until_zero(self, meanwhile=None):
        meanwhile = meanwhile or (lambda: self.topics.listen(0.05))
        self.follower.wait_for(lambda: self.topics.command == ZERO, meanwhile)


@contextmanager
def bench(node, stamped=False, **parameters):
    on_a_stand = {"agent": "pursuit", "watch_wheels": False}
    with trackenv_ros("follow", **LOCKSTEP | on_a_stand | parameters) as follower:
        follower.wait_for("ready")
        yield Bench(node, follower, stamped)


def test_it_follows_the_simulated_robots_person(node):
    flags = ["--episode-steps", 200, "--seed", 7, "--stamped"]
    metrics, log = episode(node, flags, map_topic="map")
    assert metrics["success"], (metrics, log)


def test_the_recurrent_policy_follows_too(node):
    flags = ["--episode-steps", 100, "--seed", 7, "--stamped"]
    metrics, log = episode(node, flags, agent="recurrent")
    assert metrics["success"] and metrics["loss_rate"] < 0.3, (metrics, log)


def test_a_learned_agent_drives_by_poses_where_vision_msgs_is_absent(node, tmp_path, monkeypatch):
    (tmp_path / "vision_msgs.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    # With no click, it sets out only once it has had a detection.
    flags = ["--episode-steps", 5, "--scenario", "indoor", "--no-click"]
    metrics, log = episode(node, flags, agent="ppo", scenario="indoor")
    assert metrics["steps"] == 5 and "the agent failed" not in log


def test_a_scenario_of_the_paper_is_published_too(node):
    with trackenv_ros("simulate", "--json", "--scenario", "indoor", "--episode-steps", 3) as robot:
        scans, commands = [], node.create_publisher(Twist, "cmd_vel", 1)
        node.create_subscription(LaserScan, "scan", scans.append, rclpy.qos.qos_profile_sensor_data)
        robot.wait_for(lambda: len(scans) > 5, lambda: rclpy.spin_once(node, timeout_sec=0.1))
        assert "has begun" not in robot.log and np.isfinite(scans[0].ranges).any()
        robot.wait_for(
            "has begun", lambda: (commands.publish(Twist()), rclpy.spin_once(node, timeout_sec=0.1))
        )
        assert robot.result()["steps"] == 3


def test_the_simulation_refuses_to_share_its_topics_with_another_robot(node):
    RobotTopics(node, stamped=False)
    with trackenv_ros("simulate", "--scenario", "indoor") as robot:
        assert robot.process.wait(600) == 2 and "another robot publishes /odom" in robot.log


def test_it_stops_on_stale_data_and_then_leaves_the_topic_to_others(node):
    with bench(node) as rig:
        rig.follower.wait_for("waiting for the enable service", rig.step)
        assert rig.topics.commands == 0
        for missing in ("odometry", "scans"):
            rig.drive()
            last_data = rig.now
            while rig.topics.command != ZERO:
                rig.step([missing], answered=True)
                assert rig.now - last_data <= 0.6 + 1e-6
            rig.follower.wait_for(f"waiting for {missing}", lambda m=missing: rig.step([m]))
            sent = rig.topics.commands
            for _ in range(30):
                rig.step([missing])
            assert rig.topics.commands - sent < 5 and rig.topics.command == ZERO
        rig.drive()
        enable(node, rig.follower, lambda: rig.topics.listen(0.05), False)
        rig.until_zero()


def test_it_listens_on_each_topic_of_scans(node):
    with bench(node, scan_topic=["rear", "scan"]) as rig:
        rig.follower.wait_for("waiting for scans on rear", rig.step)
        rear, qos = node.create_publisher(LaserScan, "rear", 5), rclpy.qos.qos_profile_sensor_data
        node.create_subscription(LaserScan, "scan", rear.publish, qos)
        rig.follower.wait_for("waiting for the enable service", rig.step)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_its_last_command_is_zero_when_it_is_ended(node, ending):
    with bench(node, stamped=ending == signal.SIGINT) as rig:
        rig.drive()
        rig.follower.process.send_signal(ending)
        rig.topics.listen(600, lambda: rig.follower.process.poll() is not None)  # The clock rests.
        assert rig.follower.process.poll() == 0, rig.follower.log
        assert rig.topics.command == ZERO


@pytest.mark.parametrize("fault", ["1 / 0", "raise SystemExit(3)", "time.sleep(999)"])
def test_it_stops_when_the_agent_fails(node, fault, tmp_path, monkeypatch):
    (tmp_path / "faulty.py").write_text(FAULTY)
    monkeypatch.chdir(tmp_path)
    with bench(node, agent="faulty:Agent", watchdog=5 if "sleep" in fault else 600) as rig:
        rig.drive()
        (tmp_path / "fault").write_text(fault)
        for _ in range(10):
            rig.step()
        assert rig.topics.listen(60, lambda: rig.topics.command == ZERO)


def test_it_stops_when_the_clock_does_and_says_so(node):
    with bench(node, watchdog=3) as rig:
        rig.follower.wait_for("waiting for /clock")
        rig.drive()
        rig.until_zero()


def test_a_signal_ends_it_even_if_the_agent_swallows_it(node, tmp_path, monkeypatch):
    (tmp_path / "faulty.py").write_text(FAULTY)
    monkeypatch.chdir(tmp_path)
    with bench(node, agent="faulty:Agent") as rig:
        rig.drive()
        (tmp_path / "fault").write_text("import signal\ntry: signal.raise_signal(15)\nexcept: pass")
        assert any(rig.step() or rig.topics.command == ZERO for _ in range(2000))
        assert rig.follower.process.wait(60) == 0


def test_a_base_may_start_after_the_node_is_enabled(node):
    with bench(node) as rig:
        (listener,) = [each for each in node.subscriptions if each.topic_name == "/cmd_vel"]
        node.destroy_subscription(listener)
        rig.follower.wait_for("waiting for a base that listens on /cmd_vel", rig.step)
        enable(node, rig.follower, rig.step)
        heard = []
        node.create_subscription(TwistStamped, "cmd_vel", heard.append, 1)
        rig.follower.wait_for(lambda: heard and heard[-1].twist.linear.x > 0, rig.step)


def test_the_shipped_parameters_hold_in_a_namespace():
    file = Path(__file__).parents[2] / "ros" / "trackenv_ros" / "config" / "turtlebot4.yaml"
    arguments = "--ros-args", "--params-file", file, "-r", "__ns:=/robot1"
    with trackenv_ros("follow", *arguments) as follower:
        follower.wait_for("listens on /robot1/cmd_vel")
        assert "radius 0.18 m at up to 0.3 m/s" in follower.log


def test_it_notices_a_base_that_listens_for_the_other_type(node):
    with bench(node, stamped=True, cmd_vel_type="Twist") as rig:
        rig.follower.wait_for("this one needs cmd_vel_type TwistStamped", rig.step)


def test_it_publishes_its_status_and_markers(node):
    reports, markers = [], []
    node.create_subscription(DiagnosticArray, "/diagnostics", reports.append, 10)
    node.create_subscription(MarkerArray, "/follower/markers", markers.append, 10)
    with bench(node, agent="bpod-particle", **{"robot.max_speed": 1}) as rig:
        assert "up to 1 m/s" in rig.follower.log
        rig.drive()
        rig.follower.wait_for(
            lambda: markers and all(m.points for m in markers[-1].markers), rig.step
        )
        shown = {marker.ns: marker.points for marker in markers[-1].markers}
        assert shown["target"][0].x == pytest.approx(PERSON.real, abs=0.1)
        assert {"plan", "people", "belief", "footprint", "view"} <= set(shown)
        rig.follower.wait_for(lambda: reports[-1].status[0].message == "tracking", rig.step)
        assert {each.key: each.value for each in reports[-1].status[0].values}["lateness"] == "0.0"


@pytest.mark.parametrize(
    ("arguments", "parameters", "words"),
    [
        ([], {"robot.max_sped": 1}, "did you mean 'robot.max_speed'"),
        ([], {"sensor.pan_rate": 1}, "cannot turn a head"),
        ([], {"scan_topic": "a b", "agent": "pursuit"}, "a b"),
        (["--ros-args", "--params-file", "absent.yaml"], {}, "absent.yaml"),
        (["--agnet", "pursuit"], {}, "no such option: --agnet"),
    ],
)
def test_bad_arguments_are_refused(arguments, parameters, words):
    with trackenv_ros("follow", *arguments, **parameters) as follower:
        assert follower.process.wait() == 2
        assert words in follower.log.splitlines()[-1] and "Traceback" not in follower.log


def test_the_faults_of_person_rough_are_on_the_topics(node, tmp_path):
    file = tmp_path / "rough.toml"
    file.write_text('version = 1\nbase = "person-rough"\n[scanner]\norigin = [0.1, -0.05]\n')
    with trackenv_ros("simulate", "--scenario", file) as robot:
        scans, mounts, latest = [], [], rclpy.qos.qos_profile_sensor_data
        node.create_subscription(LaserScan, "scan", scans.append, latest)
        node.create_subscription(TFMessage, "/tf_static", mounts.append, LATCHED)
        robot.wait_for(
            lambda: mounts and len(scans) > 20, lambda: rclpy.spin_once(node, timeout_sec=0.1)
        )
    (laser,) = (
        t.transform.translation for t in mounts[0].transforms if t.child_frame_id == "laser"
    )
    stamps = [scan.header.stamp.sec + 1e-9 * scan.header.stamp.nanosec for scan in scans]
    assert (laser.x, laser.y, np.diff(stamps).min()) == pytest.approx((0.1, -0.05, 1 / 6))
    assert (scans[0].time_increment, scans[0].range_min) == pytest.approx((1 / 6 / 360, 0.3))
    lost = np.isinf([scan.ranges for scan in scans])
    assert lost[:, ~lost.all(axis=0)].mean() == pytest.approx(0.2, abs=0.06)


@pytest.mark.parametrize("body", ["holonomic", "car"])
def test_a_long_robot_with_a_mounted_camera_follows_in_the_simulation(node, tmp_path, body):
    corners, mount = [[0.4, 0.2], [-0.1, 0.2], [-0.1, -0.2], [0.4, -0.2]], [0.3, 0.0, 0.1]
    (scenario := tmp_path / "robot.toml").write_text(
        f'version = 1\nbase = "person"\n[robot]\nbody = "{body}"\nfootprint = {corners}\n'
        f"[sensor]\nmount = {mount}\n"
    )
    sent, odometry = [], []
    node.create_subscription(Twist, "cmd_vel", sent.append, 200)
    node.create_subscription(Odometry, "odom", odometry.append, 200)
    given = {"robot.body": body, "robot.footprint": str(corners), "sensor.mount": mount}
    flags = ["--episode-steps", 80, "--seed", 7, "--scenario", scenario]
    metrics, log = episode(node, flags, agent="pursuit", **given)
    assert metrics["success"] and f"robot.body is {body}; robot.footprint" in log, (metrics, log)
    for _ in range(400):
        rclpy.spin_once(node, timeout_sec=0)
    for twists in (sent, [each.twist.twist for each in odometry]):
        assert max(twist.linear.x for twist in twists) > 0.3
        assert (max(abs(twist.linear.y) for twist in twists) > 0.05) == (body == "holonomic")
    assert body != "car" or all(twist.linear.x or not twist.angular.z for twist in sent)
