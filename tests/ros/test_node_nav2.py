"""The node as a behaviour tree sees it: `FollowObject`, `SpeedLimit` and a lifecycle."""

import math
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from pytest import approx

from ros_rig import IS_ISOLATED, ISOLATION, LOCKSTEP, call, trackenv_ros
from ros_world import ZERO, world_with

if not IS_ISOLATED:
    pytest.skip(f"these need ROS 2; {ISOLATION}", allow_module_level=True)

import rclpy
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from nav2_msgs.action import FollowObject
from nav2_msgs.msg import SpeedLimit
from nav_msgs.msg import Odometry
from rclpy.action import ActionClient
from rclpy.duration import Duration
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from trackenv.formats.bags import seconds_of
from trackenv.models.pose import Pose
from trackenv.ros.robot_topics import header, pose_message, transform

Feedback, Result = FollowObject.Feedback, FollowObject.Result
# It keeps the interpreter lock while it waits on a named pipe, so no thread of the node can run.
HANGING = """
import ctypes, pathlib
class Agent:
    def __init__(self, scenario, map): pass
    def reset(self, seed=None, map=None): pass
    def act(self, obs):
        if pathlib.Path("pipe").exists():
            pathlib.Path("hangs").touch()
            ctypes.PyDLL(None).open(b"pipe", 0)
        return 0.0, 1.0
"""
# It sends a goal, and exits with no cancel when its input ends.
TREE = """
import sys, rclpy, rclpy.action
from nav2_msgs.action import FollowObject
rclpy.init()
node, sent = rclpy.create_node("tree"), None
client = rclpy.action.ActionClient(node, FollowObject, "/escort")
client.wait_for_server()
while not (sent and sent.done()):
    sent = client.send_goal_async(FollowObject.Goal())
    rclpy.spin_until_future_complete(node, sent, timeout_sec=2)
print(flush=True)
sys.stdin.read()
client.destroy(), node.destroy_node(), rclpy.shutdown()
"""


class Client:
    def __init__(self, node, follower, spin, name="/follower/follow_object"):
        self.wait = lambda condition: follower.wait_for(condition, spin)
        self.action = ActionClient(node, FollowObject, name)
        self.wait(self.action.server_is_ready)
        refused, probes = FollowObject.Goal(max_duration=Duration(seconds=-1).to_msg()), []
        while not any(each.done() for each in probes):  # Then its answers can reach this node.
            probes.append(self.action.send_goal_async(refused))
            again = time.monotonic() + 1
            self.wait(lambda again=again: probes[-1].done() or time.monotonic() > again)

    def send(self, seconds=0, **goal):
        self.states = []
        goal = FollowObject.Goal(max_duration=Duration(seconds=seconds).to_msg(), **goal)
        sent = self.action.send_goal_async(goal, lambda m: self.states.append(m.feedback.state))
        self.wait(sent.done)
        self.handle = sent.result()
        self.ended = self.handle.accepted and self.handle.get_result_async()
        return self.handle.accepted

    def outcome(self):
        self.wait(self.ended.done)
        return self.ended.result().status, self.ended.result().result.error_code

    def cancel(self):
        self.handle.cancel_goal_async()
        return self.outcome()


@pytest.mark.parametrize("agent", ["bpod-particle", "recurrent"])
def test_a_client_starts_pauses_slows_and_cancels_a_run_in_person_rough(node, agent):
    odometry, limits = [], node.create_publisher(SpeedLimit, "speed_limit", 10)
    node.create_subscription(Odometry, "odom", odometry.append, 100)
    flags = "--scenario", "person-rough", "--seed", 7, "--json"
    given = LOCKSTEP | {"agent": agent, "scenario": "person-rough"}
    with trackenv_ros("simulate", *flags) as robot, trackenv_ros("follow", **given) as follower:

        def spin():
            assert robot.process.poll() is None, robot.log + follower.log
            rclpy.spin_once(node, timeout_sec=0.02)

        def speeds_over(seconds):
            first = len(odometry)
            client.wait(lambda: len(odometry) > first + 10 * seconds)
            return [abs(each.twist.twist.linear.x) for each in odometry[first:]]

        follower.wait_for("waiting for the enable service")
        client = Client(node, follower, spin)
        speeds_over(0.5)
        assert client.send()
        client.wait(lambda: odometry[-1].twist.twist.linear.x > 0.5)
        client.wait(lambda: Feedback.CONTROLLING in client.states)

        assert call(node, follower, spin, Trigger, "pause").success
        assert max(speeds_over(1.5)[-4:]) < 0.03 and client.states[-1] == Feedback.STOPPING
        limits.publish(SpeedLimit(percentage=True, speed_limit=15.0))
        speeds_over(0.2)
        assert call(node, follower, spin, Trigger, "resume").success
        assert max(speeds_over(2.5)) == approx(0.3, abs=0.04)

        assert client.cancel() == (GoalStatus.STATUS_CANCELED, Result.NONE)
        assert max(speeds_over(1)[-4:]) < 0.03
        robot.process.terminate()
        assert robot.result()["failure"] is None


