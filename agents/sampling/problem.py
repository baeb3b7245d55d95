"""What plans are measured against in one cycle. A forecaster fills it in, and critics read it."""

from typing import Annotated, NamedTuple

import numpy as np

from trackenv.belief.possdf import Contacts
from trackenv.compiled import Record, Records
from trackenv.geometry.plane import Box
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot, Velocity
from trackenv.models.system import Model
from trackenv.observation.perceived import PEOPLE
from trackenv.safety.cover import Shadow
from trackenv.safety.margins import ShieldSettings

from ..planning.chance_constraints import Safety
from ..planning.distance_field import DistanceField
from ..planning.plan import MAX_HORIZON
from .weights import CRITICS, Costs, CostWeights

Plan = Records[Velocity]  # at the end of each planning step

MAX_FUTURES = 32
TRACKED_FUTURES = 7  # of a forecast from tracks
SECTORS = 64
MOST_SHADOWS, WAY_BACK = 8, 12
CONSTRAINED_STEPS = 2  # that meet the paper's chance constraints


class Timing(NamedTuple):
    delay: float  # [s] from the observation to the plan's start
    step: float  # [s]
    horizon: int  # steps
    substeps: int  # of the rollout, in each
    shift: float  # the share of a step that passes between cycles


class Pedestrian(NamedTuple):
    position: complex
    velocity: complex
    speed: float
    error: float  # [m] σ of the position


class Chaser(NamedTuple):
    """A future of a target that makes for the robot."""

    pose: Pose
    pace: float  # [m/s]
    spot: complex  # that it makes for, in the robot's frame


class ForecastStep(Record):
    futures: Annotated[Records[complex], MAX_FUTURES]  # samples of the target's position
    box: Box  # round them
    spread: float  # [m] their σ
    station: complex  # the unit vector from the first to where the robot should be; 0 for anywhere
    # How far each sees in each direction, through the distance field; below 0 until it is needed.
    ranges: Annotated[Records[Records[np.float32]], TRACKED_FUTURES, SECTORS]
    people: Annotated[Records[Pedestrian], PEOPLE]


class Forecast(Record):
    steps: Annotated[Records[ForecastStep], MAX_HORIZON + 1]  # The first is the plan's start.
    futures: int
    followed: int  # The robot keeps its standoff from the first so many futures.
    people: int
    target: int  # which of the people is the target, or −1
    unseen: float  # [s] since the camera saw the target
    overlooks: bool  # Obstacles hide nothing, and the robot need not go round them.
    reach: float  # [m] beyond which `ranges` are not needed
    cosine: float  # of the target's bearing, from the robot's station
    shadows: Annotated[Records[Shadow], MOST_SHADOWS]
    openness: Annotated[Records[float], MOST_SHADOWS]  # the share who can come straight out of each
    shadow_count: int
    risk: float  # ε
    density: float  # [1/m²] of people, in cover
    way_back: Annotated[Records[complex], WAY_BACK]  # from the target, along their trail
    way_back_count: int
    returning: float  # from 0 to 1
    sparsest: float  # the least `density`
    chasers: Annotated[Records[Chaser], MAX_FUTURES]  # at the plan's start
    chaser_count: int  # They are the first so many futures, and each plan writes them anew.


class PlanDetails(Record):
    costs: Annotated[Records[float], CRITICS]
    so_far: Annotated[Records[float], MAX_HORIZON]  # the total cost up to each step
    path: Annotated[Records[complex], MAX_HORIZON]
    detection: Annotated[Records[float], MAX_HORIZON]
    obstacles: Annotated[Records[Contacts], CONSTRAINED_STEPS]
    collides: bool  # even with no noise


class Problem(Record):
    model: Model
    shield: ShieldSettings
    timing: Timing
    weights: CostWeights
    multipliers: Costs  # the user's, for each critic
    length_scale: float  # [m] L
    standoff: float  # [m] the distance to keep
    mutation: float  # σ of a large change to a plan, in [L/s] and in [rad/s]
    start: Robot
    acceleration: float  # [m/s²] of the last action
    forecast: Forecast
    # Obstacles are in the distance field if it has a cell size, and else in the known map alone.
    field: DistanceField
    start_clearance: float  # [m]
    safety: Safety
    collision_critic: int  # its address, or 0; only plans on the known map alone need it
    remaining: Annotated[Records[float], MAX_HORIZON]  # of the best plan's cost, after each step
    latest: PlanDetails  # of the plan that is being scored
