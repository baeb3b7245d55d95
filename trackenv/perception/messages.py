"""What perception takes in. Each message has its own time, and the robot's pose at that time."""

from typing import NamedTuple

from trackenv.compiled import Records
from trackenv.models.pose import Pose

NO_LIKENESS = 0.5  # the score that says nothing either way
MOST_SOURCES = 4  # scanners
EARLIER, TICK = 26, 0.02  # poses that come with a scan, and the time [s] between them


class Sweep(NamedTuple):
    """The robot's motion while a scanner turns. An instant scan has no duration."""

    duration: float  # [s]
    first: Pose  # at the first beam
    last: Pose


class Scan(NamedTuple):
    time: float  # in the middle of the sweep, by its stamp
    lateness: float  # [s] before that, at which it is taken to have been measured
    pose: Pose  # then
    sweep: Sweep
    source: int  # which scanner, from 0
    origin: complex  # its place on the robot
    min_range: float  # [m] from there. Nearer things may give no return.
    max_range: float
    spacing: float  # [rad] between beams
    directions: Records[complex]  # unit vectors along the robot's axes, anticlockwise
    ranges: Records[float]  # from `origin`; infinite for no return, and NaN for no information
    phases: Records[float]  # each beam's time, from −1 to 1 over the sweep; or none
    earlier: Records[Pose]  # at `time`, a `TICK` before it, and so on; or none


class Detection(NamedTuple):
    position: complex  # in the camera's frame
    likeness: float


class CameraFrame(NamedTuple):
    """All that the camera saw in one look."""

    time: float
    pose: Pose  # the camera's
    detections: Records[Detection]
    mount: Pose = Pose(0j, 0.0)  # the camera's pose on the robot, as the head had turned it
