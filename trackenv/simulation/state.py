"""The records that the step kernel works on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trackenv.belief.filter import Estimate
from trackenv.compiled import Record, Records
from trackenv.geometry.plane import Box, Points
from trackenv.models.pose import Covariance, Pose
from trackenv.models.robot import Robot
from trackenv.models.system import Model, Noise
from trackenv.simulation.motion.evasive import Flight
from trackenv.simulation.motion.flowing import Arcs
from trackenv.simulation.motion.gait import Gait
from trackenv.simulation.motion.hairpin import Errand
from trackenv.simulation.report import Report
from trackenv.simulation.streams import Stream

FAILURES = (None, "collision", "lost")
COLLISION, LOST = 1, 2


class Reward(NamedTuple):
    entropy: bool
    in_view: float
    failure_cost: float


class Rules(NamedTuple):
    """What is the same in every episode."""

    model: Model  # what the filter assumes
    noise: Noise  # what is simulated
    gait: Gait
    reward: Reward
    steps: int
    max_lost_steps: int
    initial_cov: Covariance
    initial_error: Covariance
    random_map: bool
    bounds: Box
    has_robot_start: bool
    robot_start: Robot
    has_target_start: bool
    target_start: Pose


class Streams(Record):
    """One stream for each purpose, so that no draw depends on what the agent does."""

    episodes: Stream  # seeds the others at each reset
    path: Stream
    placement: Stream
    robot: Stream
    target: Stream
    sensor: Stream
    faults: Stream


class Episode(Record):
    restart: bool  # the next call begins a new episode
    placed: bool  # and keeps `robot` where the user put it
    step: int
    steps_unseen: int
    robot: Robot
    target: Pose
    estimate: Estimate
    streams: Streams
    arcs: Arcs
    errand: Errand
    flight: Flight
    report: Report  # the latest, which a partial reset repeats


class Batch(NamedTuple):
    """Everything that the kernel reads and writes. Maps have one row, or one for each episode."""

    rules: Records[Rules]
    episodes: Records[Episode]
    nodes: NDArray[np.void]
    points: Points
    normals: Points
    sites: Points  # where generated targets start; empty on random maps
    track: Records[Pose]  # empty for generated motion
