"""All that perception remembers. It has a fixed size, however far the robot goes.

Places are in perception's own frame, which is the odometry's as scan matching has corrected it.
"""

from typing import Annotated

from trackenv.compiled import Record, Records, kernel
from trackenv.geometry.plane import angle_of, norm, wrap
from trackenv.models.pose import Pose
from trackenv.models.senses import Senses
from trackenv.models.system import Model
from trackenv.perception.dip import Dip
from trackenv.perception.floor import Floor
from trackenv.perception.hidden_people import HiddenPeople
from trackenv.perception.lateness import Lateness
from trackenv.perception.local_map import LocalMap
from trackenv.perception.matching import Slip
from trackenv.perception.messages import MOST_SOURCES, Detection
from trackenv.perception.obstacles import Obstacles
from trackenv.perception.range_image import RangeImage, reaches
from trackenv.perception.tracks import PersonTrack, Tracks

MOST_DETECTIONS = 16  # that are kept of a frame
FRESH = 0.5  # [s] for which a scan says what can be seen

_STILL = 0.25  # of the top speed, below which someone may be standing


class Calibration(Record):
    """What a scanner's scans have shown of it."""

    slip: Slip
    lateness: Lateness
    dip: Dip


class Perception(Record):
    model: Model
    senses: Senses
    shift: complex  # A point p of the odometry's frame lies at shift + turn · p.
    turn: complex
    tracks: Tracks
    hidden: HiddenPeople
    camera_pose: Pose
    camera_mount: Pose
    covered: float  # [s] Until then, someone may be too near for the scanner to see.
    stray: complex  # the centre of somebody who would cover the nearest return that nothing does
    detections: Annotated[Records[Detection], MOST_DETECTIONS]  # since the last observation
    detection_count: int
    target_detection: int  # which of them was the target's, or −1
    least_gap: float  # [s] `tracks.gap`, unless a slow scanner needs more
    sources: int  # the scanners that have been heard
    counted: Annotated[Records[float], MOST_SOURCES]  # [s] when each last added to `floor`
    images: Annotated[Records[RangeImage], MOST_SOURCES]
    remembers: bool  # else `floor` is blank, and `obstacles` has the latest scan's alone
    floor: Floor
    obstacles: Obstacles
    local_map: LocalMap
    calibrations: Annotated[Records[Calibration], MOST_SOURCES]


@kernel
def from_odometry(perception: Perception, pose: Pose) -> Pose:
    heading = wrap(pose.heading + angle_of(perception.turn))
    return Pose(perception.shift + perception.turn * pose.position, heading)


@kernel
def to_odometry(perception: Perception, point: complex) -> complex:
    """That is also the frame of the known map."""
    return (point - perception.shift) * perception.turn.conjugate()


@kernel
def keeps_returns(perception: Perception, track: PersonTrack) -> bool:
    """A patchy scanner loses the tracks of people who stand, so they are obstacles too."""
    stands = norm(track.motion.velocity) < _STILL * perception.tracks.top_speed
    return bool(perception.senses.patchy) and stands


@kernel
def scan_reaches(perception: Perception, point: complex, slack: float) -> bool:
    """Whether a recent scan came to within `slack` of the point."""
    for k in range(perception.sources):
        image = perception.images[k]
        if perception.tracks.time - image.time < FRESH and reaches(image, point, slack):
            return True
    return False
