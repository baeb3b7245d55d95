"""A detector's track ids, as evidence of who the target is.

Trackers give someone a new id after losing them, so an unknown id says nothing. The target's id
speaks for its bearer, and one that was seen beside it speaks against.
"""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from trackenv.live.frames import transform_point
from trackenv.perception.messages import NO_LIKENESS, CameraFrame

SEPARATION = 1.0  # d′ of these scores, where the scenario's camera has no likeness

_SAME, _OTHER = 0.8, 0.2  # as likeness scores
_SETTLING = 0.5  # [s] for which the target must bear a new id, before it is theirs
_MEMORY = 20.0  # [s] Trackers use an id again once it is free.
_ERROR, _FASTEST = 1.0, 3.0  # [m], [m/s] An id that moves farther is only an index into a list.
_DISTRUST = 10.0  # [s] for which ids are then ignored


class TrackIds:
    def __init__(self) -> None:
        self._last: dict[Hashable, tuple[float, complex]] = {}  # where each was seen
        self._distrusted = -math.inf
        self.forget_target()

    def forget_target(self) -> None:
        self._target: Hashable = None
        self._others: set[Hashable] = set()
        self._candidate: tuple[Hashable, float] = None, math.inf  # and since when

    def scored(self, frame: CameraFrame, ids: Sequence[Hashable]) -> CameraFrame:
        """With a likeness for each detection that has an id, and no score of its own."""
        detections = np.array(frame.detections)
        self._check(
            frame.time, ids, [transform_point(frame.pose, z) for z in detections["position"]]
        )
        if self._target in ids and self._target is not None:
            self._others |= set(ids) - {self._target, None}
        for i, name in enumerate(ids):
            if name is not None and detections["likeness"][i] == NO_LIKENESS:
                other = _OTHER if name in self._others else NO_LIKENESS
                detections["likeness"][i] = _SAME if name == self._target else other
        return frame._replace(detections=detections)

    def learn(self, time: float, ids: Sequence[Hashable], target: int) -> None:
        """`target` is which detection perception was sure to be the target's, or −1."""
        name = ids[target] if target >= 0 else None
        if name is None or time < self._distrusted + _DISTRUST:
            return
        if name != self._candidate[0]:
            self._candidate = name, time
        has_settled = self._target not in ids and time - self._candidate[1] >= _SETTLING
        if name not in self._others and (self._target is None or has_settled):
            self._target = name

    def _check(self, time: float, ids: Sequence[Hashable], places: Sequence[complex]) -> None:
        self._last = {name: last for name, last in self._last.items() if time - last[0] < _MEMORY}
        self._others &= self._last.keys()
        for name, place in zip(ids, places, strict=True):
            then, before = self._last.get(name, (time, place))
            if name is not None and abs(place - before) > _ERROR + _FASTEST * abs(time - then):
                self._distrusted = time
            self._last[name] = time, place
        if time < self._distrusted + _DISTRUST:
            self.forget_target()
        elif self._target not in self._last:
            self._target = None
