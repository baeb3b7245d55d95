"""The program that answers `FollowObject`'s clients for the follower.

Nav2 gives a goal up if it is not acknowledged in 20 ms, and does not cancel it. An agent or the
garbage collector can hold Python's interpreter lock for longer than that, so this is a process and
not a thread. It imports nothing of trackenv, which keeps it small.

It sends the follower each goal as `(number, pose_topic, tracked_frame, seconds)`, and None when
there is no longer one. The follower sends it the name and the arguments of a method.
"""

import select
import signal
import sys
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import rclpy
from nav2_msgs.action import FollowObject
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.duration import Duration
from rclpy.exceptions import NameValidationException
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

Progress = tuple[int, float]  # the searches that have begun, and the seconds that have passed

_POLL_PERIOD = 0.02  # [s] between looks at what the follower has sent
_LINGER = 1.0  # [s] after a result, in which its client can still fetch it


class GoalServer:
    """A new goal takes the place of the one before. One whose clients have all gone is ended."""

    def __init__(self, node: Any, name: str, follower: Connection) -> None:
        self._node, self._follower, self._is_active = node, follower, False
        self._number, self._is_followed, self._ended = 0, False, -_LINGER
        self._progress, self._had_client = (0, 0.0), False
        self._handle: Any = None
        self._results: dict[bytes, Any] = {}  # futures, by the goal's id
        self._feedback_topic = node.resolve_topic_name(f"{name}/_action/feedback")
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._server = ActionServer(
            node,
            FollowObject,
            name,
            self._execute,
            goal_callback=self._take,
            handle_accepted_callback=self._begin,
            cancel_callback=self._cancel,
        )

    def serve(self) -> None:
        """Until the follower closes its end or dies. A goal's result is sent even then."""
        try:
            self._follower.send(None)  # It waits for this.
            while True:
                self._executor.spin_once(_POLL_PERIOD)
                self._listen()
                self._watch_client()
        except (EOFError, ConnectionError):
            self._is_active = self._is_followed = False
            self.end(self._number, "UNKNOWN", "the node has died")
        while time.monotonic() - self._ended < _LINGER:
            self._executor.spin_once(_POLL_PERIOD)

    def set_active(self, is_active: bool) -> None:
        self._is_active = is_active

    def report(self, number: int, state: str, progress: Progress) -> None:
        if self._handle is not None and number == self._number:
            searches, elapsed = self._progress = progress
            feedback = FollowObject.Feedback(num_retries=searches)
            feedback.following_time = Duration(seconds=elapsed).to_msg()
            feedback.state = getattr(feedback, state)
            self._handle.publish_feedback(feedback)

    def end(self, number: int, error: str, message: str, progress: Progress | None = None) -> None:
        if (handle := self._handle) is None or number != self._number:
            return
        self._handle, self._ended = None, time.monotonic()
        searches, elapsed = progress or self._progress
        result = FollowObject.Result(error_msg=message, num_retries=searches)
        result.total_elapsed_time = Duration(seconds=elapsed).to_msg()
        result.error_code = getattr(result, error)
        if handle.is_cancel_requested:
            handle.canceled()
        elif error == "NONE":
            handle.succeed()
        else:
            handle.abort()
        self._results[bytes(handle.goal_id.uuid)].set_result(result)
        self._executor.wake()

    def _listen(self) -> None:
        while self._follower.poll():
            method, *arguments = self._follower.recv()
            getattr(self, method)(*arguments)

    def _watch_client(self) -> None:
        if self._handle is not None:
            has_client = self._node.count_subscribers(self._feedback_topic) > 0
            self._had_client |= has_client
            if self._handle.is_cancel_requested:
                self.end(self._number, "NONE", "")
            elif self._had_client and not has_client:
                self._node.get_logger().warning("a goal is ended, since its client has gone")
                self.end(self._number, "UNKNOWN", "its client has gone")
        if self._handle is None:  # That is so too if the acknowledgement could not be sent.
            self._withdraw()

    def _withdraw(self) -> None:
        if self._is_followed:
            self._is_followed = False
            self._follower.send(None)

    def _take(self, goal: Any) -> Any:
        """The follower has a goal before the client knows, so a later `~/stop` always ends it."""
        seconds = goal.max_duration.sec + 1e-9 * goal.max_duration.nanosec
        if refusal := self._refusal(goal, seconds):
            self._node.get_logger().warning(f"a goal is rejected: {refusal}")
            return GoalResponse.REJECT
        self.end(self._number, "UNKNOWN", "a new goal took its place")
        self._number, self._is_followed = self._number + 1, True
        self._follower.send((self._number, goal.pose_topic, goal.tracked_frame, seconds))
        return GoalResponse.ACCEPT

    def _refusal(self, goal: Any, seconds: float) -> str | None:
        with suppress(EOFError, ConnectionError):  # `serve` meets these again.
            self._listen()
        if not self._is_active:
            return "the node is not active"
        if not select.select([], [self._follower], [], 0)[1]:
            return "the node hangs, and has not read the goals before it"
        if seconds < 0:
            return "its max_duration is negative"
        if goal.pose_topic and not goal.tracked_frame:
            try:
                self._node._validate_topic_or_service_name(goal.pose_topic)
            except NameValidationException:
                return f"{goal.pose_topic!r} is no topic's name"
        return None

    def _begin(self, handle: Any) -> None:
        self._handle, self._progress, self._had_client = handle, (0, 0.0), False
        self._results[bytes(handle.goal_id.uuid)] = Future(executor=self._executor)
        handle.execute()

    def _cancel(self, handle: Any) -> Any:
        if self._handle is not None and handle == self._handle:
            self._withdraw()
        return CancelResponse.ACCEPT

    async def _execute(self, handle: Any) -> Any:
        key = bytes(handle.goal_id.uuid)
        result = await self._results[key]
        del self._results[key]
        return result


def main(descriptor: str, action_name: str, *ros_arguments: str) -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):  # It ends after the follower.
        signal.signal(number, signal.SIG_IGN)
    rclpy.init(args=list(ros_arguments), signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("goals", start_parameter_services=False)
    GoalServer(node, action_name, Connection(int(descriptor))).serve()
    node.destroy_node()
    rclpy.shutdown()


if __name__ == "__main__":
    main(*sys.argv[1:])
