"""How close the BPOD comes to Monte Carlo along an episode."""

import itertools
from collections.abc import Sequence

import numpy as np

from trackenv.arrays import Floats
from trackenv.belief.arrays import arrays_of
from trackenv.belief.detection import detection_probability, sampled_detection
from trackenv.belief.ekf import Belief, known_robot, predict, predict_robot
from trackenv.bodies.unicycle import command_of
from trackenv.compiled import Records, entry, pack
from trackenv.evaluation.episode import Moment
from trackenv.geometry.map import Map
from trackenv.models.system import Model
from trackenv.observation.belief_state import BeliefState, read_observation
from trackenv.scenario.model import model_of
from trackenv.scenario.parameters import Scenario


def detection_along(
    scenario: Scenario, map: Map, moments: Sequence[Moment], samples: int = 4000
) -> tuple[Floats, Floats]:
    """For each step, the BPOD of the beliefs predicted just before it, and its sampled value."""
    model, rng, values = pack(model_of(scenario)), np.random.default_rng(0), []
    for before, _ in itertools.pairwise(moments):
        state = read_observation(before.obs, scenario.target.size)
        turn, throttle = np.asarray(before.action, dtype=np.float64).tolist()
        robot, target = (arrays_of(b) for b in _predict_both(model, state, turn, throttle))
        draws = (rng.multivariate_normal(mean, cov, samples) for mean, cov in (robot, target))
        exact = sampled_detection(scenario, map, *draws)
        values.append((detection_probability(scenario, map, *robot, *target), exact))
    approximate, sampled = np.reshape(values, (-1, 2)).T
    return approximate, sampled


@entry
def _predict_both(
    models: Records[Model], state: BeliefState, turn: float, throttle: float
) -> tuple[Belief, Belief]:
    model = models[0]
    command = command_of(model.robot, turn, throttle)
    return (
        predict_robot(model, known_robot(state.robot), command).pose,
        predict(model, state.target, state.control),
    )
