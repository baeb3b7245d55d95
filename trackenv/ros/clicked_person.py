"""The person whom the user clicked on, tracked by nearest neighbour until the robot is enabled."""

import math

import numpy as np

from trackenv.arrays import Observation
from trackenv.geometry.plane import as_points
from trackenv.observation.perceived import people_in

_GATE = 0.7  # [m] within which a track is the same person
_BODY = 0.45  # [m] from a click, within which all of someone who stands must lie
_TRIAL = 0.5  # [s] in which somebody must be found at a click
_TIMEOUT = 10.0  # [s] with nobody there, before a person is dropped


class ClickedPerson:
    """A click at which nobody is found is refused, and changes nothing.

    Attributes:
        place: Where the person is.
        refused: When a click last was.
    """

    def __init__(self) -> None:
        self.place: complex | None = None
        self._click: tuple[float, complex] | None = None
        self._seen = self.refused = -math.inf

    @property
    def is_on_trial(self) -> bool:
        return self._click is not None

    def click(self, time: float, place: complex) -> None:
        self._click = self._click[0] if self._click else time, place

    def point_at(self, time: float, place: complex) -> None:
        self.place, self._seen = place, time

    def take(self) -> complex | None:
        place, self.place = self.place, None
        return place

    def update(self, time: float, seen: Observation | None) -> bool:
        """Says whether a click has just been accepted. With no observation, nobody is seen."""
        if self._click:
            clicked, place = self._click
            found = _person_at(place, seen)
            if found is not None:
                self._click, self.refused = None, -math.inf
                self.point_at(time, found)
                return True
            if time - clicked > _TRIAL:
                self._click, self.refused = None, time
        if self.place is not None:
            if time - self._seen > _TIMEOUT:
                self.place = None
            elif (found := _person_at(self.place, seen)) is not None:
                self.point_at(time, found)
        return False


def _person_at(place: complex, seen: Observation | None) -> complex | None:
    """A track, or else returns that stand alone: who has never moved is an obstacle at first."""
    if seen is None:
        return None
    people = as_points(people_in(seen, 0.0)[:, :2])  # Who stands is soon doubted.
    distances = np.abs(people - place)
    if distances.min(initial=math.inf) < _GATE:
        return complex(people[distances.argmin()])
    distances = np.abs(as_points(seen["obstacles"][: int(seen["obstacle_count"][0])]) - place)
    near = distances[distances < _GATE]
    return place if len(near) and near.max() < _BODY else None
