import numpy as np
from pytest import approx
from scipy import stats

import trackenv
from support import make, quiet, standing

FAULTY = {"miss_probability": 0.2, "false_probability": 0.1}


def watched(scenario, steps=3000, heading=0.0):
    env = make(scenario=scenario, track=standing(5, 0, steps))
    env.reset(seed=0, options={"robot": [0, 0, heading, 0]})
    return [env.step([0, 0]) for _ in range(steps)]


def test_misses_change_what_is_detected_and_not_what_is_visible():
    steps = watched(quiet(sensor=FAULTY))
    assert all(reward == 1 and info["visible"] and not over for _, reward, over, _, info in steps)
    assert np.mean([obs["detected"] for obs, *_ in steps]) == approx(0.1 + 0.9 * 0.8, abs=0.02)
    assert all((obs["steps_lost"] == 0) == obs["detected"] for obs, *_ in steps)


def test_false_readings_are_uniform_over_the_sector_and_save_no_episode():
    steps = watched(quiet(sensor={"false_probability": 0.5}), heading=np.pi)
    assert [info["failure"] for *_, info in steps[13:15]] == [None, "lost"]
    r, bearing, _ = np.array([obs["measurement"] for obs, *_ in steps if obs["detected"]]).T
    assert len(r) == approx(1500, rel=0.07)
    assert stats.kstest(r**2, stats.uniform(4, 96).cdf).pvalue > 0.01
    assert stats.kstest(bearing, stats.uniform(-np.pi / 3, 2 * np.pi / 3).cdf).pvalue > 0.01


def test_the_gate_keeps_most_false_readings_out():
    errors = [
        np.hypot(*(obs["target_mean"][:2] - [5, 0])) for obs, *_ in watched(quiet(sensor=FAULTY))
    ]
    assert (
        np.mean(np.array(errors) > 3) < 0.015
    )  # A false reading is that far off most of the time.


def test_the_gate_lets_a_target_back_in_that_the_belief_had_wrong():
    scenario = trackenv.load_scenario("linear").replace(sensor=FAULTY | {"noise": [0.01, 0.001]})
    tracker = trackenv.Tracker(scenario, trackenv.Map([-20, -20, 20, 20]), "pursuit")
    tracker.reset([3, -2], 0.01 * np.eye(2))
    gaps = []
    for _ in range(4):
        tracker.step([0, 0, 0, 0], [8, 0], [0, 0])
        gaps.append(np.hypot(*(tracker.observation["target_mean"] - [8, 0])))
    assert gaps[0] > 5 and gaps[-1] < 1


def test_the_bpod_accounts_for_misses():
    beliefs = "clutter", [32, 7, 2.4], 0.01 * np.eye(3), [29, 9], np.eye(2)
    missing = trackenv.Scenario().replace(sensor={"miss_probability": 0.25})
    perfect, lossy = (trackenv.detection_probability(s, *beliefs) for s in ("unicycle", missing))
    assert lossy == approx(0.75 * perfect) and perfect > 0.5


def test_a_stereo_cameras_range_error_grows_with_the_distance_squared():
    steps = watched(quiet(sensor={"kind": "stereo", "noise": [1e-5, 1e-3]}), 1000)
    sigmas = np.std([obs["measurement"] for obs, *_ in steps], axis=0)
    assert sigmas == approx([5**2 * 1e-5**0.5, 1e-3**0.5], rel=0.08)
    # The filter knows it too: with so much process noise, its variance is about a reading's.
    assert steps[-1][0]["target_cov"][0, 0] == approx(sigmas[0] ** 2, rel=0.2)
