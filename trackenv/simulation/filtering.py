"""The paper's estimator in the env: one reading of the target in each step, and an EKF."""

from trackenv.belief.ekf import Belief
from trackenv.belief.filter import (
    Estimate,
    Evidence,
    differentiate,
    filter_step,
    first_estimate,
    gated_update,
)
from trackenv.compiled import entry, load, store, view
from trackenv.models.pose import Covariance, Pose, Twist
from trackenv.models.robot import Robot
from trackenv.models.sensor import Sensor, sensor_pose
from trackenv.observation.row import Observed, write_observation
from trackenv.simulation.context import StepContext
from trackenv.simulation.outcome import OUTCOME_WIDTH, StepOutcome
from trackenv.simulation.sensors.sector import sense, with_noise


@entry
def observe(context: StepContext, before: Pose) -> bool:
    """An estimator, as `Arena.observe` describes it. There is nobody to run into."""
    _, episode, world, _, row = context
    rules, streams, model = episode.rules, episode.streams, episode.rules.model
    robot, target = load(Robot, episode.robot), load(Pose, episode.target)
    camera = sensor_pose(load(Sensor, model.sensor), robot.pose, robot.pan)
    out = view(StepOutcome, row[len(row) - OUTCOME_WIDTH :])
    out.hidden_by, detected, reading = sense(rules, world, streams, camera, target)
    if episode.step == 0:
        belief = Belief(before, load(Covariance, rules.initial_cov))
        if detected:
            belief, _ = gated_update(model, belief, camera, reading, 0)
        estimate = first_estimate(model, belief)
    else:
        control = Twist(0.0j, 0.0)
        if model.estimator.given:
            # u = (Δx − w) / Δt with w ~ N(0, Rᵗ), so that the filter's model holds exactly.
            noisy = with_noise(streams.target, target, model.noise.target)
            control = differentiate(model, before, noisy)
        evidence = Evidence(detected, reading, bool(model.estimator.given), control)
        estimate = filter_step(model, load(Estimate, episode.estimate), camera, evidence)
    store(episode.estimate, estimate)
    write_observation(view(Observed, row), model, world, robot, estimate, reading, detected)
    return False
