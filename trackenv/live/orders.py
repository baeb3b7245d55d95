"""What a `LiveTracker` is told while it runs: limits, and orders that never wait for its lock."""

import dataclasses
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from trackenv.errors import unknown_name
from trackenv.scenario.parameters import FollowSettings, NonNegative, Positive
from trackenv.scenario.settings import Settings


@dataclasses.dataclass(frozen=True, kw_only=True)
class Limits(Settings):
    """None is no limit."""

    speed_limit: NonNegative | None = None  # [m/s] in any direction; 0 stops turns too
    outage_timeout: Positive | None = 5.0  # [s] unable to drive, after which it is `paused`
    detector_timeout: Positive | None = 3.0  # [s] for `DetectorWatch`
    watch_wheels: bool = True


def split_changes(changes: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those to the `follow` settings, given as a dict or with dotted names, and to the `Limits`."""
    follow, limits = dict[str, Any](), {}
    known = [f"follow.{name}" for name in vars(FollowSettings())] + list(vars(Limits()))
    for name, value in changes.items():
        if name == "follow" and isinstance(value, FollowSettings | Mapping):
            follow |= value if isinstance(value, Mapping) else vars(value)
        elif name not in known:
            raise unknown_name("setting that can change", name, known)
        elif name.startswith("follow."):
            follow[name.removeprefix("follow.")] = value
        else:
            limits[name] = value
    return follow, limits


class Orders:
    """An order that finds the lock taken is carried out by its holder, before it lets go.

    So `stop` returns at once even while the agent thinks or hangs, and is never lost.
    """

    def __init__(self) -> None:
        self._lock, self._depth = threading.RLock(), 0
        self._waiting: deque[Callable[[], None]] = deque()

    @property
    def waiting(self) -> list[Callable[[], None]]:
        return list(self._waiting.copy())

    def give(self, order: Callable[[], None]) -> None:
        self._waiting.append(order)
        self._obey_if_free()

    @contextmanager
    def lock(self) -> Iterator[None]:
        try:
            with self._lock:
                self.obey()
                self._depth += 1
                try:
                    yield
                finally:
                    self._depth -= 1
        finally:
            self._obey_if_free()

    def obey(self) -> None:
        """With the lock held."""
        while self._waiting:
            self._waiting[0]()
            self._waiting.popleft()

    def _obey_if_free(self) -> None:
        while self._waiting and self._lock.acquire(blocking=False):
            try:
                if self._depth:  # The agent itself gave it.
                    return
                self.obey()
            finally:
                self._lock.release()
