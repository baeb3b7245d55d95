"""How a robot behaves among people: whom it touches, crowds and follows, and how smoothly."""

import collections
import math
from typing import Any

CONDUCT = ("contacts", "wrong_person_rate", "jerk", "intimate_rate", "personal_rate")

INTIMATE, PERSONAL = 0.45, 1.2  # [m] between the bodies: the outer edges of Hall's zones


class ConductMeter:
    """Takes the `info` of an episode's reset, and then that of each step."""

    def __init__(self, dt: float) -> None:
        self._dt, self._steps, self._touching = dt, -1, False
        self._speeds: collections.deque[float] = collections.deque(maxlen=3)
        self._contacts = self._mistaken = self._intimate = self._personal = 0
        self._squared_jerk = 0.0

    def add(self, info: dict[str, Any]) -> None:
        if "nearest_person" not in info:  # Without perception, nobody has a body.
            return
        self._steps += 1
        self._speeds.append(float(info["robot"][3]))
        if self._steps == 0:
            return
        self._contacts += info["contact"] and not self._touching
        self._touching = info["contact"]
        self._mistaken += info["mistaken"]
        self._intimate += info["nearest_person"] < INTIMATE
        self._personal += info["nearest_person"] < PERSONAL
        if self._steps > 1:
            first, second, third = self._speeds
            self._squared_jerk += ((first - 2 * second + third) / self._dt**2) ** 2

    def measures(self) -> dict[str, float]:
        """Those of `CONDUCT`, or none if there was nothing to measure."""
        steps = self._steps
        if steps < 1:
            return {}
        return {
            "contacts": self._contacts,
            "wrong_person_rate": self._mistaken / steps,
            "jerk": math.sqrt(self._squared_jerk / (steps - 1)) if steps > 1 else math.nan,
            "intimate_rate": self._intimate / steps,
            "personal_rate": self._personal / steps,
        }
