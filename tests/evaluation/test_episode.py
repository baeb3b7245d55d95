import numpy as np
import shapely
from pytest import approx

from support import make, solid
from trackenv import make_agent
from trackenv.evaluation.accuracy import detection_along
from trackenv.evaluation.episode import play, score


def test_metrics_match_their_definitions():
    env = make(motion="hairpin")
    moments = list(play(env, make_agent("bpod", env), 3))
    outcome, steps = score(env, moments), moments[1:]
    errors = [np.hypot(*(m.obs["target_mean"] - m.info["target"])[:2]) for m in steps]
    path = shapely.LineString([m.info["robot"][:2] for m in moments])
    assert outcome.steps == len(steps)
    assert 0 < outcome.loss_rate == approx(np.mean([not m.info["visible"] for m in steps]))
    assert outcome.estimation_error == approx(np.mean(errors))
    assert outcome.total_reward == approx(sum(m.reward for m in steps))
    assert outcome.plan_time == approx(np.mean([m.plan_time for m in steps[:-1]]))
    walls = solid(env.map) | shapely.box(*env.map.bounds).exterior
    assert outcome.min_clearance == approx(path.distance(walls))


def test_the_bpod_follows_monte_carlo_along_an_episode():
    env = make(scenario="linear")
    moments = list(play(env, make_agent("bpod", env), 0))
    approximate, sampled = detection_along(env.scenario, env.map, moments)
    assert sampled.min() < 0.9
    assert abs(approximate - sampled).mean() < 0.0025
