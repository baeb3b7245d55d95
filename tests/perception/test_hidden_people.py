"""What perception believes of people whom it cannot see."""

import itertools

import gymnasium as gym
import numpy as np
import pytest
import shapely
from pytest import approx
from robot import Robot

from support import solid
from trackenv.compiled import zeros
from trackenv.geometry.plane import as_points
from trackenv.perception.hidden_people import HiddenPerson
from trackenv.perception.hypotheses import MOST_HIDDEN, weigh_misses, weigh_newcomer

SCREEN = shapely.box(2.5, -1.0, 2.6, 1.0)  # It hides those within 1.6 m of the axis at x = 4.


def with_no_likeness(people, wall=SCREEN):
    robot = Robot(walls=[wall], people=people).follow(people(0)[0])
    robot.opaque, robot.likeness = wall, lambda i: 0.5
    return robot


def worlds(there):
    """Each set of people who may be hidden, with its probability."""
    present = np.array(list(itertools.product([0, 1], repeat=len(there))))
    return present, np.where(present, there, 1 - there).prod(axis=1)


@pytest.mark.parametrize("seed", range(5))
def test_a_hypothesis_is_updated_as_a_sum_over_all_who_may_be_there(seed):
    there, missed, densities = np.random.default_rng(seed).uniform(0.05, 0.95, (3, 4))
    (present, chances), spare = worlds(there), MOST_HIDDEN - len(there)
    first, second = zeros(HiddenPerson, 2)
    for hypothesis in (first, second):
        hypothesis["target"], hypothesis["there"][:4] = 0.3, there

    weigh_misses(first, np.r_[missed, np.ones(spare)])
    after = chances * np.where(present, missed, 1).prod(axis=1)
    assert first["target"] == approx(0.3 * after.sum())
    assert first["there"][:4] == approx(after @ present / after.sum())

    weigh_newcomer(second, np.r_[densities, np.zeros(spare)], 0.1)
    explained = 0.1 + present @ densities
    still_hidden = chances @ (present * (explained[:, None] - densities))
    assert second["target"] == approx(0.3 * chances @ explained)
    assert second["there"][:4] == approx(still_hidden / (chances @ explained))


def test_a_stranger_who_hides_is_kept_in_mind_until_they_come_out():
    robot = with_no_likeness(lambda t: [(1.5, 1.4), (4, -4 + t)])
    robot.run(4)
    ((x, y, spread, presence, target),) = robot.tracker.hidden_people()
    assert (x, y) == approx((4, -0.1), abs=0.7) and 0 < spread < 1
    assert presence > 0.8 and target < 0.01
    robot.run(3.5)
    assert len(robot.tracks) == 2 and len(robot.tracker.hidden_people()) == 0


@pytest.mark.parametrize("seen_by_camera", [True, False])
@pytest.mark.parametrize("walks_off_at", [6, 10])
def test_someone_who_stood_out_of_the_target_s_reach_is_not_taken_for_them(
    walks_off_at, seen_by_camera
):
    start = 3 + 3j if seen_by_camera else -1 + 3j

    def people(t):
        stranger = start + np.clip(t - walks_off_at, 0, 4) * np.exp(3.4j) * 0.8
        return [(4, min(t - 3, 0)), (stranger.real, stranger.imag)]

    robot = with_no_likeness(people)
    robot.run(4)
    for _ in range(120):
        robot.run(0.1)
        assert robot.tracker.status == "searching"
        assert robot.tracks[:, 6].sum() < 0.2


def test_two_who_hide_together_share_the_probability_until_a_look_decides():
    def people(t):  # They come out side by side, after a pause.
        onwards = min(t - 3, 0) + np.clip(t - 6, 0, 2.8)
        return [(3.8, onwards), (4.4, onwards)]

    robot = with_no_likeness(people)
    robot.run(9.5)
    assert robot.tracker.status == "searching"
    assert robot.tracks[:, 6].sum() > 0.6 and robot.tracks[:, 6].min() > 0.2
    robot.likeness = lambda i: 0.3 if i == 0 else 0.7
    robot.run(1.5)
    assert robot.tracker.status == "tracking"
    assert robot.tracker.observation["target_mean"] == approx(people(11)[1], abs=0.2)


def test_hidden_people_walk_on_and_stay_out_of_the_walls():
    env = gym.make("TargetTracking-v0", scenario="person", map="random", people=20).unwrapped
    guesses, moved = [], []
    for seed in range(4):
        env.reset(seed=seed)
        walls, first = solid(env.map), None
        for _ in range(150):  # The robot stands, so the target soon walks out of sight.
            obs, _, over, _, _ = env.step((0, 0))
            if obs["people"][:, 6].sum() < 0.1:
                guesses += list(shapely.intersects_xy(walls.buffer(-0.02), obs["guesses"][:, :2]))
                first = as_points(obs["guesses"]).mean() if first is None else first
                last = as_points(obs["guesses"])
            if over:
                break
        moved += [np.median(abs(last - first))] if first is not None else []
    assert len(guesses) > 1000 and np.mean(guesses) < 0.01 and np.median(moved) > 1


def test_a_target_who_waits_out_of_sight_is_known_again_where_nobody_else_has_been():
    robot = with_no_likeness(lambda t: [(4, min(t - 3, 0))])
    robot.run(15)
    assert robot.tracker.status == "searching"
    robot.walls, robot.opaque = [], shapely.Polygon()
    robot.run(4)
    assert robot.tracker.status == "tracking"
