"""A robot's messages, put in order for perception, each with the robot's pose at its own time."""

import logging
import math
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, NamedTuple, cast

import numpy as np

from trackenv.live.beams import ANGLE_SLACK, Beams, Sector, Source
from trackenv.live.frames import IDENTITY, compose, inverse, mount_of, transform_point
from trackenv.live.inbox import Inbox, Sightings
from trackenv.live.odometry import MAX_AGE, Odometry, Setpoints
from trackenv.live.twist import TwistCheck
from trackenv.live.watches import DETECTOR, DetectorWatch
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot
from trackenv.perception.messages import EARLIER, MOST_SOURCES, TICK, CameraFrame, Scan, Sweep
from trackenv.scenario.parameters import Scenario

ODOMETRY, ANY_SCAN = "odometry", "scan"  # as `silent` names them

# Seconds:
TOO_LATE = 1.0  # A message this old, or this early, is dropped.
EARLY = 0.05  # A sensor's clock may be this far ahead.
_POSE_WAIT = 0.1  # A message this much newer than the odometry waits for it.
_SWEEP_SLACK = 0.01  # The same for a sweep's end, until it is `_POSE_WAIT` old.

_JUMP = 0.5  # [m], and [rad], by which a pose may be farther on than twice the robot's limits allow

_AGES = TICK * np.arange(EARLIER, dtype=np.float64)

_log = logging.getLogger("trackenv")


class OdometryReading(NamedTuple):
    robot: Robot
    uncorrected: Pose  # by the wheels alone, if a localiser has moved the robot's pose


