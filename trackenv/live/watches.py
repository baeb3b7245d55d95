"""Noticing that the detector has died, or that the wheels do not obey."""

import math

import numpy as np

from trackenv.arrays import Observation
from trackenv.live.frames import inverse, mount_of, transform_point
from trackenv.models.pose import Pose
from trackenv.models.robot import Velocity
from trackenv.scenario.parameters import SensorSettings

DETECTOR = "detector"  # as `silent` names it

_HEARTBEATS = 3  # empty messages in a row, which show that it reports empty frames
_TRACKED = 0.5  # [s] since the scanner had the target

_LEVER = 0.3  # [m] at which a turn counts as a move
_LEAST_ASKED = 0.06  # [m/s] Many bases ignore slower commands.
_OBEYED = 0.2  # of the move that was asked for
_PATIENCE = 1.2  # [s] of disobedience


class DetectorWatch:
    """How long a detector has sent nothing although it should have.

    One that reports empty frames should always send. Any other should while the scanner has the
    target well inside the camera's view. One that has never sent anything is not missed.
    """

    def __init__(self, camera: SensorSettings) -> None:
        self._camera, self._exists, self._empty, self._has_heartbeat = camera, False, 0, False
        self.forget_times()

    def expect(self) -> None:
        """A message has come, though perhaps too late to be used."""
        self._exists = True

    def hear(self, now: float, is_empty: bool) -> None:
        self._empty = self._empty + 1 if is_empty else 0
        self._has_heartbeat |= self._empty >= _HEARTBEATS
        self._heard, self._owed = now, 0.0

    def forget_times(self) -> None:
        self._heard, self._time, self._owed = math.inf, -math.inf, 0.0

    def forgive(self) -> None:
        """Count anew, since the track that it failed to detect may have been no person."""
        self._owed = 0.0

    def look(self, now: float, seen: Observation) -> None:
        """At each observation of a target."""
        dt, self._time = min(now - self._time, _TRACKED), now
        place, camera = offset_of(seen, complex(*seen["target_mean"][:2])), self._camera
        place = transform_point(inverse(mount_of(camera)), place)
        in_range = 1.2 * camera.min_range < abs(place) < 0.9 * camera.max_range
        in_angle = abs(math.atan2(place.imag, place.real)) < 0.45 * camera.angle
        if self._exists and in_range and in_angle and seen["target_unseen"][0] < _TRACKED:
            self._owed += dt

    def silence(self, now: float) -> float:
        """[s], since it last spoke or the times were forgotten."""
        self._heard = min(self._heard, now)
        return now - self._heard if self._has_heartbeat else self._owed


class WheelWatch:
    """Whether the robot has for a while made hardly any of the moves that it was commanded to."""

    def __init__(self) -> None:
        self._time, self._disobeyed = -math.inf, 0.0

    def is_blocked(self, now: float, asked: Velocity, done: Velocity) -> bool:
        """From the recent mean velocity: by the commands, and by the poses."""
        dt, self._time = min(now - self._time, _TRACKED), now
        wanted, made = np.multiply([asked, done], Velocity(1.0, _LEVER, 1.0))
        if wanted @ wanted < _LEAST_ASKED**2:
            self._disobeyed -= 0.2 * dt
        else:
            self._disobeyed += dt if made @ wanted < _OBEYED * (wanted @ wanted) else -3.0 * dt
        self._disobeyed = max(self._disobeyed, 0.0)
        return self._disobeyed > _PATIENCE


def offset_of(seen: Observation, place: complex) -> complex:
    """In the robot's frame."""
    x, y, heading = seen["robot"][:3].tolist()
    return transform_point(inverse(Pose(complex(x, y), heading)), place)
