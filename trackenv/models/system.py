"""What the filter and the planners assume about the robot, the target and the sensor."""

from typing import NamedTuple

from trackenv.models.pose import Covariance
from trackenv.models.robot import RobotLimits
from trackenv.models.sensor import Reading, Sensor

WALKING_SPEED = 1.4  # [m/s] The length scale L is the target's top speed over this.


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
