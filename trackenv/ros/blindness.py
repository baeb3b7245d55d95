"""A scan with hardly any return comes from open floor, or from a scanner that has gone blind."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from trackenv.geometry.plane import Points
from trackenv.live.beams import Beams
from trackenv.models.pose import Pose

_WALKING_SPEED = 2.0  # [m/s] at which what was seen may have left the view
_MARGIN = 0.3  # [m] more
_MEMORY = 1.0  # [s] after which it may be anywhere
_DOUBT = 0.25  # [s] of scans that miss what is there, after which the scanner is blind
_LEAST_ARC = math.radians(2)  # that a depth image's vanished returns must have covered
_LEAST_SHARE = 0.5  # the same for a laser, of its beams: more than people would cover

Moved = Callable[[float, float], Pose]  # the robot's pose at one time, in its frame at another


class TimedPoints(NamedTuple):
    time: float
    points: Points  # in the robot's frame


NOTHING = TimedPoints(-math.inf, np.zeros(0, complex))


class BlindnessCheck:
    """A scanner is blind if it misses what must be in its view, and until it has returns again."""

    def __init__(self) -> None:
        self._returns, self._doubted, self._is_blind = NOTHING, math.inf, False

    def note_returns(self, time: float, beams: Beams) -> None:
        hit = np.isfinite(beams.ranges)
        self._returns = TimedPoints(time, beams.origin + beams.ranges[hit] * beams.directions[hit])
        self._doubted, self._is_blind = math.inf, False

    def seems_blind(
        self, time: float, beams: Beams, people: TimedPoints | None, moved: Moved
    ) -> bool:
        """For a scan with hardly any return.

        Args:
            people: Whom the camera saw, if the scan is from a depth image. It says NaN for a
                covered lens as for open floor, so less must vanish before it is doubted.
        """
        vanished = _count_in_view(beams, time, self._returns, moved)
        if people is None:
            misses = vanished > _LEAST_SHARE * len(beams.ranges)
        else:
            unseen = _count_in_view(beams, time, people, moved)
            misses = unseen > 0 or vanished * beams.spacing > _LEAST_ARC
        self._doubted = min(self._doubted, time) if misses else math.inf
        self._is_blind |= time - self._doubted >= _DOUBT
        return misses or self._is_blind


def _count_in_view(beams: Beams, time: float, seen: TimedPoints, moved: Moved) -> int:
    """How many of the points cannot have left the scanner's view when it first missed them."""
    age = abs(time - seen.time)
    if age > _MEMORY or not len(seen.points):
        return 0
    place, heading = moved(seen.time, time)
    middle = beams.directions[len(beams.directions) // 2]
    local = (place + seen.points * np.exp(1j * heading) - beams.origin) / middle
    margin, distances = _MARGIN + _WALKING_SPEED * min(age, _DOUBT), np.abs(local)
    half_view = 0.5 * beams.spacing * len(beams.ranges)
    to_edge = distances * np.sin(np.minimum(half_view - np.abs(np.angle(local)), 0.5 * math.pi))
    in_range = (beams.min_range + _MARGIN < distances) & (distances < beams.max_range - margin)
    return int(np.count_nonzero(in_range & ((to_edge > margin) | (half_view > 0.99 * math.pi))))
