"""The two ways in which an observation comes about. A scenario picks one, by its sensors."""

from typing import Literal, NamedTuple


class BeliefKind(NamedTuple):
    name: Literal["ekf", "perception"]
    info_keys: tuple[str, ...]  # that a step adds to `info`
    real_time: bool  # its episodes are shown at their own speed; the paper's long steps are sped up
    step_cost: int  # roughly, in the paper's steps


EKF = BeliefKind("ekf", (), False, 1)
PERCEPTION = BeliefKind("perception", ("contact", "nearest_person", "mistaken"), True, 30)
