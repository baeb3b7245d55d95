"""A video of a replay."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from trackenv.arrays import Floats
from trackenv.geometry.map import NO_MAP
from trackenv.live.frames import compose, inverse, transform_point
from trackenv.live.inbox import FARTHEST
from trackenv.live.live_tracker import matched_poses
from trackenv.models.pose import Pose
from trackenv.perception.range_image import DEGREES
from trackenv.rendering.scene import Scene
from trackenv.rendering.video import Recorder, frame_rate, record_video
from trackenv.rendering.view import View
from trackenv.ros.bridge import Bridge
from trackenv.ros.replay import Cycle
from trackenv.simulation.true_frame import TrueFrame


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
                frame, scanned_from = matched_poses(tracker)
                ranges = np.where(no_return, 0.0, seen["scan"])
                robot = compose(frame, Pose(complex(*seen["robot"][:2]), float(seen["robot"][2])))
                seen = seen | {"scan": _moved(ranges, compose(inverse(robot), scanned_from))}
                if tracker.map is NO_MAP:  # In the odometry's frame, the walls would drift.
                    scene.frame = TrueFrame(*frame)
                    seen = scene.frame.observation(seen)
            scene.add(cycle.time, seen, tracker.status, tracker.shielded)
            scene.diagnostics, scene.hidden = bridge.diagnostics(), tracker.hidden_people()
            record(view.draw(scene))
            yield cycle

    with record_video(path, frame_rate(bridge.tracker.scenario)) as record:
        yield drawn(record)


def _moved(ranges: Floats, pose: Pose) -> Floats:
    """A scan that was taken from this pose, in the robot's frame, as from the robot."""
    points = transform_point(pose, np.where(ranges > 0, ranges, FARTHEST) * DEGREES)
    nearest = (DEGREES[:, None] * np.sign(points).conj()).real.argmax(axis=1)
    return np.asarray(np.where(ranges > 0, abs(points), 0.0)[nearest])
