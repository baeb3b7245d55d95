"""A video of a replay."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from trackenv.rendering.scene import Scene
from trackenv.rendering.video import Recorder, frame_rate, record_video
from trackenv.rendering.view import View
from trackenv.ros.bridge import Bridge
from trackenv.ros.replay import Cycle


@contextmanager
def with_video(
    cycles: Iterable[Cycle], bridge: Bridge, title: str, path: Path
) -> Iterator[Iterator[Cycle]]:
    """The same cycles, drawn as they pass. The file appears, whole, when the block ends."""

    def drawn(record: Recorder) -> Iterator[Cycle]:
        view, shown = View(), None
        for cycle in cycles:
            tracker = bridge.tracker
            if tracker is not shown:
                scene, shown = Scene(tracker.scenario, tracker.map, title), tracker
            seen = tracker.observation
            if seen is not None:  # The scene knows only the scenario's range for no return.
                no_return = np.isin(seen["scan"], list(bridge.inputs.scanners.reaches.values()))
                seen = seen | {"scan": np.where(no_return, 0.0, seen["scan"])}
            scene.add(cycle.time, seen, tracker.status, tracker.shielded)
            scene.diagnostics = bridge.diagnostics()
            record(view.draw(scene))
            yield cycle

    with record_video(path, frame_rate(bridge.tracker.scenario)) as record:
        yield drawn(record)
