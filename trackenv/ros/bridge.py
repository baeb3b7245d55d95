"""A `LiveTracker` behind ROS's messages and services, for the node and for a replay alike."""

import math
from typing import Any

import numpy as np

from trackenv.control.agent import Diagnostics
from trackenv.control.shielded import diagnostics_of
from trackenv.errors import warn
from trackenv.formats import load_map
from trackenv.formats.maps.raster import map_from_grid
from trackenv.geometry.map import Map
from trackenv.live.frames import inverse, transform_point
from trackenv.live.live_tracker import (
    LiveTracker,
    change_frame,
    check_fixed_camera,
    has_person,
    sensors_of,
)
from trackenv.live.mode import DRIVING
from trackenv.live.odometry import MAX_AGE
from trackenv.live.watches import DETECTOR
from trackenv.models.pose import Pose
from trackenv.ros import messages
from trackenv.ros.clicked_person import ClickedPerson
from trackenv.ros.inputs import Inputs, Kind
from trackenv.ros.parameters import Parameters
from trackenv.ros.transforms import UnusableError, frame_name
from trackenv.scenario.parameters import Scenario

_BACKWARDS = 0.05  # [s] by which the clock must go back to have jumped
_NOTICE = 5.0  # [s] for which a refused click is reported
_THE_SERVICE = "the enable service"


