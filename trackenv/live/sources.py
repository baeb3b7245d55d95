"""The scanners and depth cameras that a robot has turned out to have, and which are silent."""

import logging
import math

from trackenv.live.beams import ANGLE_SLACK, Beams, Sector, Source
from trackenv.live.odometry import MAX_AGE
from trackenv.perception.messages import MOST_SOURCES

_log = logging.getLogger("trackenv")


class Sources:
    """One counts from its first usable scan, or once it has sent unusable ones for `MAX_AGE`.

    It is never forgotten, since the others may not see its side of the robot.
    """

    def __init__(self) -> None:
        self.used: list[Source] = []  # Perception knows each by its index here.
        self.sectors: dict[Source, Sector] = {}  # of each scanner's widest scan
        self._first_heard: dict[Source, float] = {}
        self._latest: dict[Source, float] = {}  # the time of each one's last usable beam

    def forget_times(self) -> None:
        self._first_heard, self._latest = {}, dict.fromkeys(self._latest, -math.inf)

    def hear(self, source: Source, now: float) -> None:
        if source not in self._latest and now - self._first_heard.setdefault(source, now) > MAX_AGE:
            self._latest[source] = -math.inf

    def admit(self, source: Source, time: float) -> int | None:
        """Its index, or None if its scan that ends at `time` is not to be used."""
        if source not in self.used:
            if len(self.used) == MOST_SOURCES:
                if source not in self._latest:
                    text = "the robot stands: it takes %d scanners and cameras, and %r is one more"
                    _log.error(text, MOST_SOURCES, source.name)
                self._latest[source] = -math.inf
                return None
            self.used.append(source)
        if time <= self._latest.get(source, -math.inf):  # It would paint the past over the present.
            return None
        self._latest[source] = time
        return self.used.index(source)

    def measure(self, beams: Beams) -> None:
        angle, before = len(beams.ranges) * beams.spacing, self.sectors.get(beams.source)
        if not beams.source.is_camera and (not before or angle > before.angle + ANGLE_SLACK):
            self.sectors[beams.source] = Sector(angle, beams.min_range)

    def silent(self, now: float) -> tuple[str, ...]:
        late = (source for source, time in self._latest.items() if now - time > MAX_AGE + 1e-6)
        return tuple(source.name for source in late)
