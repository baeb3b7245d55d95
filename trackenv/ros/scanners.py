"""The robot's scanners: which there are, what their scans say, and whether one has gone blind."""

import math
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from trackenv.arrays import Floats
from trackenv.formats.bags import seconds_of
from trackenv.geometry.plane import Points
from trackenv.live.beams import USABLE, Beams, Source, beams_of_scan
from trackenv.live.odometry import MAX_AGE
from trackenv.live.sensors import ANY_SCAN, ODOMETRY, Sensors
from trackenv.perception.messages import MOST_SOURCES
from trackenv.ros import messages
from trackenv.ros.parameters import Parameters
from trackenv.ros.sweeps import SweepTiming
from trackenv.ros.transforms import Moved, UnusableError, frame_name
from trackenv.scenario.parameters import ScannerSettings

_WALKING_SPEED = 2.0  # [m/s] at which what was seen may have left the view
_MARGIN = 0.3  # [m] by which it may have moved besides
_MEMORY = 1.0  # [s] after which it may be anywhere
_DOUBT = 0.25  # [s] of scans that miss what is there, after which the scanner is blind
_LEAST_ARC = math.radians(2)  # that a depth image's vanished returns must have covered
_LEAST_SHARE = 0.5  # the same for a laser, of its beams: more than people would cover


class Scanners:
    """Each is known by its topic and its frame.

    Attributes:
        people: Whom the camera saw last.
        reaches: The range that stands for no return, for each scanner.
    """

    def __init__(self, parameters: Parameters, settings: ScannerSettings, moved: Moved) -> None:
        self._parameters, self._settings, self._moved = parameters, settings, moved
        self._readers: dict[Source, tuple[SweepTiming, BlindnessCheck]] = {}
        self._reception = messages.Reception()  # by topic, and by a source's name
        self.people = NOTHING
        self.reaches: dict[Source, float] = {}

    def read(self, topic: str, scan: Any, mount: Floats, latency: float, sensors: Sensors) -> Beams:
        """`latency` is the time from its stamp until it came."""
        source, stamp = _source_of(topic, scan), seconds_of(scan.header.stamp)
        try:
            if source not in self._readers and len(self._readers) == MOST_SOURCES:
                raise UnusableError(f"there can be at most {MOST_SOURCES} scanners")
            timing, blindness = self._readers.setdefault(source, (SweepTiming(), BlindnessCheck()))
            delays = timing.delays(stamp, scan, latency)
            bearings, ranges = messages.beams_of(scan, mount, self._parameters.ignore_within)
            nearest, farthest = messages.limits_of(scan)
            limits = max(nearest, self._settings.min_range), min(farthest, self._settings.max_range)
            beams = beams_of_scan(source, bearings, ranges, mount[:2, 3], delays, limits)
            if not len(beams.ranges):
                raise UnusableError("hardly any of its ranges is valid")
            is_of_depth = messages.is_from_depth_image(scan)
            if np.isfinite(ranges).mean() > (messages.STRAYS if is_of_depth else USABLE):
                blindness.note_returns(stamp, beams)
                measured = stamp - sensors.lateness.get(source, 0.0)
                timing.check_order(measured, beams, sensors.odometry)
            else:
                no_depth = is_of_depth and np.isnan(scan.ranges).mean() >= 1 - messages.STRAYS
                people = self.people if no_depth else None
                if blindness.seems_blind(stamp, beams, people, self._moved):
                    raise UnusableError("it seems blind: it has no return where something must be")
        except UnusableError as error:
            return self.refuse(topic, scan, error)
        self.reaches[source] = beams.max_range
        for name in (topic, source.name):
            self._reception.accept(name, stamp + beams.span[1])
        return beams

    def refuse(self, topic: str, scan: Any, error: UnusableError) -> Beams:
        """Note the cause. The empty beams tell the tracker that this scanner exists."""
        source = _source_of(topic, scan)
        self._reception.troubles |= dict.fromkeys((topic, source.name), str(error))
        return Beams(source)

    def forget_times(self) -> None:
        self._reception.times.clear()

    def unheard(self, now: float) -> str | None:
        """The first topic with no recent scan, and why."""
        for topic in self._parameters.scan_topics:
            if why := self._reception.why_unheard(topic, now, MAX_AGE):
                return f"scans on {topic}: {why}"
        return None

    def name_silent(self, silent: Collection[str]) -> str | None:
        """The first scanner among what the tracker misses, and why."""
        for name in silent:
            if name not in (ODOMETRY, ANY_SCAN):
                return f"scans of {name}: {self._reception.troubles.get(name, 'none is recent')}"
        return None


def _source_of(topic: str, scan: Any) -> Source:
    return Source(f"{frame_name(scan.header.frame_id)!r} on {topic}")


class TimedPoints(NamedTuple):
    time: float
    points: Points  # in the robot's frame


NOTHING = TimedPoints(-math.inf, np.zeros(0, complex))


class BlindnessCheck:
    """A scan with hardly any return comes from open floor, or from a scanner that has gone blind.

    It is blind if it misses what must be in its view, and until it has returns again.
    """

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