class Bridge:
    """Add messages as they come, and ask for a `command` in each cycle.

    Attributes:
        tracker: It is replaced, while nobody is followed, when a map comes.
        enabled: Whether the robot may move.
        pick: Who has been clicked on, and is not followed yet.
        ended: Why it disabled itself, if it did.
    """

    def __init__(self, parameters: Parameters, scenario: Scenario) -> None:
        check_fixed_camera(scenario, "the follower")
        self.parameters, self._scenario, self.now = parameters, scenario, -math.inf
        self._map: Map | None = load_map(parameters.map) if parameters.map else None
        self._grid: Any = None  # the latest that has not been made a map
        self._changes: dict[str, Any] = {
            "watch_wheels": parameters.watch_wheels,
            "detector_timeout": parameters.detector_timeout or None,
            "outage_timeout": parameters.outage_timeout or None,
            "speed_limit": parameters.speed_limit or None,
        }
        self.inputs = Inputs(parameters, scenario, self._move_everything)
        self.inputs.map_frame = parameters.map_frame if self._map else ""
        self._has_scanner = scenario.with_perception().scanner.beams > 0
        if not (self._has_scanner or parameters.cloud_topic or self._map or parameters.map_topic):
            warn(
                "scanner.beams is 0, but with no map the robot must see obstacles, so it waits for "
                "scans; for a depth camera, set points_topic or depth_topic"
            )
            self._has_scanner = True
        if parameters.map_topic:  # This compiles what a grid needs, before one comes.
            map_from_grid(np.tri(8, dtype=np.bool_), 1.0, (0.0, 0.0, 0.0), None)
        self.tracker = self._new_tracker()
        self.stop()

    def add(self, kind: Kind, message: Any, topic: str = "", arrival: float | None = None) -> None:
        """A scan came on `topic` at `arrival`: by default on the first of `scan_topics`, now."""
        self.inputs.add(kind, message, topic or self.parameters.scan_topics[0], arrival)

    def add_transforms(self, message: Any, static: bool) -> None:
        self.inputs.add_transforms(message, static)

    def add_map(self, grid: Any) -> None:
        self._grid = grid

    def configure(self, **changes: Any) -> None:
        """As `LiveTracker.configure`, and for the trackers of later maps too."""
        self.tracker.configure(**changes)
        self._changes |= changes

    def enable(self, enabled: bool, takes_nearest: bool = True) -> None:
        """Follow whoever was picked, else the last person, else the nearest ahead. Or pause."""
        self.enabled, self.ended, self._takes_nearest = enabled, "", takes_nearest
        self._is_due, self._asked, self._resumes = enabled, math.inf, False
        if not enabled and has_person(self.tracker):
            self.tracker.pause()
        elif not enabled:
            self.tracker.stop()

    def resume(self) -> None:
        """As `enable`, but if the person is lost before the robot can go on, it takes no other."""
        self.enable(True)
        self._resumes = True

    def stop(self, cause: str = "") -> None:
        """Disable it, and forget the person."""
        self.tracker.stop()
        self.enable(False)
        self.pick, self.ended = ClickedPerson(), cause

    @property
    def is_driving(self) -> bool:
        return self.tracker.status in DRIVING and self.tracker.error is None

    @property
    def is_held(self) -> bool:
        """Whether it has stopped by itself, and waits to be told to go on."""
        return self.enabled and not self._is_due and self.tracker.status in ("paused", "blocked")

    @property
    def remembers_someone(self) -> bool:
        """Whether there is someone to go on with: the camera saw them within `search_time`."""
        return has_person(self.tracker)

    @property
    def target(self) -> Pose | None:
        """In the odometry's frame, and facing along their course."""
        seen = self.tracker.observation
        if seen is None or not has_person(self.tracker) or self.tracker.silent:
            return None
        mean, to_odom = seen["target_mean"], inverse(self.inputs.anchor.odom)
        course = mean[2] if len(mean) == 3 else math.atan2(*seen["target_control"][::-1])
        return Pose(transform_point(to_odom, complex(*mean[:2])), float(course) + to_odom.heading)

    def command(self, now: float) -> tuple[float, ...]:
        """As `LiveTracker.command`. It is zero unless it `is_driving`."""
        if now < self.now - _BACKWARDS:
            self.inputs.start_afresh()
            self.stop("the clock went back" * self.enabled)
        self.now, inputs = now, self.inputs
        self._take_map()
        inputs.deliver(now, sensors_of(self.tracker))
        while inputs.clicks:
            self.pick.click(now, transform_point(inputs.anchor.odom, inputs.clicks.pop(0)))
        self._serve_request()
        command = self.tracker.command(now)
        is_blind = set(self.tracker.silent) - {DETECTOR}
        if self.pick.update(now, None if is_blind else self.tracker.observation) and self.enabled:
            self._is_due, self._asked = True, now
        return command

    def diagnostics(self) -> Diagnostics:
        """What the agent has in mind, while it drives."""
        return diagnostics_of(self.tracker.agent) if self.is_driving else Diagnostics()

    def waiting_for(self) -> str | None:
        """What keeps the robot from following, if anything does."""
        tracker = self.tracker
        if self.is_driving:
            return None
        if missing := self._missing() or self._silent():
            return missing + f"; and then for {_THE_SERVICE}" * bool(self.is_held or self.ended)
        if self.is_held:
            return f"{_THE_SERVICE}, since {tracker.reason}"
        if not self.enabled:
            return _THE_SERVICE + f", since {self.ended}" * bool(self.ended)
        if tracker.error is not None:
            return f"the agent, which raises {tracker.error!r}"
        if tracker.status == "lost":
            return f"a clicked point or {_THE_SERVICE}, since the person is lost"
        return self._unheard_detector() or self._person_wanted()

    def notices(self) -> list[str]:
        """Of messages that could not be used."""
        troubles = dict(self.inputs.troubles)
        if self.now - self.pick.refused < _NOTICE:
            troubles["a point"] = "nobody is there"
        kinds = "detections", "a point"
        return [f"cannot use {kind}: {troubles[kind]}" for kind in kinds if kind in troubles]

    def _serve_request(self) -> None:
        tracker, timeout = self.tracker, self.parameters.enable_timeout or math.inf
        if self.enabled and (self._is_due or tracker.status == "waiting"):
            self._asked = min(self._asked, self.now)
            if self.now - self._asked > timeout and not self.is_driving:
                cause = f"the request ran out after {timeout:g} s without {self.waiting_for()}"
                self.enable(False)
                self.ended = cause
        if not self._is_due or self._missing() or self.pick.is_on_trial:
            return
        if (place := self.pick.take()) is not None:
            tracker.follow(self.now, [place.real, place.imag])
        elif not self._takes_nearest:
            return
        elif self._resumes or self.remembers_someone:
            tracker.resume(self.now)
        else:
            tracker.follow(self.now)
        self._is_due = False

    def _missing(self) -> str | None:
        own, inputs = self.parameters, self.inputs
        if own.map_topic and self._map is None:
            trouble = inputs.troubles.get("a map")
            return f"a map on {own.map_topic}" + (f": {trouble}" if trouble else "")
        return (
            inputs.unheard("odometry", own.odom_topic, MAX_AGE)
            or (inputs.scanners.unheard(self.now) if self._has_scanner else None)
            or (inputs.unheard("points", own.cloud_topic, MAX_AGE) if own.cloud_topic else None)
        )

    def _silent(self) -> str | None:
        silent = set(self.tracker.silent)
        if scanner := self.inputs.scanners.name_silent(silent - {DETECTOR}):
            return scanner
        return f"the detector: {self._unheard_detector(0.0)}" if DETECTOR in silent else None

    def _unheard_detector(self, age: float = 2.0) -> str | None:
        return self.inputs.unheard("detections", self.parameters.detections_topic, age)

    def _person_wanted(self) -> str:
        if not self._takes_nearest:
            return "a person at the goal's pose"
        left_out, classes = self.inputs.left_out, {c.casefold() for c in self.parameters.classes}
        unsure = {name for name in left_out if name.casefold() in classes}
        causes = {"person_classes": left_out - unsure, "min_score": unsure}
        ignored = "".join(f"; {by} leaves out {sorted(of)}" for by, of in causes.items() if of)
        return f"a person ahead, or a clicked point{ignored}"

    def _new_tracker(self) -> LiveTracker:
        own = self.parameters
        tracker = LiveTracker(self._scenario, self._map, own.agent, own.seed)
        tracker.configure(**self._changes)
        return tracker

    def _take_map(self) -> None:
        old = self.tracker
        if self._grid is None or (self.enabled and old.status != "waiting"):
            return
        before, grid, self._grid = self._map, self._grid, None
        try:
            self._map = messages.map_of(grid)
            self.inputs.map_frame = frame_name(grid.header.frame_id) or self.parameters.map_frame
        except UnusableError as error:
            self.inputs.troubles["a map"] = str(error)
        if self._map == before:
            return
        if self.pick.place is None and old.observation and self.remembers_someone:
            self.pick.point_at(self.now, complex(*old.observation["target_mean"][:2]))
        self.tracker, self._is_due = self._new_tracker(), self.enabled
        # A scanner that has died is still missed.
        sensors_of(self.tracker).sources = sensors_of(old).sources

    def _move_everything(self, jump: Pose) -> None:
        change_frame(self.tracker, jump)
        if self.pick.place is not None:
            self.pick.point_at(self.now, transform_point(jump, self.pick.place))
