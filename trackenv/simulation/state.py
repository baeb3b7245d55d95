"""The records that the step kernel works on."""

from typing import Annotated, NamedTuple

from trackenv.belief.filter import Estimate
from trackenv.compiled import Record, Records, Span
from trackenv.compiled.streams import Stream
from trackenv.geometry.plane import Box
from trackenv.models.pose import Covariance, Pose
from trackenv.models.robot import PENDING, Controls, Robot
from trackenv.models.senses import Senses
from trackenv.models.system import Model, Noise
from trackenv.pickling import answer_to_former_names
from trackenv.safety.margins import ShieldSettings
from trackenv.simulation.motion.interface import MotionEntries, MotionModel

MOST_RAMPS = 32


class Reward(NamedTuple):
    entropy: bool
    in_view: float
    failure_cost: float
    contact_cost: float = 0.0
    closeness_cost: float = 0.0
    jerk_cost: float = 0.0


class Crowd(NamedTuple):
    radius: float
    max_speed: float
    heedless: float
    in_groups: float
    standing: float
    model: int = 0  # the address of a `CrowdModel`'s entry, or 0 for the default


class Drift(NamedTuple):
    """The odometry's errors."""

    distance: float  # as a share of a move
    turn: float  # as a share of a turn
    veer: float  # [rad/m]


class Lookalikes(NamedTuple):
    """Furniture that the camera takes for people."""

    share: float
    rate: float  # for each frame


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
    senses: Senses
    crowd: Crowd
    guard: ShieldSettings
    drift: Drift
    lookalikes: Lookalikes
    ideal: bool  # perception is told whose each measurement is
    whole_map: bool  # agents are given every obstacle


class Disc(NamedTuple):
    """A bin, or a leg of a chair or a table."""

    centre: complex
    radius: float  # 0 for none


class FurnitureSlots(NamedTuple):
    """The node of the world at which each kind begins. From `bins` on they are only footprints."""

    pillars: int
    bins: int
    chairs: int
    tables: int
    end: int


class MapEntries(NamedTuple):
    """The addresses of the entries that generate a random map, or 0 for one that is not needed."""

    obstacles: int
    boxes: int
    furniture: int
    grid: int
    mapped_nodes: int  # Boxes fill the slots after these.


class Arena(NamedTuple):
    """Where a task's arrays and compiled parts lie. Addresses hold in one process only."""

    bounds: Box
    nodes: Span  # These three are a fixed map's `World`, or the blank that a random one fills.
    points: Span
    normals: Span
    spawns: Span  # where generated targets start; empty on random maps
    track: Span  # empty for generated motion
    recorded: Span  # the others' positions at each step of the track; NaN for nobody
    grid: Span  # of a fixed map on which somebody walks
    discs: Span  # of a fixed map
    evader_numbers: Span  # These two are a `PackedEvader`.
    evader_widths: Span
    furniture: FurnitureSlots
    known_nodes: int  # how many of `nodes`, from the first, are on the map that agents are given
    # The addresses of entries, or 0 for those that the task does not need:
    motion_entries: MotionEntries
    steer: int
    draw_map: int
    map_entries: MapEntries
    advance_crowd: int
    # The estimator, `observe(context, target)`. It writes the observation, the estimate and what
    # hides the target, and says whether the robot ran into someone. `target` is the first guess at
    # the target's pose, and later its true pose a step before.
    observe: int
    cast_sweep: int
    shield: int
    # In each episode's own memory:
    people: Span  # the target, and then the others
    past_people: Span
    members: Span
    equipment: Span
    perception: Span
    own_grid: Span
    motion_state: Span
    own_nodes: Span
    own_points: Span
    own_normals: Span
    own_discs: Span


class Ramp(NamedTuple):
    """A number of the rules that `vary` draws: low + u · (high − low)."""

    fraction: int  # the index of u in `Episode.fractions`
    offset: int  # where it lies in the rules, in floats
    low: float
    high: float


class Variants(NamedTuple):
    """Where a `Variation`'s tables lie."""

    rules: Span
    arenas: Span
    ramps: Span
    flat_rules: Span  # in an episode: its rules, as floats
    fractions: int  # how many an episode draws


class Streams(Record):
    """One stream for each purpose, so that no draw depends on what the agent does."""

    episodes: Stream  # seeds the others at each reset
    path: Stream
    placement: Stream
    robot: Stream
    target: Stream
    sensor: Stream
    faults: Stream
    settings: Stream
    crowd: Stream


class Episode(Record):
    """Plain data, which is why an episode copies, pickles and batches."""

    rules: Rules  # first, so that the episode's address is theirs
    restart: bool  # the next call begins a new episode
    placed: bool  # that episode starts with `robot` where the user put it
    step: int
    steps_unseen: int
    robot: Robot
    commands: Annotated[Records[Controls], PENDING + 1]  # actions, the latest first
    target: Pose
    acceleration: float  # of the robot, in the last step
    target_velocity: complex
    target_waits: bool  # for the robot to clear the way to `next_target`
    next_target: Pose
    estimate: Estimate
    streams: Streams
    number: int  # counts the episodes that have begun here
    variation: int  # the index of the `Variation` that this episode was drawn from
    next_variation: int  # the same for the next episode
    variant: int  # which of its combinations of choices was drawn
    fractions: Annotated[Records[float], MOST_RAMPS]  # in [0, 1], one for each range of `vary`


answer_to_former_names(__name__)
