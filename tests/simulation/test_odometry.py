import csv

import numpy as np
import pytest
from pytest import approx

import trackenv
from people import exact, played, staged
from support import make, wrapped
from trackenv.evaluation.episode import play, score
from trackenv.rendering.scene import Scene
from trackenv.reporting.step_log import step_log
from trackenv.scenario.model import senses_of


def drifting(**odometry):
    return exact(odometry=odometry, map_knowledge="none")


def last_poses(env, steps, action, robot, seed):
    obs, info = played(env, steps, action, robot, seed)
    assert np.array_equal(obs["robot"][0], info["robot"][0])
    return obs["robot"], info["robot"]


def check_spread(ratios):
    """Of each episode's error to the setting."""
    assert 0.5 < min(np.abs(ratios)) < 0.7 and 1.3 < max(np.abs(ratios)) < 1.5
    assert 0.2 < np.mean(np.sign(ratios) > 0) < 0.8


def test_a_move_is_counted_too_long_or_too_short_by_a_steady_share():
    env, ratios = staged(drifting(distance_error=0.02), [0, 9]), []
    for seed in range(20):
        believed, true = last_poses(env, 30, (0, 0), (0, 0, 0, 1), seed)
        ratios.append((believed[-1, 0] / true[-1, 0] - 1) / 0.02)
        assert believed[:, :3] == approx(true[:, :3] * [1 + 0.02 * ratios[-1], 1, 1])
    check_spread(ratios)


def test_so_is_a_turn():
    env, ratios = staged(drifting(turn_error=0.05), [0, 9]), []
    for seed in range(20):
        believed, true = (np.unwrap(s[:, 2]) for s in last_poses(env, 60, (1, 0), [0] * 4, seed))
        ratios.append((believed[-1] / true[-1] - 1) / 0.05)
        assert believed == approx(true * (1 + 0.05 * ratios[-1])) and true[-1] > 2 * np.pi
    check_spread(ratios)


def test_a_veer_bends_a_straight_line_into_a_circle_without_bound():
    believed, true = last_poses(staged(drifting(veer=0.01), [0, 9]), 500, (0, 0), (0, 0, 0, 2), 0)
    curvature = believed[1, 2] / true[1, 0]
    circle = (np.exp(1j * curvature * true[:, 0]) - 1) / (1j * curvature)
    assert believed[:, :2] @ [1, 1j] == approx(circle, abs=1e-3)
    assert 0.005 < abs(curvature) < 0.015 and abs(believed[-1, 1]) > 20


@pytest.mark.parametrize("knowledge", ["none", "partial", "full"])
def test_a_localiser_bounds_the_error_on_a_known_map_and_scans_are_matched_only_without(knowledge):
    rough = trackenv.load_scenario("person-rough").replace(map_knowledge=knowledge)
    obs, info = played(make(scenario=rough), 300, (1, 0), robot=None)
    error = abs(wrapped(obs["robot"][:, 2] - info["robot"][:, 2])).max()
    assert (error > 0.05) == senses_of(rough).scanner.matching == (knowledge == "none")
    assert not senses_of(rough.replace(scanner={"matching": False})).scanner.matching
    assert not senses_of(exact(map_knowledge=knowledge)).scanner.matching


class Spinner:
    """Turns on the spot, and estimates the target to be where the camera has it."""

    def reset(self, seed=None, map=None):
        pass

    def act(self, obs):
        x, y, heading, _ = obs["robot"]
        distance, bearing = obs["measurement"]
        self._estimate = [x, y] + distance * np.r_[
            np.cos(heading + bearing), np.sin(heading + bearing)
        ]
        return np.array([0.3, 0.0])

    def diagnostics(self):
        return trackenv.Diagnostics(estimate=self._estimate)


def test_errors_are_measured_and_shown_as_seen_from_the_robot(tmp_path):
    scenario = drifting(turn_error=0.05).replace(sensor={"angle": 2 * np.pi})
    ring = 3 * np.exp(2j * np.pi * np.arange(1, 8) / 8)
    env = staged(scenario, [3, 0], *np.c_[ring.real, ring.imag], seconds=60)
    with step_log(play(env, Spinner(), 0, [0] * 4), env.scenario, tmp_path / "log.csv") as logged:
        moments = list(logged)
    obs, info, *_ = moments[-1]
    assert np.linalg.norm(obs["target_mean"] - info["target"]) > 2  # It has passed a neighbour.
    outcome = score(env, moments)
    assert max(outcome.estimation_error, outcome.own_error) < 0.1 and outcome.wrong_person_rate == 0
    with (tmp_path / "log.csv").open() as file:
        *_, row = csv.DictReader(file)
    assert [float(row[f"estimate_{axis}"]) for axis in "xy"] == approx([3, 0], abs=0.1)
    scene = Scene(env.scenario, env.known_map, true_map=env.map)
    scene.advance(obs, info)
    assert scene.obs["robot"] == approx(info["robot"]) and scene.chosen[:2] == approx(
        [3, 0], abs=0.1
    )
