"""The parameters of perception: the scanner, the camera's delay, pose errors and body sizes."""

from typing import NamedTuple

MOST_BEAMS = 2048


class Scanner(NamedTuple):
    beams: int  # 0 for no scanner
    angle: float  # [rad] its full width
    max_range: float
    error: float  # [m] σ of a range
    delay: float
    legs: bool  # people show as two legs, and not as a disc
    min_range: float
    matching: bool  # scans are matched, to correct the odometry
    origin: complex  # its place on the robot
    period: float  # [s] of one turn; 0 if each step takes a whole scan at once
    dropout: float  # the share of returns that are lost
    dropout_width: float  # [rad] the mean of a patch of them
    # Only the simulator knows these:
    lateness: float  # [s] by which scans are older than their stamps
    dip: float  # [rad] below level, straight ahead
    height: float


class Senses(NamedTuple):
    scanner: Scanner
    camera_delay: float
    camera_jitter: float  # [s] the most that is added to the delay
    likeness: float  # d′ between the target's scores and others', or 0 for no scores
    position_error: float  # σ of the pose that the robot believes
    heading_error: float
    cell: float  # [m] of the grid that remembers obstacles
    target_radius: float
    person_radius: float  # the widest that anyone is
    patchy: bool  # The scanner is narrow, late or sparse, or is blind beyond the robot's body.
