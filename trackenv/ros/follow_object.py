"""Nav2's action `FollowObject` within the follower's cycle. `goal_server` talks to the clients."""

import math
import subprocess
import sys
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from geometry_msgs.msg import PoseStamped

from trackenv.errors import TrackEnvError
from trackenv.live.live_tracker import is_well
from trackenv.live.watches import DETECTOR
from trackenv.ros.bridge import Bridge
from trackenv.ros.runtime import SENSOR, Endpoints
from trackenv.ros.transforms import UnusableError

_FEEDBACK_PERIOD = 0.1  # [s]
_EXIT_TIMEOUT = 5.0  # [s] for the server to send its last result
_ENDPOINTS = "send_goal", "cancel_goal", "get_result", "feedback", "status"

_FIRST_SIGHT = 10.0  # [s] in which it must find its person, unless `enable_timeout` is shorter
_ELSEWHERE = 1.0  # [m] from the target, beyond which a pose points at someone else
_LAGS = 0.0, 0.1, 0.25, 0.5  # [s] by which a frame's latest transform may be old


class Ending(NamedTuple):
    error: str  # the name of one of the result's codes
    message: str = ""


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


class Goal:
    """A pose on a topic, or a frame, points at the person as a click does.

    With neither, it follows whom the enable service would.

    Attributes:
        state: The name of one of the feedback's states.
        searches: How many have begun.
    """

    def __init__(self, bridge: Bridge, frame: str, is_pointed: bool, duration: float) -> None:
        self._bridge, self._frame, self._duration = bridge, frame, duration or math.inf
        self._began, self._has_followed = math.inf, False
        self._frame_trouble, self._pose = "", None
        self.state, self.searches, self.elapsed = "INITIAL_PERCEPTION", 0, 0.0
        if is_pointed:
            bridge.stop()
        bridge.enable(True, takes_nearest=not is_pointed)

    def point(self, pose: Any) -> None:
        self._pose = pose

    def update(self, has_detector: bool) -> Ending | None:
        """After each cycle. With no detector, the poses serve as its detections."""
        bridge, status = self._bridge, self._bridge.tracker.status
        self._began = min(self._began, bridge.now)
        self.elapsed = bridge.now - self._began
        self._has_followed |= bridge.is_driving
        self._pass_on(self._pose_of_frame() if self._frame else self._pose, has_detector)
        self._pose, before = None, self.state
        if not self._has_followed:
            self.state = "INITIAL_PERCEPTION"
        elif status == "searching":
            self.state = "RETRY"
        else:
            moves = is_well(bridge.tracker) and not bridge.tracker.reason
            self.state = "CONTROLLING" if moves else "STOPPING"
        self.searches += self.state == "RETRY" != before
        return self._ending()

    def _ending(self) -> Ending | None:
        bridge, tracker = self._bridge, self._bridge.tracker
        if not self._has_followed:
            if bridge.ended or self.elapsed > _FIRST_SIGHT:
                why = self._frame_trouble or bridge.ended or f"it waited for {bridge.waiting_for()}"
                return Ending("TF_ERROR" if self._frame_trouble else "FAILED_TO_DETECT_OBJECT", why)
        elif tracker.status == "waiting" and not bridge.enabled and bridge.pick.place is None:
            return Ending("UNKNOWN", bridge.ended or "the person was forgotten during a pause")
        elif tracker.status == "lost":
            return Ending("FAILED_TO_DETECT_OBJECT", tracker.reason)
        elif bridge.is_held:
            unseen = DETECTOR in tracker.silent and tracker.status != "blocked"
            return Ending(
                "FAILED_TO_DETECT_OBJECT" if unseen else "FAILED_TO_CONTROL", tracker.reason
            )
        if self.elapsed <= self._duration:
            return None
        if self._has_followed:
            return Ending("NONE")
        return Ending("FAILED_TO_DETECT_OBJECT", f"it waited for {bridge.waiting_for()}")

    def _pass_on(self, pose: Any, has_detector: bool) -> None:
        bridge = self._bridge
        if pose is None:
            return
        if not has_detector:
            bridge.add("detections", pose)
        try:
            place, self._frame_trouble = bridge.inputs.place_of(pose), ""
        except UnusableError as error:
            self._frame_trouble = f"the goal's pose: {error}" * bool(bridge.inputs.odom_frame)
            return
        target = bridge.target
        is_new = target is None or abs(place - target.position) > _ELSEWHERE
        # A click would end a hold, and nobody has asked for that.
        if is_new and bridge.pick.place is None and not bridge.is_held:
            bridge.inputs.clicks.append(place)

    def _pose_of_frame(self) -> Any:
        inputs = self._bridge.inputs
        for lag in _LAGS if inputs.base_frame else ():
            time = self._bridge.now - lag
            try:
                x, y, z = inputs.frames.lookup(inputs.base_frame, self._frame, time)[:3, 3]
            except UnusableError as error:
                self._frame_trouble = f"the goal's frame: {error}"
                continue
            stamp = SimpleNamespace(sec=time, nanosec=0)
            return SimpleNamespace(
                header=SimpleNamespace(stamp=stamp, frame_id=inputs.base_frame),
                pose=SimpleNamespace(position=SimpleNamespace(x=x, y=y, z=z)),
            )
        return None
