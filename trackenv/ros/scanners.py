"""The robot's scanners: which there are, and why one's scans cannot be used."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from trackenv.arrays import Floats
from trackenv.formats.bags import seconds_of
from trackenv.live.beams import USABLE, Beams, Source, beams_of_scan
from trackenv.live.odometry import MAX_AGE, Odometry
from trackenv.live.sensors import ANY_SCAN, ODOMETRY
from trackenv.perception.messages import MOST_SOURCES
from trackenv.ros import messages
from trackenv.ros.blindness import NOTHING, BlindnessCheck, Moved
from trackenv.ros.parameters import Parameters
from trackenv.ros.sweeps import SweepTiming
from trackenv.ros.transforms import UnusableError, frame_name
from trackenv.scenario.parameters import ScannerSettings


class Scanners:
    """Each is known by its topic and its frame.

    Attributes:
        people: Whom the camera saw last.
        reaches: The range that stands for no return, for each scanner.
    """

    def __init__(self, parameters: Parameters, settings: ScannerSettings, moved: Moved) -> None:
        self._parameters, self._settings, self._moved = parameters, settings, moved
        self._readers: dict[Source, tuple[SweepTiming, BlindnessCheck]] = {}
        self._heard: dict[str, float] = {}  # by topic
        self._troubles: dict[str, str] = {}  # by topic, and by a source's name
        self.people = NOTHING
        self.reaches: dict[Source, float] = {}

    def read(
        self, topic: str, scan: Any, mount: Floats, latency: float, odometry: Odometry
    ) -> Beams:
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
                timing.check_order(stamp, beams, odometry)
            else:
                no_depth = is_of_depth and np.isnan(scan.ranges).mean() >= 1 - messages.STRAYS
                people = self.people if no_depth else None
                if blindness.seems_blind(stamp, beams, people, self._moved):
                    raise UnusableError("it seems blind: it has no return where something must be")
        except UnusableError as error:
            return self.refuse(topic, scan, error)
        self.reaches[source] = beams.max_range
        self._heard[topic] = max(stamp + beams.span[1], self._heard.get(topic, stamp))
        for key in (topic, source.name):
            self._troubles.pop(key, None)
        return beams

    def refuse(self, topic: str, scan: Any, error: UnusableError) -> Beams:
        """Gives what tells the tracker that the scanner exists."""
        source = _source_of(topic, scan)
        self._troubles[topic] = self._troubles[source.name] = str(error)
        return Beams(source)

    def forget_times(self) -> None:
        self._heard.clear()

    def unheard(self, now: float) -> str | None:
        """The first topic with no recent scan, and why."""
        for topic in self._parameters.scan_topics:
            if now - self._heard.get(topic, -math.inf) > MAX_AGE + 1e-6:
                usual = "none is recent" if topic in self._heard else "none has come"
                return f"scans on {topic}: {self._troubles.get(topic, usual)}"
        return None

    def name_silent(self, silent: Collection[str]) -> str | None:
        """The first scanner among what the tracker misses, and why."""
        for name in silent:
            if name not in (ODOMETRY, ANY_SCAN):
                return f"scans of {name}: {self._troubles.get(name, 'none is recent')}"
        return None


def _source_of(topic: str, scan: Any) -> Source:
    return Source(f"{frame_name(scan.header.frame_id)!r} on {topic}")
