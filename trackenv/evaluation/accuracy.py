"""How close the BPOD comes to Monte Carlo along an episode."""

import itertools
from collections.abc import Sequence

import numpy as np

from trackenv.arrays import Floats
from trackenv.belief.arrays import arrays_of
from trackenv.belief.detection import detection_probability, sampled_detection
from trackenv.belief.ekf import Belief, known_robot, predict, predict_robot
from trackenv.bodies.motion import apply_action, clipped, read_action
from trackenv.bodies.unicycle import Command
from trackenv.compiled import Records, entry, load, pack, view
from trackenv.evaluation.episode import Moment
from trackenv.geometry.map import Map
from trackenv.models.robot import RobotLimits
from trackenv.models.sensor import Sensor, sensor_pose
from trackenv.models.system import Model
from trackenv.observation.belief_state import BeliefState, read_observation
from trackenv.observation.row import Layout, ObservationRow, observed_robot, row_of
from trackenv.scenario.model import model_of
from trackenv.scenario.parameters import Scenario


def detection_along(
    scenario: Scenario, map: Map, moments: Sequence[Moment], samples: int = 4000
) -> tuple[Floats, Floats]:
    """For each step, the BPOD of the beliefs predicted just before it, and its sampled value."""
    model, rng, values = pack(model_of(scenario)), np.random.default_rng(0), []
    layout = Layout(scenario)
    centred = scenario.replace(sensor={"mount": (0, 0, 0)})  # The beliefs are of the camera itself.
    for before, _ in itertools.pairwise(moments):
        state = read_observation(before.obs, scenario.target.size)
        row, action = row_of(before.obs, layout), np.array(before.action, np.float64).ravel()
        robot, target = (arrays_of(each) for each in _predict_both(model, state, row, action))
        draws = (rng.multivariate_normal(mean, cov, samples) for mean, cov in (robot, target))
        exact = sampled_detection(centred, map, *draws)
        values.append((detection_probability(centred, map, *robot, *target), exact))
    approximate, sampled = np.reshape(values, (-1, 2)).T
    return approximate, sampled


@entry
def _predict_both(
    models: Records[Model], state: BeliefState, row: Floats, action: Floats
) -> tuple[Belief, Belief]:
    """The camera's pose and the target's, a step later."""
    model, limits = models[0], load(RobotLimits, models[0].robot)
    robot = observed_robot(limits, view(ObservationRow, row))
    robot = apply_action(limits, robot, clipped(read_action(limits, action, 0)), model.dt)
    camera = sensor_pose(load(Sensor, model.sensor), robot.pose, robot.pan)
    noise = predict_robot(model, known_robot(state.robot), Command(0.0, 0.0)).pose.cov
    return Belief(camera, noise), predict(model, state.target, state.control)
