"""What plans are measured against in one cycle. A forecaster fills it in, and critics read it."""

from typing import Annotated, NamedTuple

import numpy as np

from trackenv.belief.possdf import Contacts
from trackenv.compiled import Record, Records
from trackenv.geometry.plane import Box
from trackenv.models.robot import Robot, Velocity
from trackenv.models.system import Model
from trackenv.observation.perceived import PEOPLE
from trackenv.safety.cover import Shadow
from trackenv.safety.margins import ShieldSettings

from ..planning.chance_constraints import Safety
from ..planning.distance_field import DistanceField
from ..planning.plan import MAX_HORIZON

Plan = Records[Velocity]  # at the end of each planning step

MAX_FUTURES = 32
TRACKED_FUTURES = 7  # of a forecast from tracks
SECTORS = 64
MOST_SHADOWS, WAY_BACK = 8, 12
CONSTRAINED_STEPS = 2  # that meet the paper's chance constraints
MAX_SUBSTEPS = 8
MOST_PROBES = 64

_SUBSTEP = 0.15  # [s] at the most, unless the robot's own step is longer
_MOST_CRITICS = 24
_MOST_CONSTANTS = 128  # of all critics together


class Constants(NamedTuple):
    """Those that no one critic owns. All defaults are for following a person."""

    trials: float = 368  # plans in a cycle
    mutation: float = 0.5  # σ of a large change to a plan, in [L/s] and in [rad/s]
    discount: float = 0.75  # for each second ahead
    comfort: float = 0.35  # [L] beyond the margin, within which an obstacle is near
    detours: float = 1.0  # 0 measures the way to the target in a straight line
    optimism: float = 3.0  # 0 takes every place where someone may be as taken


class Timing(NamedTuple):
    delay: float  # [s] from the observation to the plan's start
    step: float  # [s]
    horizon: int  # steps
    substeps: int  # of the rollout, in each
    shift: float  # the share of a step that passes between cycles


def timing_of(model: Model, step: float, horizon: int) -> Timing:
    """For plans that the robot's own body rolls out."""
    substeps = min(max(round(step / max(_SUBSTEP, model.dt)), 1), MAX_SUBSTEPS)
    return Timing(model.robot.command_delay, step, horizon, substeps, model.dt / step)


class Pedestrian(NamedTuple):
    position: complex
    velocity: complex
    speed: float
    error: float  # [m] σ of the position


class ForecastStep(Record):
    futures: Annotated[Records[complex], MAX_FUTURES]  # samples of the target's position
    centre: complex  # of those that are followed, which is where a head looks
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
    pressure: float  # from 0 to 1: how surely hanging back would lose the target
    density: float  # [1/m²] of people, in cover
    way_back: Annotated[Records[complex], WAY_BACK]  # from the target, along their trail
    way_back_count: int
    returning: float  # from 0 to 1


class RolloutPoint(NamedTuple):
    """The end of a substep."""

    robot: Robot
    facing: complex  # the unit vector of its heading
    room: float  # [m] to obstacles, beyond the margin; infinite where they are far
    intervention: float  # the chance that the shield steps in
    impact: float  # [m/s] at which it would have broken the margin here, or −1
    stopped: int  # 1 if it did so, here or earlier


class View(Record):
    """How each future of the target lies from the sensor."""

    position: complex  # of the robot
    eye: complex
    distances: Annotated[Records[float], MAX_FUTURES]
    cosines: Annotated[Records[float], MAX_FUTURES]  # of the bearings
    clear: Annotated[Records[float], MAX_FUTURES]  # 1 if no obstacle crosses the line of sight
    in_sight: float  # the mean of `clear`
    # Means over the futures that are followed:
    distance: float
    way: float  # [m] round obstacles
    cosine: float  # of the bearing from a fixed camera, or from the body under a head


class Step(Record):
    """One step of a rollout, as critics get it."""

    k: int
    weight: float  # [s] its length, discounted
    points: Annotated[Records[RolloutPoint], MAX_SUBSTEPS]
    sight: View  # from the last of them
    unseen: Annotated[Records[float], MAX_FUTURES]  # [s] for which each future has been
    seen: float  # the chance of a view
    encroachment: float  # of the whole plan, on the soft part of the chance constraints


class PlanDetails(Record):
    costs: Annotated[Records[float], _MOST_CRITICS]
    so_far: Annotated[Records[float], MAX_HORIZON]  # the total cost up to each step
    path: Annotated[Records[complex], MAX_HORIZON]
    detection: Annotated[Records[float], MAX_HORIZON]
    obstacles: Annotated[Records[Contacts], CONSTRAINED_STEPS]
    collides: bool  # even with no noise


class Problem(Record):
    model: Model
    shield: ShieldSettings
    timing: Timing
    constants: Constants
    critics: Annotated[Records[float], _MOST_CONSTANTS]  # their constants, one after another
    multipliers: Annotated[Records[float], _MOST_CRITICS]  # the user's, for each critic
    side: float  # the cosine of the bearing at the edge of the view; −∞ if it sees all round
    lost_after: float  # [s] without a view
    length_scale: float  # [m] L
    standoff: float  # [m] the distance to keep
    halted: bool  # The robot is to stand still, whatever the plan.
    start: Robot
    acceleration: complex  # [m/s²] of the last action: ahead, and to the left
    forecast: Forecast
    # Obstacles are in the distance field if it has a cell size, and else in the known map alone.
    field: DistanceField
    start_room: float  # [m]
    probes: Annotated[Records[complex], MOST_PROBES]  # round a footprint, in the robot's frame
    probe_count: int
    probe_spacing: float  # [m] at the most
    safety: Safety
    constraints: int  # the address of `collision_score`, or 0 if plans need not meet them
    remaining: Annotated[Records[float], MAX_HORIZON]  # of the best plan's cost, after each step
    latest: PlanDetails  # of the plan that is being scored
