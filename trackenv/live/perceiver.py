"""From a robot's stamped messages, through perception, to the observation of the moment."""

import cmath
import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from trackenv.arrays import Floats
from trackenv.compiled import Records, entry, view, zeros
from trackenv.geometry.map import Map, world_of
from trackenv.geometry.world import World
from trackenv.live.beams import narrowed_to, scenario_with
from trackenv.live.frames import compose, inverse
from trackenv.live.odometry import Setpoints
from trackenv.live.sensors import TOO_LATE, Sensors
from trackenv.live.track_ids import SEPARATION, TrackIds
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot
from trackenv.observation.hidden import hidden_people_in
from trackenv.observation.row import FULL_WIDTH, Layout, ObservationRow, write_perception
from trackenv.perception import pipeline
from trackenv.perception.choice import is_unsure
from trackenv.perception.messages import TICK, CameraFrame, Scan
from trackenv.perception.state import Perception
from trackenv.scenario.model import model_of, senses_of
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
            if isinstance(message, Scan):
                lateness = self.perceiver.lateness(message.source)
                self.sensors.lateness[sources.used[message.source]] = lateness

    def robot(self) -> Robot:
        odometry = self.sensors.odometry
        return self.setpoints.follow(odometry.latest, odometry.latest_time, self.now)

    def row(self, robot: Robot) -> Floats:
        speed = min(max(robot.speed, -self._limits.max_reverse_speed), self._limits.max_speed)
        row = self.perceiver.row(self.now, robot._replace(speed=speed))
        self.setpoints.write_actuation(row, robot, self.now, self._scenario.time_step)
        return row

    def _fit_to_sources(self) -> None:
        sources = self.sensors.sources
        self._fitted = sources.used.copy(), sources.sectors.copy()
        sensed = scenario_with(sources.used, self._scenario)
        self.perceiver.sense_as(sensed)
        self._on_sensors(narrowed_to(sources.sectors.values(), sensed))


class Perceiver:
    def __init__(self, scenario: Scenario, known: World) -> None:
        self._state: Any = zeros(Perception, 1)
        self._state["model"], self._known, self._steps_lost = model_of(scenario), known, 0
        self.sense_as(scenario)

    def sense_as(self, scenario: Scenario) -> None:
        """A real robot's odometry may drift, so scans are matched unless that is turned off."""
        matching = scenario.scanner.matching is not False
        self._state["senses"] = senses_of(scenario.replace(scanner={"matching": matching}))

    def begin(self, time: float) -> None:
        _begin(self._state, time)
        self._steps_lost, self._ids = 0, TrackIds()
        self._correction: Pose | None = None

    def follow_frame(self, correction: Pose) -> None:
        """Move all that is remembered with a localiser's correction, or it would smear."""
        if self._correction and self._correction != correction:
            back = compose(self._correction, inverse(correction))
            self._state["shift"] += self._state["turn"] * back.position
            self._state["turn"] *= cmath.rect(1.0, back.heading)
        self._correction = correction

    def add(self, message: Scan | CameraFrame, ids: Sequence[Hashable]) -> None:
        if isinstance(message, Scan):
            _add_scan(self._state, self._known, message)
        elif any(name is not None for name in ids):
            senses = self._state["senses"]
            senses["likeness"] = senses["likeness"][0] or SEPARATION
            _add_frame(self._state, self._known, self._ids.scored(message, ids))
            target = -1 if self.is_unsure() else int(self._state["target_detection"][0])
            self._ids.learn(message.time, ids, target)
        else:
            _add_frame(self._state, self._known, message)

    def lateness(self, source: int) -> float:
        """[s] by which that scanner's scans seem older than their stamps."""
        return round(TICK * int(self._state["calibrations"]["lateness"]["ticks"][0, source]), 6)

    def matched_poses(self) -> tuple[Pose, Pose]:
        state, image = self._state[0], self._state[0]["images"][0]
        robot = image["eye"] - image["facing"] * image["origin"]
        frame = Pose(complex(state["shift"]), cmath.phase(state["turn"]))
        return frame, Pose(complex(robot), cmath.phase(image["facing"]))

    def follow_at(self, time: float, position: complex, variance: float) -> None:
        _follow_at(self._state, time, position, variance)

    def follow_nearest(self, robot: Pose) -> bool:
        return _follow_nearest(self._state, robot)

    def hidden_people(self) -> Floats:
        return hidden_people_in(self._state[0])

    def is_unsure(self) -> bool:
        return _is_unsure(self._state)

    def follow_nobody(self) -> None:
        _follow_nobody(self._state)
        self._ids.forget_target()

    def row(self, time: float, robot: Robot) -> Floats:
        """An `ObservationRow` row, with `actuation` left to the caller."""
        row = np.zeros(FULL_WIDTH)
        self._steps_lost = _write(self._state, self._known, time, robot, self._steps_lost + 1, row)
        return row


@entry
def _begin(states: Records[Perception], time: float) -> None:
    pipeline.begin_perception(states[0], time)


@entry
def _add_scan(states: Records[Perception], known: World, scan: Scan) -> None:
    pipeline.add_scan(states[0], known, scan)


@entry
def _add_frame(states: Records[Perception], known: World, frame: CameraFrame) -> None:
    pipeline.add_frame(states[0], known, frame)


@entry
def _follow_at(
    states: Records[Perception], time: float, position: complex, variance: float
) -> None:
    pipeline.pass_time(states[0], time)
    pipeline.follow_at(states[0], position, variance)


@entry
def _follow_nearest(states: Records[Perception], robot: Pose) -> bool:
    return pipeline.follow_nearest(states[0], robot)


@entry
def _is_unsure(states: Records[Perception]) -> bool:
    return is_unsure(states[0].tracks)


@entry
def _follow_nobody(states: Records[Perception]) -> None:
    pipeline.follow_nobody(states[0])


@entry
def _write(
    states: Records[Perception], known: World, time: float, robot: Robot, lost: int, row: Floats
) -> int:
    return write_perception(
        view(ObservationRow, row), states[0], known, time, robot, lost
    ).steps_lost
