"""Running the follower over a bag. The robot goes where it went, whatever is commanded."""

import heapq
import math
import re
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple, cast

import numpy as np

from trackenv.errors import warn
from trackenv.formats.bags import TRANSFORMS, Bag, BagError, seconds_of
from trackenv.live.live_tracker import LiveTracker
from trackenv.observation.perceived import people_in
from trackenv.ros.bridge import Bridge
from trackenv.ros.detections import TYPES
from trackenv.ros.inputs import Kind

_MAX_GAP = 1.0  # [s] with no odometry, after which the clock skips ahead
_MIN_WALKING_SPEED = 0.4  # [m/s]
_MAX_SPEED_SIGMA = 0.5  # [m/s] the most that σ of a walker's velocity may be
_MAX_UNSEEN = 1.0  # [s] out of the scans, after which another walker is chosen
_REPICK_PERIOD = 4.0  # [s] between picks of the same walker, in place of a camera's sightings


class Input(NamedTuple):
    types: tuple[str, ...]
    parameter: str  # the node's, which names its topic
    flag: str = ""  # `replay`'s, which does too


INPUTS = {
    "scans": Input(("sensor_msgs/LaserScan",), "scan_topic", "--scan"),
    "odometry": Input(("nav_msgs/Odometry",), "odom_topic", "--odom"),
    "detections": Input(TYPES, "detections_topic", "--detections"),
    "map": Input(("nav_msgs/OccupancyGrid",), "map_topic", "--map-topic"),
    "points": Input(("sensor_msgs/PointCloud2", "sensor_msgs/Image"), "cloud_topic"),
    "calibration": Input(("sensor_msgs/CameraInfo",), "info_topic"),
    "transforms": Input(TRANSFORMS, "tf_topic"),
    "static": Input(TRANSFORMS, "tf_static_topic"),
}
NONE = "none"
ONLY_IF_NAMED = "map", "points", "calibration"

_NAVIGATION_TOPICS = re.compile("particle|goal")  # These have the types of detections.
_WINDOW = 2.0  # [s] by which a message may be recorded later than others of its stamp
_MOST_HELD = 5000


class Stamped(NamedTuple):
    stamp: float
    number: int  # keeps the bag's order among equal stamps
    kind: str
    message: Any
    topic: str = ""
    recorded: float = math.inf


def full_topic_name(name: str, node: str) -> str:
    """As ROS resolves it for the node of this full name."""
    if name.startswith("~"):
        return node + name[1:]
    return name if name.startswith("/") else f"{node.rpartition('/')[0]}/{name}"


def kinds_of_topics(
    bag: Bag, given: Mapping[str, Sequence[str]], defaults: Mapping[str, str] | None = None
) -> dict[str, str]:
    """The kind of each topic that is to be read. One that is not named is found by its type.

    Args:
        given: A kind's topics, or `NONE` among them. Only scans may have several.
        defaults: The topics on which the node would listen, which are preferred.
    """
    kinds: dict[str, str] = {}
    for kind, (types, parameter, flag) in INPUTS.items():
        topics, default = given.get(kind, ()), (defaults or {}).get(kind, "")
        if NONE in topics:
            continue
        found = [name for name in bag.topics_of(types) if not _NAVIGATION_TOPICS.search(name)]
        if types is TRANSFORMS:  # A bag need have none, and may have several.
            found = [name for name in found if name.endswith("tf_static") == (kind == "static")]
            if topics and not bag.find(topics[0], types):
                warn(f"the bag has no transforms on {topics[0]}, which {parameter} names")
                continue
        if not topics and default and bag.find(default, types):
            topics = [default]
        if topics:
            way_out = f"{flag} TOPIC, or {NONE}" if flag else "the parameter file"
            found = [bag.choose(kind, types, topic, way_out) for topic in topics]
        elif len(found) > 1 and flag:
            listed = ", ".join(found)
            raise BagError(f"it has {kind} on {listed}; choose one with {flag} TOPIC, or {NONE}")
        elif found and default:
            warn(
                f"reading {', '.join(found)}, where the node listens on {default}; set {parameter}"
            )
        kinds |= dict.fromkeys(found, kind)
    if not {"scans", "points"} & set(kinds.values()):
        raise BagError(f"a replay needs scans, as sensor_msgs/LaserScan; {bag.contents()}")
    return kinds


def by_stamp(
    messages: Iterable[tuple[str, float, Any]], kinds: Mapping[str, str]
) -> Iterator[Stamped]:
    """In the order of their header stamps, holding only a few seconds of them at a time."""
    held: list[Stamped] = []
    arrivals: deque[tuple[float, float]] = deque()
    for number, (topic, recorded, message) in enumerate(messages):
        kind = kinds[topic]
        if kind in ("static", "map", "calibration"):  # These hold whatever their stamp.
            yield Stamped(0.0, number, kind, message)
            continue
        stamps = [
            seconds_of(each.header.stamp) for each in getattr(message, "transforms", [message])
        ]
        if not stamps:
            continue
        heapq.heappush(held, Stamped(min(stamps), number, kind, message, topic, recorded))
        arrivals.append((recorded, min(stamps)))
        while arrivals[0][0] < recorded - _WINDOW or len(arrivals) > _MOST_HELD:
            _, due = arrivals.popleft()
            while held and held[0].stamp <= due:
                yield heapq.heappop(held)
    yield from sorted(held)


class Cycle(NamedTuple):
    time: float
    command: tuple[float, ...]  # as `LiveTracker.command` gives it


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
        return Cycle(time, command)

    for stamp, _, kind, message, topic, recorded in messages:
        if kind in ("static", "transforms"):
            bridge.add_transforms(message, kind == "static")
            continue
        if kind == "map":
            bridge.add_map(message)
            continue
        if kind == "calibration":
            bridge.inputs.camera.calibrate(message)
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
