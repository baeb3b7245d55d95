"""Finding the target again, and saying how sure that is."""

import gymnasium as gym
import numpy as np
import pytest
import shapely
from pytest import approx
from robot import Robot

import trackenv

SCREEN = shapely.box(2.5, -1.0, 2.6, 1.0)  # It hides those within 1.6 m of the axis at x = 4.


def behind_the_screen(people, likeness):
    robot = Robot(walls=[SCREEN], people=people).follow(people(0)[0])
    robot.opaque, robot.likeness = SCREEN, likeness
    return robot


@pytest.mark.parametrize("wait", [2, 10, 22])
def test_with_no_likeness_whoever_comes_out_is_the_target_however_late(wait):
    def people(t):
        return [(4, min(t - 3, 0) + np.clip(t - 3 - wait, 0, 2.6))]

    robot = behind_the_screen(people, lambda i: 0.5)
    robot.run(3 + wait + 5)
    assert robot.tracker.status == "tracking"
    assert robot.tracker.observation["target_mean"] == approx((4, 2.6), abs=0.15)


def test_a_stranger_whom_the_likeness_speaks_against_is_never_tracked():
    def people(t):
        return [(4, min(t - 3, 0)), (4.6, np.clip(t - 4, 0.4, 3))]

    robot = behind_the_screen(people, lambda i: 0.8 if i == 0 else 0.2)
    robot.run(4)
    for _ in range(80):
        robot.run(0.1)
        assert robot.tracker.status == "searching"
    assert robot.tracks[0, 7] == 1 and robot.tracks[0, 6] < 0.1


def test_the_probability_of_being_the_target_is_borne_out():
    env = gym.make("TargetTracking-v0", scenario="person", map="random", people=20).unwrapped
    env.reset(seed=0)
    agent, given, right = trackenv.make_agent("bpod-particle", env), [], []
    for seed in range(8):
        obs, info = env.reset(seed=seed)
        agent.reset(seed=seed, map=env.known_map)
        for _ in range(600):
            obs, _, over, _, info = env.step(agent.act(obs))
            rows = obs["people"][obs["people"][:, 7] == 1]
            given += list(rows[:, 6])
            right += list(np.hypot(*(rows[:, :2] - info["target"][:2]).T) < 0.5)
            if over:
                break
    given, right = np.array(given), np.array(right)
    for low, high, within in [(0, 0.1, 0.02), (0.1, 0.8, 0.2), (0.8, 1.01, 0.05)]:
        some = (low <= given) & (given < high)
        assert some.sum() > 50 and right[some].mean() == approx(given[some].mean(), abs=within)


def test_someone_whom_the_camera_sees_over_a_counter_is_kept_from_where_there_is_room():
    counter = shapely.box(2, -9, 2.1, 9)
    robot = Robot("bpod-particle", [counter], lambda t: [(4, np.sin(t))]).follow((4, 0))
    for _ in range(300):
        robot.run(0.1)
        assert robot.tracker.status == "tracking"
    assert 0.5 < robot.state[0] < 1.5 and abs(robot.state[1]) < 1.5


def test_with_no_likeness_a_lookalike_does_not_keep_the_place_of_a_target_who_walks_on():
    def people(t):
        return [(4, min(t - 3, 0) - np.clip(t - 4, 0, 3.5))]

    robot = behind_the_screen(people, lambda i: 0.5)
    robot.run(2.6)
    for _ in range(60):  # The camera takes a thing for a person, just where they would come out.
        robot.tracker.add_detections(robot.t, [(4.0, 1.7)])
        robot.run(0.1, camera=False)
    assert robot.tracker.observation["target_mean"] == approx((4, -3.5), abs=0.3)


def test_the_nearest_is_followed_though_someone_farther_is_confirmed_first():
    robot = Robot(people=lambda t: [(4, -1)] + [(2, 0.5)] * (t > 0.15)).follow()
    robot.likeness = lambda i: 0.5
    robot.run(2)
    assert robot.tracker.observation["target_mean"] == approx((2, 0.5), abs=0.15)
