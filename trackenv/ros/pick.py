"""Whom the user pointed at. They may walk about before the robot is enabled."""

import math

import numpy as np

from trackenv.arrays import Observation
from trackenv.control.perceived import people_in
from trackenv.geometry.plane import as_points

_NEAR = 0.7  # [m]
_PATIENCE = 10.0  # [s] with nobody there


class Pick:
    def __init__(self) -> None:
        self.place: complex | None = None
        self._seen = -math.inf

    def point_at(self, time: float, place: complex) -> None:
        self.place, self._seen = place, time

    def take(self) -> complex | None:
        place, self.place = self.place, None
        return place

    def keep_up(self, time: float, observation: Observation | None) -> None:
        if self.place is None:
            return
        people = as_points(people_in(observation)[:, :2])
        distances = np.abs(people - self.place)
        if distances.min(initial=math.inf) < _NEAR:
            self.point_at(time, complex(people[distances.argmin()]))
        elif time - self._seen > _PATIENCE:
            self.place = None
