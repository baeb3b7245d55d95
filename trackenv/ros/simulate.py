"""The env as a ROS robot."""

from collections import deque
from typing import Any

from trackenv.arrays import Floats, Observation
from trackenv.envs.env import TargetTrackingEnv
from trackenv.errors import ParameterError
from trackenv.geometry.map import NO_MAP, Map
from trackenv.live.frames import compose, inverse, mount_of
from trackenv.live.live_tracker import check_fixed_camera
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot
from trackenv.ros.robot_topics import RobotTopics, SimulatedClock
from trackenv.simulation.drivers import Drivers, LaserScan


class RemoteAgent:
    """An agent for the env, whose actions are the commands of whoever listens to the robot.

    The episode begins with the first command. Until then the clock runs and everybody stands.
    """

    def __init__(
        self, env: TargetTrackingEnv, node: Any, stamped: bool, lockstep: bool, click: bool
    ) -> None:
        scenario = env.scenario
        check_fixed_camera(scenario, "the simulated robot")
        laser = Pose(complex(*scenario.scanner.origin), 0.0)
        self._topics = RobotTopics(node, stamped, laser, mount_of(scenario.sensor))
        self._env, self._lockstep, self._click = env, lockstep, click

    def reset(self, seed: int | None = None, map: Map | None = None) -> None:
        self._drivers = Drivers(self._env._simulator, seed)
        self._drivers.detect()  # These compile before the clock starts.
        self._drivers.scans(1 / (self._env.scenario.scanner.spin_rate or 1))
        self._drivers.action_for(0.0, 0.0)
        self._clock = SimulatedClock(self._topics, self._env.scenario.time_step, self._lockstep)
        self._odom: Pose | None = None
        self._scans: deque[tuple[float, LaserScan]] = deque()  # each with when it is due
        self._frames: deque[tuple[float, float, Floats]] = deque()  # and here its stamp
        if map is not None and map != NO_MAP:
            self._topics.map(map)

    def act(self, obs: Observation) -> Floats:
        if self._odom is None:
            self._odom = Pose(complex(*obs["robot"][:2]), float(obs["robot"][2]))
            log = self._topics.node.get_logger()
            log.info("ready: the episode begins with the first command on cmd_vel")
            while not self._topics.commands:
                if self._click:
                    self._topics.click(self._clock.now, complex(*obs["target_mean"][:2]))
                self._step(obs, self._odom)
            log.info("the episode has begun")
        else:
            self._step(obs, self._odom)
        return self._drivers.action_for(*self._topics.command)

    def _step(self, obs: Observation, odom: Pose) -> None:
        topics, now, drivers = self._topics, self._clock.now, self._drivers
        _check_alone(topics.node)
        x, y, heading, speed = obs["robot"].tolist()
        pose = compose(inverse(odom), Pose(complex(x, y), heading))
        topics.odometry(now, Robot(pose, speed, drivers.turn_rate, drivers.lateral_speed), odom)
        self._scans += drivers.scans(now)
        detections, delay = drivers.detect()
        self._frames.append((now + delay, now, detections))
        due_by = now + 0.5 * self._env.scenario.time_step
        while self._scans and self._scans[0][0] < due_by:
            topics.scan(*self._scans.popleft()[1])
        while self._frames and self._frames[0][0] < due_by:
            topics.detections(*self._frames.popleft()[1:])
        self._clock.finish_step()


def _check_alone(node: Any) -> None:
    """A real robot would obey the commands that are meant for this one."""
    topic = node.resolve_topic_name("odom")
    if node.count_publishers(topic) > 1:
        raise ParameterError(
            f"another robot publishes {topic}, and would obey the same commands; in each "
            "terminal of the simulation, export a ROS_DOMAIN_ID that no robot has"
        )
