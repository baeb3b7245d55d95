"""The follower node's life: its parameters, its plain start, and its managed lifecycle."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.exceptions import NameValidationException
from rclpy.executors import SingleThreadedExecutor
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from trackenv.errors import TrackEnvError
from trackenv.ros.bridge import Bridge
from trackenv.ros.cmd_vel import CommandPublisher
from trackenv.ros.node import FollowerNode
from trackenv.ros.parameters import describe_limits, read_parameters
from trackenv.ros.runtime import Endpoints, raise_if_interrupted

_LIVE = "speed_limit", "follow.distance", "follow.bearing", "follow.on_loss"


def follow(node: Any, defaults: Mapping[str, Any]) -> None:
    """Until it is interrupted. However it ends, the last command is zero."""
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    with closing(Follower(node, defaults)) as follower:
        if isinstance(node, ManagedNode):
            node.follower = follower
            node.get_logger().info("ready to be configured")
        else:
            follower.configure()
            follower.activate()
        while True:
            raise_if_interrupted()
            executor.spin_once(0.25)  # Python handles a signal only once this returns.


class Follower:
    def __init__(self, node: Any, defaults: Mapping[str, Any]) -> None:
        self._node, self._stack = node, ExitStack()
        self._running: FollowerNode | None = None
        self._given = {**defaults, **self._declared()}
        parameters, scenario = read_parameters(self._given)
        live = {f"follow.{name}": value or 0.0 for name, value in vars(scenario.follow).items()}
        for name, value in (dataclasses.asdict(parameters) | live).items():
            if not node.has_parameter(name):
                node.declare_parameter(name, list(value) if isinstance(value, tuple) else value)
        for name in _LIVE:  # So that `ros2 param set` takes 2 as well as 2.0.
            node.set_descriptor(name, ParameterDescriptor(dynamic_typing=True))
        node.add_on_set_parameters_callback(self._set)

    def configure(self) -> None:
        parameters, scenario = read_parameters(self._given)
        self._node.get_logger().info(describe_limits(scenario))
        bridge = Bridge(parameters, scenario)
        with ExitStack() as stack:
            wheels = CommandPublisher(self._node, parameters)
            # A managed node is cleaned up while others drive the robot.
            stack.callback(wheels.close, only_if_driven=isinstance(self._node, ManagedNode))
            endpoints = stack.enter_context(closing(Endpoints(self._node)))
            self._running = FollowerNode(endpoints, bridge, wheels)
            self._stack = stack.pop_all()
        self._node.get_logger().info(f"ready: {parameters.agent} drives")

    def activate(self) -> None:
        if self._running:
            self._running.activate()

    def deactivate(self, cause: str = "the node was deactivated") -> None:
        if self._running:
            self._running.deactivate(cause)

    def close(self) -> None:
        with self._stack:
            self.deactivate("the node was shut down")
        self._running = None

    def _declared(self) -> dict[str, Any]:
        return {name: each.value for name, each in self._node.get_parameters_by_prefix("").items()}

    def _set(self, parameters: Sequence[Any]) -> Any:
        changes, running = {each.name: each.value for each in parameters}, self._running
        if running and (fixed := changes.keys() - set(_LIVE)):
            reason = f"{min(fixed)} is read at the start; only {', '.join(_LIVE)} can change"
            return SetParametersResult(successful=False, reason=reason)
        try:
            own, scenario = read_parameters(self._given | changes)
            if running:
                running.bridge.configure(follow=scenario.follow)
            if running and "speed_limit" in changes:  # Now 0 stands still; at the start it is none.
                running.limit_speed("parameter", own.speed_limit)
        except TrackEnvError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._given |= changes
        return SetParametersResult(successful=True)


class ManagedNode(LifecycleNode):  # type: ignore[misc]
    follower: Follower

    def on_configure(self, _: Any) -> Any:
        return self._try(self.follower.configure)

    def on_activate(self, _: Any) -> Any:
        return self._try(self.follower.activate)

    def on_deactivate(self, _: Any) -> Any:
        return self._try(self.follower.deactivate)

    def on_cleanup(self, _: Any) -> Any:
        return self._try(self.follower.close)

    on_shutdown = on_error = on_cleanup

    def _try(self, transition: Callable[[], None]) -> Any:
        try:
            transition()
        except (TrackEnvError, NameValidationException) as error:
            self.get_logger().error(str(error))
            return TransitionCallbackReturn.FAILURE
        return TransitionCallbackReturn.SUCCESS
