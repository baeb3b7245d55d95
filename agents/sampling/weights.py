"""The critics by name, and the constants in their equations. `tuning.py` gives the values."""

from typing import NamedTuple


class Costs(NamedTuple):
    """A number for each module of `critics`."""

    ambush: float
    collision: float
    facing: float
    formation: float
    obstacles: float
    personal_space: float
    progress: float
    right_of_way: float
    shield: float
    smoothness: float
    speed: float
    standoff: float
    visibility: float


CRITICS = len(Costs._fields)


class VisibilityWeights(NamedTuple):
    near_edge: float  # [m] the width of the band by the blind zone in which detection fades
    far_edge: float  # [m]
    side_edge: float  # in the cosine of the bearing
    side: float  # that cosine at the edge of the sector; −∞ if it sees all round
    urgency: float = 0.0  # [1/s]
    impatience: float = 0.0  # [1/s]
    occlusion: float = 0.0
    deadline: float = 0.0
    lost_after: float = 1.0  # [s] without a view


class StandoffWeights(NamedTuple):
    near: float
    far: float
    knee: float  # [L] beyond which the cost of lagging grows linearly
    detours: float = 0.0


class ObstacleWeights(NamedTuple):
    impact: float
    nearness: float = 0.0
    comfort: float = 1.0  # [L]


class PersonalSpaceWeights(NamedTuple):
    radius: float = 0.0  # [L]
    reaction: float = 0.0  # [s]
    intrusion: float = 0.0
    closing: float = 0.0
    optimism: float = 0.0
    deference: float = 0.0


class SmoothnessWeights(NamedTuple):
    acceleration: float
    jerk: float
    turning: float


class SpeedWeights(NamedTuple):
    reversing: float = 0.0
    haste: float = 0.0


class CostWeights(NamedTuple):
    discount: float  # for each second ahead
    visibility: VisibilityWeights
    standoff: StandoffWeights
    facing: float
    obstacles: ObstacleWeights
    smoothness: SmoothnessWeights
    speed: SpeedWeights
    collision: float = 0.0
    progress: float = 0.0
    personal_space: PersonalSpaceWeights = PersonalSpaceWeights()
    shield: float = 0.0
    ambush: float = 0.0
    formation: float = 0.0
    right_of_way: float = 0.0
