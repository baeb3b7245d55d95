import numpy as np
import pytest
import shapely
from pytest import approx
from scipy import special, stats

from people import exact, played, staged
from support import box, make, solid, wrapped
from trackenv import Map

HALL = Map([0, 0, 12, 12], [box(8, 3, 8.2, 7), box(3, 7, 4, 8)])


def seen(obs):
    """The rows of all detections."""
    return obs["detections"][obs["detections"][..., 3] > 0]


def test_it_detects_just_those_whom_no_wall_and_no_person_hides():
    env, hidden_by_people = make(scenario=exact(), map=HALL, people=30), 0
    walls = solid(env.map)
    obs, info = played(env, 150, (0.6, 0), robot=(6, 6, 0, 0))
    for step, robot in enumerate(info["robot"]):
        people = np.vstack([info["target"][step], info["people"][step, :, :2]])
        offsets = ((people - robot[:2]) @ [1, 1j]) * np.exp(-1j * robot[2])
        sights = shapely.linestrings([[robot[:2], person] for person in people])
        open = (abs(np.angle(offsets)) < np.pi / 4) & (abs(abs(offsets) - 3.25) < 2.75)
        open &= ~shapely.intersects(sights, walls)
        blocked = (shapely.distance(sights[:, None], shapely.points(people)) < 0.25).sum(1) > 1
        found = seen({"detections": obs["detections"][step]})[:, :2] @ [1, 1j]
        assert np.sort(found) == approx(np.sort(offsets[open & ~blocked]), abs=1e-4)
        assert info["visible"][step] == (open & ~blocked)[0]
        hidden_by_people += (open & blocked).sum()
    assert hidden_by_people > 20


@pytest.mark.parametrize(("jitter", "delays"), [(0, {3}), (0.2, {3, 4, 5})])
def test_frames_come_late_and_in_order(jitter, delays):
    scenario = exact(sensor={"delay": 0.3, "delay_jitter": jitter})
    obs, _ = played(staged(scenario, [[1, 0], [5, 0]], seconds=40), 400)
    steps = np.flatnonzero(obs["detections"][:, 0, 3])
    taken = np.rint((obs["detections"][steps, 0, 0] - 1) / 0.01)
    assert set(steps - taken) == delays and (np.diff(taken) > 0).all()


def test_a_late_frame_is_placed_by_the_pose_of_its_own_time():
    scenario = exact(sensor={"delay": 0.5, "angle": 2 * np.pi}, scanner={"beams": 0})
    obs, _ = played(staged(scenario, [3, 0]), 40, (1, 0))
    assert abs(obs["target_mean"][15:] - [3, 0]).max() < 0.05


def test_misses_and_noise_are_as_set_and_independent_between_people():
    sensor = {"miss_probability": 0.3, "noise": [0.01, 9e-4]}
    obs, info = played(staged(exact(sensor=sensor), [3, 1], [3, -1], seconds=200), 2000)
    counts = np.bincount(obs["detections"][..., 3].sum(axis=1).astype(int))
    assert stats.chisquare(counts, 2001 * stats.binom(2, 0.7).pmf([0, 1, 2])).pvalue > 0.01
    points = seen(obs)[:, :2] @ [1, 1j]
    ratio = points[points.imag > 0] / (3 + 1j)
    assert stats.kstest((abs(ratio) - 1) * 10**0.5, stats.norm(0, 0.1).cdf).pvalue > 0.01
    assert stats.kstest(wrapped(np.angle(ratio)), stats.norm(0, 0.03).cdf).pvalue > 0.01
    assert info["visible"].all()


def test_false_detections_lie_in_the_sector_and_look_like_other_people():
    rows = seen(next(played(staged(exact(sensor={"false_probability": 0.4}), [-3, 0]), 1000)))
    points = rows[:, :2] @ [1, 1j]
    assert stats.binomtest(len(rows), 1001, 0.4).pvalue > 0.01
    assert abs(np.angle(points)).max() < np.pi / 4 and abs(abs(points) - 3.25).max() < 2.75
    assert special.logit(rows[:, 2]).mean() == approx(-0.75, abs=0.15)


@pytest.mark.parametrize("separation", [0, 0.5, 1.5, 3])
def test_likeness_separates_the_target_as_its_d_prime_says(separation):
    rows = seen(next(played(staged(exact(sensor={"likeness": separation}), [3, 1], [3, -1]), 1000)))
    target, other = rows[rows[:, 1] > 0, 2], rows[rows[:, 1] < 0, 2]
    wins = stats.mannwhitneyu(target, other).statistic / 1001**2
    assert wins == approx(stats.norm.cdf(separation / 2**0.5), abs=0.03)
    assert separation == 0 or 0 < rows[:, 2].min() < rows[:, 2].max() < 1


def test_the_order_of_rows_says_nothing_of_who_is_who():
    obs, _ = played(staged(exact(), [4, 0], [2, 1], [3, -1], [5, 1]), 1000)
    orders = np.argsort(obs["detections"][:, :4, 0])
    _, counts = np.unique(orders, axis=0, return_counts=True)
    assert len(counts) == 24 and stats.chisquare(counts).pvalue > 0.01
    assert obs["people"][-1, :4, 0] == approx([2, 3, 4, 5], abs=0.1)  # the nearest first


def test_a_frame_too_full_to_keep_does_not_favour_the_target():
    ring = 5 * np.exp(2j * np.pi * np.arange(50) / 50)
    scenario = exact(sensor={"angle": 2 * np.pi}, scanner={"beams": 0})
    obs, _ = played(staged(scenario, *np.c_[ring.real, ring.imag]), 400)
    who = np.rint(np.angle(seen(obs)[:, :2] @ [1, 1j]) / (2 * np.pi) * 50).astype(int) % 50
    assert stats.chisquare(np.bincount(who, minlength=50)).pvalue > 0.01
