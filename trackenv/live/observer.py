"""From a robot's stamped messages to the observation of the moment."""

import math
from collections.abc import Callable

from trackenv.arrays import Floats
from trackenv.geometry.map import Map, world_of
from trackenv.live.beams import narrowed_to, scenario_with
from trackenv.live.odometry import Setpoints
from trackenv.live.perceiver import Perceiver
from trackenv.live.sensors import TOO_LATE, Sensors
from trackenv.models.robot import PENDING, Robot
from trackenv.observation.row import Layout
from trackenv.scenario.model import model_of
from trackenv.scenario.parameters import Scenario


class Observer:
    """`on_sensors` is told the scenario with the sensors that the robot turns out to have.

    Attributes:
        now: The time up to which messages have been taken in.
        setpoints: The commands that were sent, by which it looks ahead of the odometry.
    """

    def __init__(
        self, scenario: Scenario, map: Map, on_sensors: Callable[[Scenario], None]
    ) -> None:
        self._scenario, self._on_sensors, self.layout = scenario, on_sensors, Layout(scenario)
        self._limits = model_of(scenario).robot
        self.perceiver = Perceiver(scenario, world_of(map))
        self.forget_sensors()

    def forget_sensors(self) -> None:
        self.sensors = Sensors(self._scenario)
        self._fit_to_sources()
        self.begin(0.0)
        self.now = -math.inf

    def begin(self, time: float) -> None:
        """Forget all that has been seen and sent."""
        self.now, self.setpoints = time, Setpoints(self._limits)
        self.sensors.begin(self.setpoints)
        self.perceiver.begin(time - TOO_LATE)

    def catch_up(self, time: float) -> None:
        """Take in the messages up to `time`, each by the pose at its own."""
        self.now, sources = time, self.sensors.sources
        for message, ids in self.sensors.due(time):
            if (sources.used, sources.sectors) != self._fitted:
                self._fit_to_sources()
            self.perceiver.follow_frame(self.sensors.correction)
            self.perceiver.add(message, ids)

    def robot(self) -> Robot:
        odometry = self.sensors.odometry
        return self.setpoints.follow(odometry.latest, odometry.latest_time, self.now)

    def row(self, robot: Robot) -> Floats:
        """With the setpoints that are on their way, as the actions that would do the same."""
        limits, columns = self._limits, self.layout.columns
        speed = min(max(robot.speed, -limits.max_reverse_speed), limits.max_speed)
        row = self.perceiver.row(self.now, robot._replace(speed=speed))
        row[columns["turn_rate"]] = robot.turn_rate
        commands = row[columns["commands"]].reshape(PENDING, -1)
        self.setpoints.write_pending(commands, robot, self.now, self._scenario.time_step)
        return row

    def _fit_to_sources(self) -> None:
        sources = self.sensors.sources
        self._fitted = sources.used.copy(), sources.sectors.copy()
        sensed = scenario_with(sources.used, self._scenario)
        self.perceiver.sense_as(sensed)
        self._on_sensors(narrowed_to(sources.sectors.values(), sensed))
