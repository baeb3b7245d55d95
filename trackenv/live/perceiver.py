"""Perception, called from Python."""

import cmath
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from trackenv.arrays import Floats
from trackenv.compiled import Records, entry, view, zeros
from trackenv.geometry.world import World
from trackenv.live.frames import compose, inverse
from trackenv.live.track_ids import SEPARATION, TrackIds
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot
from trackenv.observation.row import FULL_WIDTH, ObservationRow, write_perception
from trackenv.perception import pipeline
from trackenv.perception.identity import is_unsure
from trackenv.perception.messages import CameraFrame, Scan
from trackenv.perception.state import Perception
from trackenv.scenario.model import model_of, senses_of
from trackenv.scenario.parameters import Scenario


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

    def follow_at(self, time: float, position: complex, variance: float) -> None:
        _follow_at(self._state, time, position, variance)

    def follow_nearest(self, robot: Pose) -> bool:
        return _follow_nearest(self._state, robot)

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
