"""A bag's messages for the bridge: which topics, and in what order."""

import heapq
import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from trackenv.formats.bags import TRANSFORMS, Bag, BagError, seconds_of
from trackenv.ros.messages import DETECTIONS

_TYPES = {
    "scans": ("sensor_msgs/LaserScan",),
    "odometry": ("nav_msgs/Odometry",),
    "detections": DETECTIONS,
    "map": ("nav_msgs/OccupancyGrid",),
}
_FLAGS = {
    "scans": "--scan",
    "odometry": "--odom",
    "detections": "--detections",
    "map": "--map-topic",
}
NONE = "none"

_OF_NAVIGATION = re.compile("particle|goal")  # These have the types of detections.
_WINDOW = 2.0  # [s] by which a message may be recorded later than others of its stamp
_MOST_HELD = 5000


class Stamped(NamedTuple):
    stamp: float
    number: int  # keeps the bag's order among equal stamps
    kind: str
    message: Any


def kinds_of_topics(bag: Bag, given: Mapping[str, str | None]) -> dict[str, str]:
    """What each topic that is to be read holds. `given` may name a kind's topic, or `NONE`."""
    chosen = {}
    for kind, types in _TYPES.items():
        likely = [topic for topic in bag.topics_of(types) if not _OF_NAVIGATION.search(topic)]
        if given.get(kind) != NONE and (likely or given.get(kind)):
            topic = given.get(kind) or (likely[0] if len(likely) == 1 else None)
            chosen[kind] = bag.choose(kind, types, topic, f"{_FLAGS[kind]} TOPIC, or {NONE}")
    if not chosen.get("scans"):
        raise BagError(f"a replay needs scans, as sensor_msgs/LaserScan; {bag.contents()}")
    transforms = bag.topics_of(TRANSFORMS)
    return {topic: kind for kind, topic in chosen.items() if topic} | {
        topic: "static" if topic.endswith("tf_static") else "transforms" for topic in transforms
    }


def by_stamp(
    messages: Iterable[tuple[str, float, Any]], kinds: Mapping[str, str]
) -> Iterator[Stamped]:
    """In the order of their header stamps, holding only a few seconds of them at a time."""
    held: list[Stamped] = []
    arrivals: deque[tuple[float, float]] = deque()
    for number, (topic, recorded, message) in enumerate(messages):
        kind = kinds[topic]
        if kind in ("static", "map"):  # They hold for all time, whatever their stamp.
            yield Stamped(0.0, number, kind, message)
            continue
        stamps = [
            seconds_of(each.header.stamp) for each in getattr(message, "transforms", [message])
        ]
        if not stamps:
            continue
        heapq.heappush(held, Stamped(min(stamps), number, kind, message))
        arrivals.append((recorded, min(stamps)))
        while arrivals[0][0] < recorded - _WINDOW or len(arrivals) > _MOST_HELD:
            _, due = arrivals.popleft()
            while held and held[0].stamp <= due:
                yield heapq.heappop(held)
    yield from sorted(held)
