"""A simulator's side of the wire: what a robot's drivers publish, its clock, and its commands."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs import msg as geometry
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.executors import SingleThreadedExecutor
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from trackenv.arrays import Floats
from trackenv.geometry.map import Map
from trackenv.geometry.plane import as_points
from trackenv.live.driver import STANDSTILL
from trackenv.live.frames import IDENTITY, inverse, transform_point
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot, Velocity
from trackenv.ros.messages import command_in
from trackenv.ros.runtime import LATCHED, LATEST, SENSOR, raise_if_interrupted

try:
    from vision_msgs import msg as vision
except ImportError:
    vision = None

_CELL = 0.05  # [m] of the published occupancy grid
_MOST_CELLS = 2000  # along a side

_TICK = 0.01  # [s] between messages on `/clock`, in real time
_ANSWER_TIMEOUT = 10.0  # [s] by the wall's clock, for an answer in lockstep
_SETTLING_TIME = 1.0  # [s] for late commands to arrive, before lockstep resumes
_RESEND = 0.2  # [s] `/clock` is best-effort, so it may be lost.


class RobotTopics:
    """Its frames are `map`, `odom` and `base_link`, which carries `laser` and `camera`.

    Attributes:
        command: The last one, which holds until another comes.
        commands: How many have come.
    """

    def __init__(
        self, node: Any, stamped: bool, laser: Pose = IDENTITY, camera: Pose = IDENTITY
    ) -> None:
        self.node, self.command, self.commands, self._camera = node, STANDSTILL, 0, camera
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        detections = vision.Detection3DArray if vision else geometry.PoseArray
        self._publishers = {
            topic: node.create_publisher(message, topic, quality)
            for message, topic, quality in (
                (Clock, "/clock", 10),
                (TFMessage, "/tf", 100),
                (TFMessage, "/tf_static", LATCHED),
                (Odometry, "odom", 10),
                (LaserScan, "scan", SENSOR),
                (detections, "detections", 10),
                (OccupancyGrid, "map", LATEST),
                (geometry.PointStamped, "clicked_point", 1),
            )
        }
        twist = geometry.TwistStamped if stamped else geometry.Twist
        node.create_subscription(twist, "cmd_vel", self._on_command, SENSOR)
        mounts = [
            transform(0.0, "base_link", name, pose)
            for name, pose in (("laser", laser), ("camera", camera))
        ]
        self._publishers["/tf_static"].publish(TFMessage(transforms=mounts))

    def listen(self, seconds: float, until: Callable[[], bool] = lambda: False) -> bool:
        """Take commands for so long by the wall's clock. Says whether `until` ended it."""
        end = time.monotonic() + seconds
        while True:
            raise_if_interrupted()
            self._executor.spin_once(max(min(end - time.monotonic(), 0.1), 0.0))
            if until() or time.monotonic() >= end:
                return until()

    def clock(self, now: float) -> None:
        self._publishers["/clock"].publish(Clock(clock=stamp_of(now)))

    def odometry(self, stamp: float, robot: Robot, odom: Pose = IDENTITY) -> None:
        """`robot` is in the odometry's frame, whose pose in the map's is `odom`."""
        links = [
            transform(stamp, "map", "odom", odom),
            transform(stamp, "odom", "base_link", robot.pose),
        ]
        self._publishers["/tf"].publish(TFMessage(transforms=links))
        message = Odometry(header=header(stamp, "odom"), child_frame_id="base_link")
        message.pose.pose = pose_message(robot.pose)
        twist = message.twist.twist
        twist.linear.x, twist.angular.z, twist.linear.y = map(float, robot[1:4])
        self._publishers["odom"].publish(message)

    def scan(
        self,
        stamp: float,
        first: float,
        spacing: float,
        ranges: Floats,
        reach: float,
        range_min: float = 0.0,
        time_increment: float = 0.0,
        scan_time: float = 0.0,
    ) -> None:
        message = LaserScan(header=header(stamp, "laser"), ranges=ranges.tolist())
        message.angle_min, message.angle_increment = float(first), float(spacing)
        message.angle_max = float(first + spacing * (len(ranges) - 1))
        message.range_min, message.range_max = float(range_min), float(reach)
        message.time_increment, message.scan_time = float(time_increment), float(scan_time)
        self._publishers["scan"].publish(message)

    def detections(self, stamp: float, rows: Floats) -> None:
        """Rows of x and y in the robot's frame, and a likeness, which only vision_msgs carries."""
        where = header(stamp, "camera")
        places = transform_point(inverse(self._camera), as_points(rows[:, :2]))
        poses = [pose_message(Pose(place, 0.0)) for place in places]
        if vision is None:
            self._publishers["detections"].publish(geometry.PoseArray(header=where, poses=poses))
            return
        message = vision.Detection3DArray(header=where)
        for pose, likeness in zip(poses, rows[:, 2].tolist(), strict=True):
            detection = vision.Detection3D(header=where, bbox=vision.BoundingBox3D(center=pose))
            for name, score in (("person", 1.0), ("target", likeness)):
                hypothesis = vision.ObjectHypothesis(class_id=name, score=score)
                detection.results.append(vision.ObjectHypothesisWithPose(hypothesis=hypothesis))
            message.detections.append(detection)
        self._publishers["detections"].publish(message)

    def click(self, stamp: float, place: complex) -> None:
        point = pose_message(Pose(place, 0.0)).position
        message = geometry.PointStamped(header=header(stamp, "map"), point=point)
        self._publishers["clicked_point"].publish(message)

    def map(self, map: Map) -> None:
        x0, y0, x1, y1 = map.bounds
        cell = max(_CELL, max(x1 - x0, y1 - y0) / _MOST_CELLS)
        centres = [np.arange(low + cell / 2, high, cell) for low, high in ((x0, x1), (y0, y1))]
        free = map.is_free(np.stack(np.meshgrid(*centres), axis=-1))
        grid = OccupancyGrid(
            header=header(0.0, "map"), data=np.where(free, 0, 100).ravel().tolist()
        )
        grid.info.resolution, (grid.info.height, grid.info.width) = cell, free.shape
        grid.info.origin = pose_message(Pose(complex(x0, y0), 0.0))
        self._publishers["map"].publish(grid)

    def _on_command(self, message: Any) -> None:
        asked = command_in(message)
        self.command = asked if all(map(math.isfinite, asked)) else STANDSTILL
        self.commands += 1