def test_each_way_in_which_a_goal_ends(node):
    with world_with(node) as world:
        world.begin(lambda t: [])
        client = Client(node, world.follower, lambda: world.run(0.1))
        aborted = GoalStatus.STATUS_ABORTED
        assert not client.send(-1) and not client.send(pose_topic="no topic")

        assert client.send() and client.outcome() == (aborted, Result.FAILED_TO_DETECT_OBJECT)
        assert set(client.states) == {Feedback.INITIAL_PERCEPTION}
        client.send(tracked_frame="badge")
        assert client.outcome() == (aborted, Result.TF_ERROR)
        assert "'badge'" in client.ended.result().result.error_msg

        world.begin(lambda t: [3.5 + 0.4 * t])
        client.send()
        world.drives()
        first = client.ended
        client.send(2)
        assert client.outcome() == (GoalStatus.STATUS_SUCCEEDED, Result.NONE)
        assert seconds_of(client.ended.result().result.total_elapsed_time) == approx(2, abs=0.15)
        assert (first.result().status, first.result().result.error_code) == (aborted, 999)
        world.until(lambda: world.topics.command == ZERO, 0.3)

        client.send()
        world.until(client.ended.done, 5, held=True)
        assert client.outcome() == (aborted, Result.FAILED_TO_CONTROL) and world.run(1) == 0

        world.begin(lambda t: [3.5] * (t < 3))
        client.send()
        assert client.outcome() == (aborted, Result.FAILED_TO_DETECT_OBJECT)
        assert client.states[-1] == Feedback.RETRY and client.ended.result().result.num_retries == 1


def test_a_goals_pose_or_frame_picks_the_person_and_can_be_the_only_detector(node):
    poses, targets = node.create_publisher(PoseStamped, "badge", 1), []
    frames = node.create_publisher(TFMessage, "/tf", 10)
    node.create_subscription(PoseStamped, "/follower/target", targets.append, 10)
    for topic, goal in (("detections", "tracked_frame"), ("none", "pose_topic")):
        with world_with(node, detections_topic=topic) as world:
            client = Client(node, world.follower, lambda world=world: world.run(0.1))
            world.begin(lambda t: [2.5 - 1j, 4 + 1j + 0.3 * t])
            client.send(**{goal: "badge"})
            assert world.run(1) == 0
            for _ in range(80):
                badge = Pose(world.people[1], 0.0)
                frames.publish(TFMessage(transforms=[transform(world.now, "odom", "badge", badge)]))
                poses.publish(
                    PoseStamped(header=header(world.now, "odom"), pose=pose_message(badge))
                )
                world.run(0.1)
            place = targets[-1].pose.position
            assert complex(place.x, place.y) == approx(world.people[1], abs=0.2)
            assert world.status == "tracking" and world.place.real > 2


