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
TRACKED_FUTURES = 8  # of a forecast from tracks
SECTORS = 64
MOST_SHADOWS = 8
CONSTRAINED_STEPS = 2  # that meet the paper's chance constraints
MOST_PROBES = 64

# [s] at the most, unless the robot's own step is longer. Euler's rule needs half of it.
_SUBSTEP = 0.3
_MOST_SUBSTEPS = 8
_MOST_CRITICS = 24
_MOST_CONSTANTS = 128  # of all critics together


class Constants(NamedTuple):
    """Those that no one critic owns. All defaults are for following a person."""

    trials: float = 320  # plans in a cycle
    mutation: float = 0.5  # σ of a large change to a plan, in [L/s] and in [rad/s]
    discount: float = 0.75  # for each second ahead
    comfort: float = 0.45  # [L] beyond the margin, within which an obstacle is near
    detours: float = 1.0  # 0 measures the way to the target in a straight line
    optimism: float = 5.0  # 0 takes everyone to be just where they are forecast


class Timing(NamedTuple):
    delay: float  # [s] from the observation to the plan's start
    step: float  # [s]
    horizon: int  # steps
    substeps: int  # of the rollout, in each
    shift: float  # the share of a step that passes between cycles


def timing_of(model: Model, step: float, horizon: int) -> Timing:
    """For plans that the robot's own body rolls out."""
    longest = max(_SUBSTEP / (1 + model.robot.body.is_euler), model.dt)
    substeps = min(max(round(step / longest), 1), _MOST_SUBSTEPS)
    return Timing(model.robot.command_delay, step, horizon, substeps, model.dt / step)


class Pedestrian(NamedTuple):
    position: complex
    velocity: complex
    speed: float
    error: float  # [m] σ of the position


class ForecastStep(Record):
    futures: Annotated[Records[complex], MAX_FUTURES]  # samples of the target's position
    centre: complex  # where a head looks
    box: Box  # round them
    spread: float  # [m] their σ
    station: complex  # the unit vector from the first to where the robot should be; 0 for anywhere
    # How far each sees in each direction, through the distance field; below 0 until it is needed.
    ranges: Annotated[Records[Records[np.float32]], TRACKED_FUTURES, SECTORS]
    people: Annotated[Records[Pedestrian], PEOPLE]


class Door(Record):
    """The next place on the way to the target where nobody could pass the robot."""

    centre: complex
    through: complex  # the unit vector in which the way crosses it
    queue: float  # from 0 to 1: how surely someone beyond it wants to come through


class Forecast(Record):
    steps: Annotated[Records[ForecastStep], MAX_HORIZON + 1]  # The first is the plan's start.
    futures: int
    sources: Annotated[Records[int], MAX_FUTURES]  # which of the people each is; −1 if none
    door: Door
    course: complex  # the unit vector of the target's, when they last walked; 0 before
    returning: float  # from 0 to 1: how likely they are to come back along it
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
    pressure: float  # from 0 to 1: hanging back would lose the target, in company or out of view
    density: float  # [1/m²] of people, in cover


class RolloutPoint(NamedTuple):
    """The end of a step."""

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
    onwards: float  # the cosine from the robot's heading to the way, if an obstacle hides any
    way: float  # [m] round obstacles
    cosine: float  # of the bearing from a fixed camera, or from the body under a head


class Step(Record):
    """One step of a rollout, as critics get it."""

    k: int
    weight: float  # [s] its length, discounted
    before: complex  # where the robot was at its start
    end: RolloutPoint
    sight: View  # from its end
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
