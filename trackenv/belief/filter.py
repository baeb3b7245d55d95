"""The running filter: an EKF with intermittent measurements, and an estimate of the control."""

from typing import NamedTuple

from trackenv.belief.ekf import Belief, predict, update
from trackenv.compiled import kernel
from trackenv.geometry.plane import norm, unit, wrap
from trackenv.models.pose import Pose, Twist
from trackenv.models.sensor import Reading
from trackenv.models.system import Model

# An unseen target is taken to straighten out, and not to circle for ever.
_TURN_DECAY = 0.7


class Estimate(NamedTuple):
    belief: Belief
    control: Twist  # of the step just past
    steps_lost: int


class Evidence(NamedTuple):
    """What the robot learns in a step."""

    detected: bool
    reading: Reading
    told: bool  # whether `control` is known
    control: Twist


@kernel
def filter_step(model: Model, before: Estimate, robot: Pose, evidence: Evidence) -> Estimate:
    control = evidence.control if evidence.told else before.control
    belief = predict(model, before.belief, control)
    if evidence.detected:
        belief = update(model, belief, robot, evidence.reading)
    if not evidence.told:
        control = _estimate_control(model, before, belief.mean, evidence.detected)
    return Estimate(belief, control, 0 if evidence.detected else before.steps_lost + 1)


@kernel
def differentiate(model: Model, before: Pose, after: Pose) -> Twist:
    """The target's control that best explains one step from `before` to `after`."""
    velocity = (after.position - before.position) * (1.0 / model.dt)
    if model.target_size == 2:
        return Twist(velocity, 0.0)
    forward = (velocity * unit(-before.heading)).real
    return Twist(complex(forward), wrap(after.heading - before.heading) / model.dt)


@kernel
def _estimate_control(model: Model, before: Estimate, mean: Pose, detected: bool) -> Twist:
    raw, old = differentiate(model, before.belief.mean, mean), before.control
    if model.estimator.raw:
        return raw
    if not detected:
        return Twist(old.velocity, _TURN_DECAY * old.turn_rate)
    # After a gap, the correction is the drift of all its steps.
    share = 1.0 / (1 + before.steps_lost)
    velocity = old.velocity + share * model.estimator.speed_gain * (raw.velocity - old.velocity)
    if model.target_size == 3 and velocity.real < 0.0:
        velocity = 0.0j  # A noisy range can make a unicycle seem to reverse.
    return Twist(
        velocity * (model.target_speed / max(norm(velocity), model.target_speed)),
        old.turn_rate + share * model.estimator.turn_gain * (raw.turn_rate - old.turn_rate),
    )
