"""Nav2's action `FollowObject` within the follower's cycle. `goal_server` talks to the clients."""

import subprocess
import sys
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PoseStamped

from trackenv.errors import TrackEnvError
from trackenv.ros.bridge import Bridge
from trackenv.ros.goals import Ending, Goal
from trackenv.ros.runtime import SENSOR, Endpoints

_FEEDBACK_PERIOD = 0.1  # [s]
_EXIT_TIMEOUT = 5.0  # [s] for the server to send its last result
_ENDPOINTS = "send_goal", "cancel_goal", "get_result", "feedback", "status"


class FollowObjectServer:
    """The robot stands whenever a goal ends."""

    def __init__(self, endpoints: Endpoints, bridge: Bridge) -> None:
        self._endpoints, self._bridge = endpoints, bridge
        self._goal: Goal | None = None
        self._number, self._fed, self._is_active = 0, ("", 0.0), False
        self._poses: Any = None
        arguments = _server_arguments(endpoints.node, bridge.parameters.action_name)
        self._server, theirs = Pipe()
        with theirs:
            program = sys.executable, "-P", Path(__file__).with_name("goal_server.py")
            process = subprocess.Popen(
                [*program, str(theirs.fileno()), *arguments],
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        endpoints.keep(process, self._close)
        self._receive()

    def set_active(self, is_active: bool) -> None:
        self._is_active = is_active
        self._send("set_active", is_active)

    def listen(self) -> None:
        """Take up the goals and the cancels that have come."""
        while not self._server.closed and self._server.poll():
            asked = self._receive()
            self._leave("")
            if asked:
                self._begin(*asked)

    def update(self, has_detector: bool) -> None:
        if (goal := self._goal) is None:
            return
        if ending := goal.update(has_detector):
            self.end(ending)
        elif goal.state != self._fed[0] or goal.elapsed - self._fed[1] >= _FEEDBACK_PERIOD:
            self._fed = goal.state, goal.elapsed
            self._send("report", self._number, goal.state, (goal.searches, goal.elapsed))

    def end(self, ending: Ending) -> None:
        if (goal := self._goal) is not None:
            self._leave(ending.message)
            self._send("end", self._number, *ending, (goal.searches, goal.elapsed))

    def _begin(self, number: int, pose_topic: str, frame: str, duration: float) -> None:
        self._number, self._fed = number, ("", 0.0)
        self._goal = goal = Goal(self._bridge, frame, bool(frame or pose_topic), duration)
        if not self._is_active:
            self.end(Ending("UNKNOWN", "the node was deactivated"))
        elif pose_topic and not frame:  # As in Nav2, a frame comes first.
            try:
                self._poses = self._endpoints.subscription(
                    PoseStamped, pose_topic, goal.point, SENSOR
                )
            except RuntimeError:  # This node reads the topic with another type.
                self.end(Ending("UNKNOWN", f"{pose_topic} is no topic of PoseStamped"))

    def _leave(self, cause: str) -> None:
        if self._goal is not None:
            self._goal, ended = None, self._bridge.ended
            self._endpoints.destroy(self._poses)
            self._bridge.enable(False)
            self._bridge.ended = ended or cause

    def _send(self, *call: Any) -> None:
        with suppress(OSError):  # `_receive` reports that the server has died.
            self._server.send(call)

    def _receive(self) -> Any:
        try:
            return self._server.recv()
        except (EOFError, ConnectionError):
            self._server.close()
            raise TrackEnvError(
                "the process that serves FollowObject has died, so no goal could be cancelled; "
                "start the node again"
            ) from None

    def _close(self, process: subprocess.Popen[bytes]) -> None:
        self._server.close()
        with suppress(subprocess.TimeoutExpired):
            process.wait(_EXIT_TIMEOUT)
        process.kill()


def _server_arguments(node: Any, action_name: str) -> list[str]:
    """The action's name, and ROS's arguments for the follower's namespace, remappings and clock."""
    node._validate_topic_or_service_name(action_name)
    name = node.resolve_topic_name(action_name)
    rules = [f"__node:={node.get_name()}_goals", f"__ns:={node.get_namespace()}"]
    for endpoint in (f"{name}/_action/{each}" for each in _ENDPOINTS):
        rules.append(f"{endpoint}:={node.resolve_topic_name(endpoint)}")
    clock = f"use_sim_time:={node.get_parameter('use_sim_time').value}"
    return [name, "--ros-args", "-p", clock, *(word for rule in rules for word in ("-r", rule))]
