"""Running the follower over a recording. The robot goes where it went, whatever is commanded."""

import math
from collections.abc import Collection, Iterable, Iterator
from types import SimpleNamespace
from typing import Any, NamedTuple, cast

import numpy as np

from trackenv.live.live_tracker import LiveTracker
from trackenv.observation.perceived import people_in
from trackenv.ros.bridge import Bridge
from trackenv.ros.inputs import Kind
from trackenv.ros.recording import Stamped

_MAX_GAP = 1.0  # [s] with no odometry, after which the clock skips ahead
_MIN_WALKING_SPEED = 0.4  # [m/s]
_MAX_SPEED_SIGMA = 0.5  # [m/s] the most that σ of a walker's velocity may be
_MAX_UNSEEN = 1.0  # [s] out of the scans, after which another walker is chosen
_REPICK_PERIOD = 4.0  # [s] between picks of the same walker, in place of a camera's sightings


class Cycle(NamedTuple):
    time: float
    speed: float
    turn_rate: float


def replay(bridge: Bridge, messages: Iterable[Stamped], kinds: Collection[str]) -> Iterator[Cycle]:
    """A cycle for each of the scenario's time steps. The bridge is in that cycle's state."""
    step, due, last = bridge.tracker.scenario.time_step, math.inf, math.inf
    clock = next(kind for kind in ("odometry", "scans", "points") if kind in kinds)
    bridge.configure(watch_wheels=False)

    def cycle(time: float) -> Cycle:
        # Nobody is there to enable it: at first, or after a loss or an outage.
        if not bridge.enabled or bridge.is_held or bridge.tracker.status == "lost":
            bridge.enable(True)
        command = bridge.command(time)
        if "detections" not in kinds:
            _follow_a_walker(bridge.tracker, time)
        return Cycle(time, *command)

    for stamp, _, kind, message, topic, recorded in messages:
        if kind in ("static", "transforms"):
            bridge.add_transforms(message, kind == "static")
            continue
        if kind == "map":
            bridge.add_map(message)
            continue
        if kind == "calibration":
            bridge.inputs.camera.info = message
            continue
        while due + 1e-4 < min(stamp, last + _MAX_GAP):
            yield cycle(due)
            due += step
        if kind == clock:
            due, last = stamp if abs(stamp - last) > _MAX_GAP else due, stamp
        if kind == clock != "odometry":
            bridge.add("odometry", _standing(message.header, bridge.inputs.base_frame))
        if kind == clock == "scans":
            message.time_increment = 0.0  # At rest nothing is skewed, so it need not wait.
        bridge.add(cast(Kind, kind), message, topic, recorded)
    if due < math.inf:
        yield cycle(due)


def _standing(header: Any, base_frame: str) -> Any:
    """The odometry of a robot at rest, whose frame is by default the scanner's."""
    zero = SimpleNamespace(x=0.0, y=0.0, z=0.0, w=1.0)
    state = SimpleNamespace(position=zero, orientation=zero, linear=zero, angular=zero)
    return SimpleNamespace(
        header=SimpleNamespace(stamp=header.stamp, frame_id="at rest"),
        child_frame_id=base_frame or header.frame_id,
        pose=SimpleNamespace(pose=state),
        twist=SimpleNamespace(twist=state),
    )


def _follow_a_walker(tracker: LiveTracker, time: float) -> None:
    """With no camera, the target is the nearest who walks, for as long as the scanner sees them."""
    seen = tracker.observation
    if seen is None or tracker.status == "stale":
        return
    unseen, unsighted = seen["target_unseen"]
    if tracker.status == "tracking" and unseen < _MAX_UNSEEN:
        if unsighted > _REPICK_PERIOD and unseen < 0.25:
            tracker.follow(time, seen["target_mean"][:2])
        return
    people = people_in(seen)  # the nearest first
    walkers = people[
        (np.hypot(people[:, 2], people[:, 3]) > _MIN_WALKING_SPEED)
        & (people[:, 5] < _MAX_SPEED_SIGMA)
    ]
    if len(walkers):
        tracker.follow(time, walkers[0, :2])
