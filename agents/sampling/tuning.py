"""The tuned constants of the two tasks, as users change them and as the critics take them."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple, cast

from trackenv.errors import ParameterError, unknown_name
from trackenv.models.sensor import Sensor
from trackenv.safety.following import FAR_EDGE, NEAR_EDGE

from .weights import (
    CostWeights,
    ObstacleWeights,
    PersonalSpaceWeights,
    SmoothnessWeights,
    SpeedWeights,
    StandoffWeights,
    VisibilityWeights,
)

MOST_TRIALS, MOST_OF_A_CONSTANT = 100_000, 1_000_000

_KNEE = 0.5  # [L]
_WARINESS, _FORMATION = 1.0, 4.0
_GENTLY = SmoothnessWeights(acceleration=0.002, jerk=0.002, turning=0.002)  # It only breaks ties.


class Tuning(NamedTuple):
    """`tuning=`, for the paper's task. Distances are shares of the sensor's range."""

    discount: float = 0.93  # for each step ahead
    impatience: float = 0.3  # the further cost for each step that a future has been unseen
    near_edge: float = 0.18  # the width of the band by the blind zone in which detection fades
    far_edge: float = 0.17
    side_edge: float = 0.25  # in the cosine of the bearing
    distance: float = 0.7  # the standoff
    distance_weight: float = 1.0
    bearing_weight: float = 0.2
    crash: float = 1.0
    trials: int = 288
    haste: float = 0.0


class PersonTuning(NamedTuple):
    """`manners=`, for a robot with perception. `person_weights` says which critic takes which."""

    discount: float = 0.75  # for each second ahead
    headway: float = 1.0  # [s] at the target's top speed, kept beyond the least distance
    closing_up: float = 0.6  # the share of the headway that is given up while others are near
    lagging: float = 2.5
    foresight: float = 1.0
    crowding: float = 1.2
    urgency: float = 1.0
    facing: float = 1.5
    detours: float = 1.0  # 0 measures distance in a straight line
    comfort: float = 0.35
    walls: float = 0.7
    crash: float = 4.0
    personal_space: float = 0.15
    intrusion: float = 0.2
    closing: float = 1.5
    reaction: float = 0.5
    veto: float = 2.0
    optimism: float = 3.0  # 0 takes every place where someone may be as taken
    occlusion: float = 1.0  # 0 ignores that people hide the target
    unsure: float = 0.04  # [L/s] how fast the σ of another's position grows
    acceleration: float = 0.1
    jerk: float = 0.22
    turning: float = 0.06
    reversing: float = 0.3
    trials: int = 368
    jams: float = 2.0  # the detour that is worth each metre of a way that people block
    deadline: float = 20.0
    ambush: float = 0.0003  # the chance that is allowed of being reached from cover before a stop
    ambush_in_company: float = 0.1  # the same while hanging back would lose the target
    deference: float = 3.0  # the further cost of intruding on a target who is not walking away
    right_of_way: float = 4.0


def person_tuning(manners: Mapping[str, float]) -> PersonTuning:
    for name, value in manners.items():
        if name not in PersonTuning._fields:
            raise unknown_name("manner", name, PersonTuning._fields)
        _check_constant(f"manners[{name!r}]", name, value)
    return PersonTuning()._replace(**cast(Any, manners))


def paper_tuning(given: Iterable[float]) -> Tuning:
    try:
        tuned = Tuning(*cast(Any, given))
    except TypeError:
        raise ParameterError(f"tuning must be a Tuning or its values, not {given!r}") from None
    for name, value in tuned._asdict().items():
        _check_constant(f"tuning.{name}", name, value)
    return tuned


def _check_constant(place: str, name: str, value: object) -> None:
    most = MOST_TRIALS if name == "trials" else MOST_OF_A_CONSTANT
    if not (isinstance(value, Real) and 0 <= cast(float, value) <= most):
        raise ParameterError(f"{place} must be a number from 0 to {most:,}, not {value!r}")


def person_weights(tuned: PersonTuning, sensor: Sensor, lost_after: float) -> CostWeights:
    depth, half = sensor.max_range - sensor.min_range, sensor.half_angle
    side = math.cos(max(0.5 * half, half - 0.5)) - math.cos(half)
    return CostWeights(
        tuned.discount,
        VisibilityWeights(
            NEAR_EDGE * depth,
            FAR_EDGE * depth,
            side,
            _side(sensor),
            tuned.urgency,
            0.0,
            tuned.occlusion,
            tuned.deadline,
            lost_after,
        ),
        StandoffWeights(tuned.crowding, tuned.lagging / _KNEE, _KNEE, tuned.detours),
        tuned.facing,
        ObstacleWeights(tuned.crash, tuned.walls, max(tuned.comfort, 1e-9)),
        SmoothnessWeights(tuned.acceleration, tuned.jerk, tuned.turning),
        SpeedWeights(reversing=tuned.reversing),
        progress=tuned.foresight / _KNEE,
        personal_space=PersonalSpaceWeights(
            tuned.personal_space,
            tuned.reaction,
            tuned.intrusion,
            tuned.closing,
            tuned.optimism,
            tuned.deference,
        ),
        shield=tuned.veto,
        ambush=_WARINESS,
        formation=_FORMATION,
        right_of_way=tuned.right_of_way,
    )


def paper_weights(tuned: Tuning, sensor: Sensor, step: float, length_scale: float) -> CostWeights:
    reach, side = sensor.max_range, 2.0 * tuned.side_edge * (1.0 - math.cos(sensor.half_angle))
    pull = tuned.distance_weight * (length_scale / reach) ** 2
    return CostWeights(
        tuned.discount ** (1.0 / step),
        VisibilityWeights(
            tuned.near_edge * reach,
            tuned.far_edge * reach,
            side,
            _side(sensor),
            0.0,
            tuned.impatience / step,
        ),
        StandoffWeights(pull, pull, math.inf),
        tuned.bearing_weight,
        ObstacleWeights(4.0 * tuned.crash * step),
        _GENTLY,
        SpeedWeights(haste=tuned.haste),
        collision=4.0 * tuned.crash * step,
    )


def against_evader(usual: Tuning, sensor: Sensor, share: float) -> Tuning:
    """A target that hides must be followed just beyond the blind zone, and with no rush that it
    could dodge. `share` goes from 0, for a target that ignores the robot, to 1.
    """
    close = sensor.min_range / sensor.max_range + 0.05
    return usual._replace(
        discount=usual.discount * (1.0 - 0.08 * share),
        impatience=usual.impatience * (1.0 - 0.67 * share),
        near_edge=usual.near_edge * (1.0 - 0.85 * share),
        side_edge=usual.side_edge * (1.0 - 0.7 * share),
        distance=usual.distance + share * (close - usual.distance),
        distance_weight=usual.distance_weight * (1.0 + 16.0 * share),
        haste=usual.haste + 5.0 * share,
    )


def against_chaser(usual: Tuning, share: float) -> Tuning:
    """A target in the blind zone comes into view only after a dash, so a late view counts fully."""
    return usual._replace(
        discount=usual.discount ** (1.0 - share),
        impatience=usual.impatience * (1.0 + 0.67 * share),
        near_edge=usual.near_edge * (1.0 - 0.17 * share),
        side_edge=usual.side_edge * (1.0 + 0.2 * share),
        distance=usual.distance * (1.0 - 0.21 * share),
    )


def _side(sensor: Sensor) -> float:
    return math.cos(sensor.half_angle) if sensor.half_angle < math.pi else -math.inf
