"""The records that the step kernel works on."""

from typing import NamedTuple

from trackenv.belief.filter import Estimate
from trackenv.compiled import Record, Span
from trackenv.compiled.streams import Stream
from trackenv.geometry.plane import Box
from trackenv.models.pose import Covariance, Pose
from trackenv.models.robot import Robot
from trackenv.models.system import Model, Noise
from trackenv.simulation.motion.interface import MotionModel, Mover


class Reward(NamedTuple):
    entropy: bool
    in_view: float
    failure_cost: float


class Rules(NamedTuple):
    """A scenario's numbers."""

    model: Model  # what the filter assumes
    noise: Noise  # what is simulated
    motion: MotionModel
    reward: Reward
    steps: int
    max_lost_steps: int
    initial_cov: Covariance
    initial_error: Covariance
    has_robot_start: bool
    robot_start: Robot
    has_target_start: bool
    target_start: Pose


class Arena(NamedTuple):
    """Where a task's arrays and compiled parts lie. Addresses hold in one process only."""

    bounds: Box
    nodes: Span  # These three are a fixed map, or else the blank that a random one starts from.
    points: Span
    normals: Span
    spawns: Span  # where generated targets start; empty on random maps
    track: Span  # empty for generated motion
    mover: Mover
    draw_map: int  # the address of an entry, or 0 for a fixed map
    # In each episode's own memory:
    motion_state: Span
    own_nodes: Span
    own_points: Span
    own_normals: Span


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
    """Plain data, which is why an episode copies, pickles and batches."""

    restart: bool  # the next call begins a new episode
    placed: bool  # and keeps `robot` where the user put it
    step: int
    steps_unseen: int
    robot: Robot
    target: Pose
    estimate: Estimate
    streams: Streams
    rules: Rules
