"""Whether the robot follows, and why it searches or stands."""

import math
from typing import Literal

import numpy as np

from trackenv.arrays import Observation
from trackenv.geometry.plane import as_points
from trackenv.live.watches import offset_of
from trackenv.observation.perceived import NEVER, people_in
from trackenv.scenario.parameters import Scenario

Status = Literal["waiting", "tracking", "searching", "lost", "stale", "paused", "blocked"]

DRIVING = "tracking", "searching"
NOT_ASKED = "it has not been told to follow"

_ROUNDING = 1e-3  # [s] in an observation's times

UNSEEN, UNSIGHTED = 1.0, 5.0  # [s] by any sensor, or by the camera, before it is a search

_ROOM = 0.45  # [m] before the body, which the shield needs to let it set off
_AHEAD = [0, 1, -1]  # rays
_NEAR = 0.5  # of the camera's range, if no distance is asked for


class Mode:
    """`LiveTracker`'s state machine. A hold (`paused` or `blocked`) hides the state until released.

    The time for a search runs out under a hold and in an outage too, since the person walks on
    whether or not the robot can.

    Attributes:
        wanted: It has been told to follow the nearest person, and has seen nobody yet.
        cause: Of the hold, or else of the waiting.
    """

    def __init__(self, search_time: float) -> None:
        self._search_time = search_time
        self.stop()

    @property
    def status(self) -> Status:
        return self._hold or self._state

    @property
    def has_person(self) -> bool:
        return self._state not in ("waiting", "lost")

    @property
    def is_held(self) -> bool:
        return self._hold is not None

    @property
    def is_driving(self) -> bool:
        return self.status in DRIVING

    def stop(self, cause: str = NOT_ASKED) -> None:
        self._state: Status = "waiting"
        self._hold: Status | None = None
        self.wanted, self.cause, self._able = False, cause, math.inf
        self._seen = self._sighted = self._presumed = math.inf  # by any sensor, and by the camera

    def want(self, now: float) -> None:
        self.wanted, self._seen, self._sighted = True, now, now

    def start(self, now: float) -> None:
        self._state, self._hold, self.wanted = "tracking", None, False
        self._seen = self._sighted = self._presumed = self._able = now

    def presume(self, now: float) -> None:
        """Perception has been told where the person is. That must not count as a sighting."""
        self._presumed = now

    def hold(self, status: Status, cause: str) -> None:
        if self._hold is None:
            self._hold, self.cause = status, cause

    def release(self, now: float) -> None:
        if self._hold:
            self._hold, self.cause, self._able = None, NOT_ASKED, now

    def give_up_if_due(self, now: float) -> None:
        """Call it before new messages are taken in, which may show someone else."""
        is_found = self._state == "tracking" and not self._is_unseen(now)
        is_due = now - self._sighted > self._search_time
        if is_due and not is_found and (self.has_person or self.wanted):
            self._state, self.wanted = "lost", False

    def outage(self, now: float) -> float:
        """[s] for which it should have driven, and could not."""
        return now - self._able if self.has_person and not self._hold else 0.0

    def note_driving(self, now: float) -> None:
        self._able = now

    def update(self, now: float, seen: Observation | None, is_unsure: bool) -> None:
        """With no observation, the sensors are silent."""
        if not self.has_person:
            return
        if seen is None:
            self._state = "stale"
            return
        unseen, unsighted = seen["target_unseen"].tolist()
        self._seen = now - unseen
        if unsighted < min(now - self._presumed - _ROUNDING, NEVER):
            self._sighted = max(self._sighted, now - unsighted)
        self._state = "searching" if is_unsure or self._is_unseen(now) else "tracking"
        self.give_up_if_due(now)

    def _is_unseen(self, now: float) -> bool:
        return now - self._seen > UNSEEN + _ROUNDING or now - self._sighted > UNSIGHTED + _ROUNDING


def why_it_searches(seen: Observation, scenario: Scenario) -> str:
    unseen, unsighted = seen["target_unseen"]
    if unseen > UNSEEN:
        waits = ", so it waits where they were" * (scenario.follow.on_loss == "wait")
        return f"no sensor has had the person for {unseen:.0f} s{waits}"
    if unsighted > UNSIGHTED:
        return f"the camera has not seen the person for {unsighted:.0f} s"
    return "it is unsure which of the people it follows"


def why_it_stands(seen: Observation, scenario: Scenario, shielded: bool) -> tuple[str, bool]:
    """Also whether all is well: it has merely caught up."""
    front = scenario.robot.outline((0, 0, 0))[:, 0].max()
    reach, body = front + _ROOM, scenario.crowd.radius
    free, known = seen["rays"][_AHEAD].min(), seen["seen"][_AHEAD].min()
    distance = abs(offset_of(seen, complex(*seen["target_mean"][:2])))
    if known < reach < min(free, distance - 2 * body):
        return "no scanner has seen the floor ahead; check the scanner's transform and view", False
    wanted = scenario.follow.distance
    if distance < (wanted + _ROOM if wanted else _NEAR * scenario.sensor.max_range):
        return "it is near enough to the person", True
    others = np.array([offset_of(seen, each) for each in as_points(people_in(seen, 0.0)[:, :2])])
    if ((others.real > 0) & (abs(others) < reach + 2 * body)).any():
        return "someone is in the way", False
    if free < reach:
        return "an obstacle is in the way", False
    return "the shield finds no safe move" if shielded else "the agent asks for no move", False
