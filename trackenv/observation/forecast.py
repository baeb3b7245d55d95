"""What each estimator would believe of the target in the coming steps, if it saw nothing more."""

from trackenv.arrays import Floats
from trackenv.belief.arrays import read_belief, write_belief
from trackenv.belief.ekf import MovingBelief
from trackenv.belief.filter import Estimate, Evidence, filter_step
from trackenv.compiled import Records, entry, kernel
from trackenv.geometry.plane import unit
from trackenv.models.pose import Pose, Twist
from trackenv.models.sensor import Reading
from trackenv.models.system import Model
from trackenv.observation.perceived import as_filtered
from trackenv.perception.tracks import MotionEstimate, predicted


@entry
def forecast_filter(models: Records[Model], now: Floats, controls: Floats, out: Floats) -> None:
    """Beliefs are as `read_belief` takes them. A control that is given is taken to last."""
    model = models[0]
    for i in range(len(now)):
        belief, control = read_belief(now[i]), _twist(model, controls[i])
        speed = MovingBelief(belief, control.velocity.real, 0.0, Pose(0j, 0.0))
        estimate = Estimate(belief, control, 0, 0, 0, speed)
        nothing = Evidence(False, Reading(0.0, 0.0, 0.0), bool(model.estimator.given), control)
        for k in range(out.shape[1]):
            estimate = filter_step(model, estimate, Pose(0j, 0.0), nothing)
            write_belief(estimate.belief, out[i, k])


@entry
def forecast_track(
    models: Records[Model], now: Floats, controls: Floats, velocity_errors: Floats, out: Floats
) -> None:
    """The same for perception. An observation lacks the covariance of position with velocity."""
    model = models[0]
    for i in range(len(now)):
        mean, cov = read_belief(now[i])
        velocity = _twist(model, controls[i]).velocity * unit(mean.heading)
        motion = MotionEstimate(mean.position, velocity, cov.xx, 0.0, velocity_errors[i] ** 2)
        for k in range(out.shape[1]):
            later = predicted(motion, (k + 1) * model.dt, model.target_speed)
            write_belief(as_filtered(later, model.target_size)[0], out[i, k])


@kernel
def _twist(model: Model, control: Records[float]) -> Twist:
    if model.target_size == 3:
        return Twist(complex(control[0]), control[1])
    return Twist(complex(control[0], control[1]), 0.0)
