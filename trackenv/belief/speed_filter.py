"""The target's speed, from a second EKF that has it as a state.

The first filter assumes so much process noise that its mean follows each noisy range. This one
trusts the target to move along its heading, so that the bearings tell of the speed too.
"""

from trackenv.belief.ekf import Belief, MovingBelief, predict_moving, update_moving
from trackenv.bodies.unicycle import Command
from trackenv.compiled import kernel
from trackenv.geometry.plane import clamp
from trackenv.models.pose import Covariance, Pose
from trackenv.models.sensor import Reading
from trackenv.models.system import Model

# Process noise, as the variance gained in a second. v is the target's top speed.
_POSITION_NOISE = 0.002  # times v²
_HEADING_NOISE = 0.12  # [rad²]
_SPEED_NOISE = 0.017  # times v²
_MEAN_REVERSION = 0.06  # [1/s] of the speed, towards v / 2
_RESTART_GATE = 25.0  # the squared Mahalanobis distance of a reading that restarts the filter


@kernel
def first_speed_belief(model: Model, belief: Belief) -> MovingBelief:
    top = model.target_speed
    return MovingBelief(belief, 0.5 * top, (0.25 * top) ** 2, Pose(0.0j, 0.0))


@kernel
def predict_speed(model: Model, belief: MovingBelief, turn_rate: float) -> MovingBelief:
    top, dt = model.target_speed, model.dt
    xx = _POSITION_NOISE * top**2 * dt
    noise = Covariance(xx, 0.0, 0.0, xx, 0.0, _HEADING_NOISE * dt), _SPEED_NOISE * top**2 * dt
    acceleration = _MEAN_REVERSION * (0.5 * top - belief.speed)
    return predict_moving(belief, Command(turn_rate, acceleration), dt, noise)


@kernel
def update_speed(
    model: Model, belief: MovingBelief, robot: Pose, reading: Reading, fallback: Belief
) -> MovingBelief:
    (pose, speed, variance, cross_cov), surprise, _ = update_moving(model, belief, robot, reading)
    if surprise > _RESTART_GATE:
        return first_speed_belief(model, fallback)
    return MovingBelief(pose, clamp(speed, 0.0, model.target_speed), variance, cross_cov)
