"""Reading an observation into the values that kernels take."""

import math
from typing import NamedTuple

import numpy as np

from trackenv.arrays import Observation, finite_array
from trackenv.belief.ekf import Belief
from trackenv.errors import ParameterError
from trackenv.models.pose import Covariance, Pose, Twist
from trackenv.models.robot import Robot
from trackenv.scenario.model import pose_of, twist_of


class BeliefState(NamedTuple):
    robot: Robot
    target: Belief
    control: Twist


def read_observation(obs: Observation, size: int) -> BeliefState:
    """What planners use of an observation, for a target whose state has `size` entries."""
    x, y, heading, speed = read_entry(obs, "robot", 4)
    mean, cov = read_entry(obs, "target_mean", size), read_entry(obs, "target_cov", size, size)
    if size == 2:
        spread = Covariance(cov[0], cov[1], 0.0, cov[3], 0.0, 0.0)
    else:
        spread = Covariance(cov[0], cov[1], cov[2], cov[4], cov[5], cov[8])
    return BeliefState(
        Robot(Pose(complex(x, y), heading), speed, 0.0),
        Belief(pose_of(mean), spread),
        twist_of(read_entry(obs, "target_control", 2), size),
    )


def checked_observation(obs: Observation, shapes: dict[str, tuple[int, ...]]) -> Observation:
    return {key: np.reshape(read_entry(obs, key, *shape), shape) for key, shape in shapes.items()}


def read_entry(obs: Observation, key: str, *shape: int) -> list[float]:
    """One entry, checked and flattened."""
    try:
        value = obs[key]
    except (KeyError, IndexError, TypeError):
        raise ParameterError(f"the observation must be a dict with the key {key!r}") from None
    if type(value) is np.ndarray and value.shape == shape and value.dtype.kind == "f":
        numbers: list[float] = value.ravel().tolist()
        if math.isfinite(sum(numbers)):
            return numbers
    return finite_array(f"the observation's {key}", value, *shape).ravel().tolist()