class Sensors:
    """`jump` is how the odometry's frame has moved, if it has. Nothing is due until `begin`."""

    def __init__(self, scenario: Scenario) -> None:
        self._robot, self._mount = scenario.robot, mount_of(scenario.sensor)
        self.inbox, self.sources = Inbox[OdometryReading | Beams | Sightings](), Sources()
        self.detector = DetectorWatch(scenario.sensor)
        self._needs_scans = scenario.scanner.beams > 0

    def begin(self, setpoints: Setpoints) -> None:
        self.odometry, self.twist = Odometry(), TwistCheck(setpoints)
        self.sources.forget_times()
        self.detector.forget_times()
        self.correction = IDENTITY  # where a localiser has put the wheels' frame
        self.jump: Pose | None = None
        self.lateness: dict[Source, float] = {}  # [s] of each one's stamps, as perception finds it
        self._troubles: dict[str, str] = {}  # of each one's latest message, as `silent` names them

    def silent(self, now: float, detector_timeout: float | None) -> tuple[str, ...]:
        """What has sent nothing usable for `MAX_AGE`, or for its own timeout."""
        odometry = (ODOMETRY,) * (now - self.odometry.latest_time > MAX_AGE + 1e-6)
        unheard = (ANY_SCAN,) * (self._needs_scans and not self.sources.used)
        is_dead = self.detector.silence(now) > (detector_timeout or math.inf)
        return odometry + (self.sources.silent(now) or unheard) + (DETECTOR,) * is_dead

    def troubles_of(self, names: Iterable[str]) -> str:
        """Why their latest messages were of no use, as clauses to add to a reason."""
        troubles = ((name, self._troubles.get(name)) for name in names)
        return "".join(
            f"; the last message from the {name} {text}" for name, text in troubles if text
        )

    def due(self, now: float) -> Iterator[tuple[Scan | CameraFrame, list[Hashable]]]:
        """The messages up to `now`, with any ids. Those whose pose is unknown stay in the inbox."""
        messages = self.inbox.take()
        for time, content in messages:
            self._note(content, now - time, now)
        messages = [message for message in messages if abs(message[0] - now) <= TOO_LATE]
        for time, content in messages:
            if isinstance(content, OdometryReading):
                self._take_odometry(time, content, now)
                if self.jump:
                    return
        for time, content in messages:
            if isinstance(content, OdometryReading):
                continue
            first, last = content.span if isinstance(content, Beams) else (0.0, 0.0)
            slack = _SWEEP_SLACK if first < last and now - time - last < _POSE_WAIT else _POSE_WAIT
            if time + last > min(now + EARLY, self.odometry.latest_time + slack):
                self.inbox.add(time, content)
            elif isinstance(content, Beams):
                if scan := self._scan_of(time, content):
                    yield scan, []
            else:
                self.detector.hear(now, content.is_empty)
                if content.detections is not None and (pose := self.odometry.pose_at(time)):
                    yield self._frame_of(time, pose, content.detections), content.ids

    def _note(self, content: OdometryReading | Beams | Sightings, age: float, now: float) -> None:
        """Record that its sender exists, and any cause for which the message is useless."""
        name, oldest, trouble = ODOMETRY, MAX_AGE, ""
        if isinstance(content, Beams):
            self.sources.hear(content.source, now)
            name, oldest = content.source.name, min(MAX_AGE + content.span[1], TOO_LATE)
            trouble = "" if len(content.ranges) else "had hardly any valid measurement in metres"
        elif isinstance(content, Sightings):
            self.detector.expect()
            name, oldest = DETECTOR, TOO_LATE
            trouble = "gave nobody a usable place in metres" * (content.detections is None)
        if age > oldest:
            trouble = f"came too late to use, {age:.1f} s after its time (at most {oldest:.1f} s)"
        elif age < -TOO_LATE:
            trouble = f"had a time {-age:.1f} s ahead of the clock"
        self._troubles[name] = trouble

    def _take_odometry(self, time: float, reading: OdometryReading, now: float) -> None:
        if time > now + EARLY:
            self.inbox.add(time, reading)
        elif jump := self._jump_to(time, reading.robot.pose):
            self.jump = jump
        else:
            robot = self.twist.checked(time, reading.robot._replace(pose=reading.uncorrected))
            self.odometry.add(time, robot._replace(pose=reading.robot.pose))
            if reading.robot.pose != reading.uncorrected:
                self.correction = compose(reading.robot.pose, inverse(reading.uncorrected))

    def _jump_to(self, time: float, pose: Pose) -> Pose | None:
        """If the robot cannot have got there, as after a reset of the odometry."""
        dt = time - self.odometry.latest_time
        if not 0 < dt < math.inf:
            return None
        last, limits = self.odometry.latest.pose, self._robot
        way, turn = compose(inverse(last), pose)
        is_far = abs(way) > _JUMP + 2 * limits.max_speed * dt
        if not (is_far or abs(turn) > _JUMP + 2 * limits.max_turn_rate * dt):
            return None
        return compose(pose, inverse(self.odometry.pose_at(time) or last))

    def _frame_of(self, time: float, robot: Pose, detections: np.ndarray) -> CameraFrame:
        seen: Any = detections.copy()
        seen["position"] = transform_point(inverse(self._mount), seen["position"])
        return CameraFrame(time, compose(robot, self._mount), seen, self._mount)

    def _scan_of(self, time: float, beams: Beams) -> Scan | None:
        first, last = beams.span
        middle, duration = 0.5 * (first + last), float(last - first)
        lateness = self.lateness.get(beams.source, 0.0)
        moments = middle, first - lateness, middle - lateness, last - lateness
        stamped, start, pose, end = (self.odometry.pose_at(time + each) for each in moments)
        if not (len(beams.ranges) and stamped and start and pose and end):
            return None
        source = self.sources.admit(beams.source, time + last)
        if source is None:
            return None
        self.sources.measure(beams)
        phases = 2 * (beams.delays - middle) / duration if duration else np.zeros(0)
        earlier = self.odometry.poses_before(time + middle, _AGES, stamped)
        return Scan(
            time + middle,
            lateness,
            pose,
            Sweep(duration, start, end),
            source,
            beams.origin,
            beams.min_range,
            beams.max_range,
            beams.spacing,
            *cast(Any, (beams.directions, beams.ranges, phases, earlier)),
        )


class Sources:
    """The scanners and depth cameras that a robot has turned out to have, and which are silent.

    One counts from its first usable scan, or once it has sent unusable ones for `MAX_AGE`. It is
    never forgotten, since the others may not see its side of the robot.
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
        if time <= self._latest.get(source, -math.inf):  # A newer scan has been used.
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
