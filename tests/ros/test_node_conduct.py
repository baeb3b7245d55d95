"""The node never moves unasked. It has the shipped parameter file, and talks over real DDS."""

import threading

import numpy as np
import pytest
from pytest import approx

from ros_rig import IS_ISOLATED, ISOLATION
from ros_world import ZERO, ros_node, world_with

if not IS_ISOLATED:
    pytest.skip(f"these need ROS 2; {ISOLATION}", allow_module_level=True)

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, Twist
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import MultiThreadedExecutor
from robot import Robot
from std_msgs.msg import String
from std_srvs.srv import Trigger

from trackenv.ros.runtime import LATEST


@pytest.fixture(scope="module")
def world():
    with ros_node() as node, world_with(node) as made:
        made.targets = []
        node.create_subscription(PoseStamped, "/follower/target", made.targets.append, 10)
        yield made


def strolling(t):
    return [3.5 + 0.4 * t]


def following(world, people=strolling):
    world.begin(people)
    world.enable()
    world.drives()
    world.run(1)


def target(world):
    pose = world.targets[-1]
    assert pose.header.frame_id == "odom"
    return complex(pose.pose.position.x, pose.pose.position.y)


def test_a_dead_detector_is_named_and_the_robot_stands(world):
    following(world)
    assert world.until(lambda: world.topics.command == ZERO, 8, without=["detections"]) > 2
    assert world.says("the detector: detections on detections").level == DiagnosticStatus.ERROR
    assert world.run(2, without=["detections"]) == 0
    world.drives()


def test_held_wheels_block_it_until_it_is_told_to_go_on(world):
    following(world, lambda t: [min(3.5 + 0.4 * t, 5.4)])
    world.run(15, held=True)
    assert world.run(3) == 0 and world.status == "blocked"
    assert world.says("the wheels did not obey").level == DiagnosticStatus.ERROR
    assert world.trigger("resume").success
    world.drives()


def test_a_request_with_nobody_there_runs_out(world):
    world.begin(lambda t: [4] * (t > 12))
    assert not world.trigger("resume").success and world.enable().success
    assert world.run(15) == 0 and world.people and world.status == "waiting"
    world.says("the request ran out after 5 s without a person ahead")


def test_a_pause_keeps_the_person_who_was_clicked(world):
    world.begin(lambda t: [4 + 1j + 0.1 * t, 3 - 1.2j])
    world.click(world.people[0])
    world.enable()
    world.drives()
    world.enable(False)
    world.run(0.2)
    assert world.run(4) == 0 and world.status == "paused"
    world.enable()
    world.drives()
    assert target(world) == approx(world.people[0], abs=0.2)


def test_a_click_on_empty_floor_is_refused_and_one_ahead_of_time_is_not(world):
    following(world, lambda t: [3.5 + 0.4 * t, 4.5 + 1.5j + 0.4 * t])
    world.click(world.place - 2j)
    world.run(0.5)
    world.says("tracking; cannot use a point: nobody is there")
    assert world.topics.command[0] > 0 and target(world) == approx(world.people[0], abs=0.2)
    world.topics.click(world.now + 0.16, world.people[1])
    assert world.run(1) > 0 and target(world) == approx(world.people[1], abs=0.2)


@pytest.mark.parametrize("outage", [2, 44])
def test_after_a_long_outage_it_waits_to_be_told(world, outage):
    following(world, lambda t: [min(3.5 + 0.4 * t, 5.2)])
    world.run(outage, without=["scans"])
    assert (world.run(1) == 0) == (outage == 44)
    if outage == 44:
        world.says("the enable service, since nothing usable came from the 'laser' on scan")
        world.enable()
        world.drives()


def test_another_publisher_is_warned_of_only_while_it_interleaves(world):
    other = world.node.create_publisher(Twist, "cmd_vel", 1)
    world.begin(strolling)
    for _ in range(10):
        other.publish(Twist())
        world.run(0.1)
    world.enable()
    world.drives()
    assert world.says("tracking").level == DiagnosticStatus.OK
    assert "another node" not in world.follower.log
    world.until(lambda: other.publish(Twist()) or "another node" in world.follower.log)
    assert world.says("another node publishes on /cmd_vel").level == DiagnosticStatus.WARN
    world.node.destroy_publisher(other)


def test_it_gives_way_to_a_joystick_until_it_is_told_to_go_on(world):
    joystick, push = world.node.create_publisher(Twist, "cmd_vel", 1), Twist()
    push.angular.z = 0.01
    following(world, lambda t: [min(3.5 + 0.4 * t, 4.5)])
    for _ in range(100):  # The robot's time stands meanwhile.
        joystick.publish(push)
        world.topics.listen(0.02)
    world.node.destroy_publisher(joystick)
    world.run(0.3)
    assert world.run(2) == 0 and world.status == "paused"
    world.says("the enable service, since another node has taken over cmd_vel")
    assert world.trigger("resume").success
    world.drives()


def test_settings_change_while_it_runs(world):
    following(world, lambda t: [4 + 0.6 * t])
    assert world.run(1) == approx(0.5)
    assert world.set(speed_limit=0).successful
    world.run(1)
    assert world.run(0.5) == 0
    assert world.set(speed_limit=2, **{"follow.distance": 3}).successful
    world.run(12)
    assert abs(world.people[0] - world.place) == approx(3, abs=0.3)
    assert "give" in world.set(**{"follow.distance": 30.0}).reason
    assert "read at the start" in world.set(rate=5.0).reason
    assert world.set(speed_limit=0.5, **{"follow.distance": 0.0}).successful


def test_it_says_why_a_robot_with_a_backward_scanner_stands(world, monkeypatch):
    reasons = []
    world.node.create_subscription(String, "/follower/reason", reasons.append, LATEST)
    hall = np.full(170, np.inf)
    monkeypatch.setattr(
        world, "scan", lambda _: world.topics.scan(world.now, 1.66, 0.01745, hall, 8)
    )
    world.now = 1.0  # It forgets the floor that it has seen.
    world.begin(lambda t: [4.5])
    world.enable()
    world.run(5)
    assert world.run(1) < 0.05 and world.status == "tracking"
    assert world.says("no scanner has seen the floor ahead").level == DiagnosticStatus.WARN
    world.until(lambda: "floor ahead" in reasons[-1].data)


def test_a_service_stops_a_tracker_that_a_timer_drives_in_another_thread(world):
    import rclpy

    node, group = rclpy.create_node("own"), ReentrantCallbackGroup()
    robot, lock = Robot("pursuit", people=lambda t: [(5, 0)]), threading.Lock()

    def cycle():
        with lock:
            robot.run(0.1)
            robot.state[:] = 0

    node.create_timer(0.002, cycle)
    node.create_service(
        Trigger, "halt", lambda _, out: robot.tracker.stop() or out, callback_group=group
    )
    client, executor = (
        node.create_client(Trigger, "halt", callback_group=group),
        MultiThreadedExecutor(3),
    )
    executor.add_node(node)
    threading.Thread(target=executor.spin, daemon=True).start()
    assert client.wait_for_service(60)
    for _ in range(20):
        robot.follow((5, 0))
        world.follower.wait_for(lambda: any(robot.sent[-1]), lambda: world.topics.listen(0.005))
        assert client.call(Trigger.Request(), 60) is not None
        with lock:
            assert robot.tracker.status == "waiting" and robot.run(0.2) == (0, 0)
    executor.shutdown()
    node.destroy_node()