def test_a_managed_node_moves_only_while_it_is_active(node):
    with world_with(node, "--managed") as world:

        def change(name):
            transition = Transition(id=getattr(Transition, f"TRANSITION_{name}"))
            return world.call(ChangeState, "change_state", transition=transition).success

        assert world.set(agent="absent").successful and not change("CONFIGURE")
        assert (
            "unknown agent 'absent'" in world.follower.log and world.set(agent="pursuit").successful
        )
        limits = node.create_publisher(SpeedLimit, "speed_limit", 10)
        for limit in (0.2, math.nan):
            assert change("CONFIGURE") and not world.enable().success
            client = Client(node, world.follower, lambda: world.run(0.1))
            assert not client.send() and change("ACTIVATE")
            world.begin(lambda t: [4 + 0.4 * t])
            limits.publish(SpeedLimit(speed_limit=limit))
            assert client.send() and world.run(2) == approx(0.2 if limit == 0.2 else 0.5)
            assert change("DEACTIVATE") and client.outcome()[0] == GoalStatus.STATUS_ABORTED
            assert world.run(0.1) == 0 and change("CLEANUP")
            client.action.destroy()
            world.until(lambda: not node.count_publishers("/cmd_vel"))
        assert change("UNCONFIGURED_SHUTDOWN")


def driven_by_a_goal(world, *name):
    world.begin(lambda t: [3.5 + 0.4 * t])
    client = Client(world.node, world.follower, lambda: world.topics.listen(0.01), *name)
    assert client.send()
    world.drives()
    return client


def test_goals_and_cancels_are_answered_while_the_agent_hangs(node, tmp_path, monkeypatch):
    (tmp_path / "hanging.py").write_text(HANGING)
    monkeypatch.chdir(tmp_path)
    with world_with(node, agent="hanging:Agent") as world:
        client, pipe = driven_by_a_goal(world), tmp_path / "pipe"
        os.mkfifo(pipe)
        world.until((tmp_path / "hangs").exists)
        replaced = client.ended
        assert client.send() and client.cancel() == (GoalStatus.STATUS_CANCELED, Result.NONE)
        assert replaced.result().result.error_msg == "a new goal took its place"
        sent = world.topics.commands
        pipe.rename(tmp_path / "used").write_text("")
        client.wait(lambda: world.topics.commands > sent)
        assert world.topics.command == ZERO and world.run(2) == 0


@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "SIGKILL", "shutdown"])
def test_a_goal_has_its_result_before_the_node_is_gone(node, ending):
    with world_with(node, *["--managed"] * (ending == "shutdown")) as world:

        def change(name):
            transition = Transition(id=getattr(Transition, f"TRANSITION_{name}"))
            assert world.call(ChangeState, "change_state", transition=transition).success

        if ending == "shutdown":
            change("CONFIGURE"), change("ACTIVATE")
        client = driven_by_a_goal(world)
        (server,) = psutil.Process(world.follower.process.pid).children()
        if ending == "shutdown":
            change("ACTIVE_SHUTDOWN")
        else:
            world.follower.process.send_signal(getattr(signal, ending))
        assert world.topics.listen(30, client.ended.done)
        answer, cause = client.ended.result(), "died" if ending == "SIGKILL" else "shut down"
        assert answer.status == GoalStatus.STATUS_ABORTED and cause in answer.result.error_msg
        assert world.topics.listen(
            30, lambda: not server.is_running() or server.status() == psutil.STATUS_ZOMBIE
        )


def test_it_stands_when_nobody_is_left_to_cancel_the_goal(node):
    with world_with(node, action_name="escort") as world:  # Other tests' clients may linger.
        world.begin(lambda t: [3.5 + 0.4 * t])
        with subprocess.Popen([sys.executable, "-c", TREE], stdin=-1, stdout=-1) as tree:
            tree.stdout.readline()
            world.drives()
        world.follower.wait_for("its client has gone")
        world.until(lambda: world.topics.command == ZERO, 1)

        driven_by_a_goal(world, "/escort")
        psutil.Process(world.follower.process.pid).children()[0].kill()
        assert world.topics.listen(30, lambda: world.follower.process.poll() is not None)
        assert world.topics.command == ZERO and "FollowObject has died" in world.follower.log


def test_where_nav2_has_no_such_action_the_services_do_the_job(node, tmp_path, monkeypatch):
    (tmp_path / "nav2_msgs.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    with world_with(node) as world:
        world.begin(lambda t: [3.5 + 0.4 * t])
        world.enable()
        world.drives()
        assert world.trigger("stop").success
        world.until(lambda: world.topics.command == ZERO, 0.5)
        assert not node.count_publishers("/follower/follow_object/_action/status")
