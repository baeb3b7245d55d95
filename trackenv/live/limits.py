"""What `LiveTracker.configure` changes besides `follow.*`."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from trackenv.errors import unknown_name
from trackenv.scenario.parameters import FollowSettings, NonNegative, Positive
from trackenv.scenario.settings import Settings


@dataclasses.dataclass(frozen=True, kw_only=True)
class Limits(Settings):
    """None is no limit."""

    speed_limit: NonNegative | None = None  # [m/s] ahead and in reverse; 0 stops turns too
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
