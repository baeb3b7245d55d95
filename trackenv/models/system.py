"""What the filter and the planners assume about the robot, the target and the sensor."""

import math
from typing import NamedTuple

from trackenv.compiled import kernel
from trackenv.models.pose import Covariance
from trackenv.models.robot import RobotLimits
from trackenv.models.sensor import Reading, Sensor

WALKING_SPEED = 1.4  # [m/s] The length scale L is the target's top speed over this.
_USABLE = 0.7  # of the camera's view, to each side


class Noise(NamedTuple):
    """Variances, added in each step."""

    robot: Covariance  # Rʳ, less its last entry
    robot_speed: float
    target: Covariance  # Rᵗ
    sensor: Reading  # the diagonal of Rˢ


class Estimator(NamedTuple):
    """How the target's control is found."""

    given: bool  # it is told to the robot, so there is nothing to estimate
    raw: bool  # plain differences, with no gain or limit
    kalman: bool  # the speed comes from a filter of its own
    speed_gain: float
    turn_gain: float


class Model(NamedTuple):
    dt: float
    robot: RobotLimits
    sensor: Sensor
    target_size: int  # 2 for a single integrator, 3 for a unicycle
    target_speed: float  # its top speed
    noise: Noise
    estimator: Estimator


@kernel
def bearing_to_hold(model: Model) -> float:
    """The nearest to straight ahead at which the camera has a good view."""
    limits, yaw = model.robot, model.sensor.mount.heading
    head = (limits.pan_limit or math.pi) if limits.pan_rate else 0.0
    return math.copysign(max(abs(yaw) - head - _USABLE * model.sensor.half_angle, 0.0), yaw)