def stamp_of(seconds: float) -> Any:
    whole, rest = divmod(round(1e9 * seconds), 10**9)
    return Time(sec=whole, nanosec=rest)


def header(seconds: float, frame: str) -> Any:
    return Header(stamp=stamp_of(seconds), frame_id=frame)


def pose_message(pose: Pose) -> Any:
    """rclpy sends any number that is not a `float` as garbage."""
    place, half = complex(pose.position), 0.5 * pose.heading
    return geometry.Pose(
        position=geometry.Point(x=place.real, y=place.imag),
        orientation=geometry.Quaternion(z=math.sin(half), w=math.cos(half)),
    )


def transform(seconds: float, parent: str, child: str, pose: Pose) -> Any:
    message = geometry.TransformStamped(header=header(seconds, parent), child_frame_id=child)
    given, shift = pose_message(pose), message.transform.translation
    shift.x, shift.y = given.position.x, given.position.y
    message.transform.rotation = given.orientation
    return message


class SimulatedClock:
    """In lockstep, each step waits for a command, so a slow computer changes nothing.

    A follower that falls silent is given real time until it speaks again.
    """

    def __init__(self, topics: RobotTopics, time_step: float, lockstep: bool) -> None:
        self._topics, self._time_step, self._lockstep = topics, time_step, lockstep
        self._steps, self._answered, self._due = 0, False, time.monotonic()

    @property
    def now(self) -> float:
        """The stamp for this step's messages. ROS takes zero for no time at all."""
        return (self._steps + 1) * self._time_step

    def finish_step(self) -> Velocity:
        """Publish the time, and give the command that holds at the end of it."""
        topics, before = self._topics, self._topics.commands
        if self._lockstep and self._answered:
            for _ in range(round(_ANSWER_TIMEOUT / _RESEND)):
                topics.clock(self.now)
                if topics.listen(_RESEND, lambda: topics.commands > before):
                    break
        else:
            ticks = math.ceil(self._time_step / _TICK - 1e-6)
            self._due = max(self._due, time.monotonic() - _TICK)  # A delay is not made up for.
            for k in range(ticks):
                topics.clock(self.now + k * self._time_step / ticks)
                self._due += self._time_step / ticks
                topics.listen(self._due - time.monotonic())
            if self._lockstep and topics.commands > before:
                topics.listen(_SETTLING_TIME)  # A late command would pass for the next answer.
        self._steps, self._answered = self._steps + 1, topics.commands > before
        return topics.command
