"""A robot's messages: checked, cleared of what is not finite, and kept until their time."""

import math
import threading
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import shapely
from numpy.typing import ArrayLike

from trackenv.arrays import Floats
from trackenv.compiled import zeros
from trackenv.errors import ParameterError
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot
from trackenv.perception.detections import MOST_IN_A_FRAME
from trackenv.perception.messages import NO_LIKENESS, Detection
from trackenv.scenario.parameters import Scenario

FARTHEST = 1e7  # Beyond this, a number is as good as infinite.

_CAPACITY = 2048  # messages. If nobody asks for commands, the oldest go.
_OVERREACH = 2.0  # times `sensor.max_range`, beyond which a detection's depth is a filler


Content = TypeVar("Content")


class Sightings(NamedTuple):
    """A detector's message."""

    detections: np.ndarray | None  # in the robot's frame; None if none of them has a place
    ids: list[Hashable]
    is_empty: bool  # It saw nothing at all.


class Inbox(Generic[Content]):
    """Any thread may add to it."""

    def __init__(self) -> None:
        self._messages: list[tuple[float, Content]] = []
        self._lock = threading.Lock()

    def add(self, time: object, content: Content | None) -> None:
        stamp = time_of(time)
        if content is not None and math.isfinite(stamp):
            with self._lock:
                self._messages.append((stamp, content))
                del self._messages[:-_CAPACITY]

    def take(self) -> list[tuple[float, Content]]:
        """All of them, in order of time."""
        with self._lock:
            messages, self._messages = self._messages, []
        return sorted(messages, key=lambda message: message[0])


def time_of(time: object) -> float:
    return float(numbers_of("t", time, ()))


def numbers_of(name: str, values: Any, *shapes: tuple[int | None, ...]) -> Floats:
    """As floats, which need not be finite. None in a shape stands for any length."""
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ParameterError(f"{name} must be an array of numbers, not {values!r:.80}") from None
    for shape in shapes:
        if len(shape) == array.ndim and all(
            n in (None, m) for n, m in zip(shape, array.shape, strict=True)
        ):
            return array
    wanted = " or ".join(str(shape).replace("None", "n") for shape in shapes)
    raise ParameterError(f"{name} must have shape {wanted}, not {array.shape}")


def robot_of(state: ArrayLike) -> Robot | None:
    """Its lateral speed is NaN if none is given."""
    numbers = numbers_of("the odometry", state, (5,), (6,)).tolist()
    if not all(abs(number) < FARTHEST for number in numbers):
        return None
    x, y, heading, speed, turn_rate, lateral_speed = [*numbers, math.nan][:6]
    pose = Pose(complex(x, y), math.remainder(heading, math.tau))
    return Robot(pose, speed, turn_rate, lateral_speed)


def sightings_of(rows: ArrayLike, ids: Sequence[Hashable] | None, scenario: Scenario) -> Sightings:
    """The nearest, if there are very many.

    A camera puts someone of whom it has no depth at its own origin, or absurdly far away. So these,
    and any that lie on the robot, are left out.
    """
    given = numbers_of("the detections", rows, (None, 2), (None, 3), (0,), (0, None))
    given = given if len(given) else np.zeros((0, 2))
    places = np.nan_to_num(given[:, :2], nan=FARTHEST).clip(-FARTHEST, FARTHEST)
    robot, camera = scenario.robot, scenario.sensor
    distances, near = np.hypot(*(places - camera.mount[:2]).T), 0.5 * scenario.target.radius
    gaps = np.hypot(*places.T) - robot.radius
    if robot.footprint:
        gaps = shapely.distance(shapely.Polygon(robot.footprint), shapely.points(places))
    kept = np.flatnonzero(
        (near < np.minimum(gaps, distances)) & (distances < _OVERREACH * camera.max_range)
    )
    if len(kept) > MOST_IN_A_FRAME:
        kept = kept[np.argsort(distances[kept])[:MOST_IN_A_FRAME]]
    names, sound = _names_of(ids, len(given)), given[kept]
    detections = zeros(Detection, len(sound))
    detections["position"], detections["likeness"] = sound[:, 0] + 1j * sound[:, 1], NO_LIKENESS
    if sound.shape[1] == 3:
        scored = np.isfinite(sound[:, 2])
        detections["likeness"][scored] = sound[scored, 2].clip(0, 1)
    is_usable = len(sound) or not len(given)
    return Sightings(detections if is_usable else None, [names[i] for i in kept], not len(given))


def _names_of(ids: Sequence[Hashable] | None, count: int) -> list[Hashable]:
    """An id that several share is nobody's."""
    try:
        names = [None] * count if ids is None else list(ids)
        counts = Counter(names)
    except TypeError:
        raise ParameterError(f"ids must be a list of numbers or names, not {ids!r:.80}") from None
    if len(names) != count:
        raise ParameterError(f"ids must have the shape ({count},), one for each row")
    return [name if counts[name] == 1 else None for name in names]
