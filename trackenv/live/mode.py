"""Whether the robot follows, and why not: `LiveTracker`'s state machine."""

import math
from typing import Literal

from trackenv.arrays import Observation
from trackenv.live.reasons import UNSEEN, UNSIGHTED
from trackenv.observation.perceived import NEVER

Status = Literal["waiting", "tracking", "searching", "lost", "stale", "paused", "blocked"]

NOT_ASKED = "it has not been told to follow"

_ROUNDING = 1e-3  # [s] in an observation's times


class Mode:
    """A hold, which is `paused` or `blocked`, lies over the state of the following.

    The search runs by the clock, under a hold and through an outage too: the person walks on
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
        return self.status in ("tracking", "searching")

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
        """Perception has been told where the person is, which is no sight of them."""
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
