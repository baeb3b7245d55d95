import numpy as np
import pytest
from pytest import approx
from scipy import stats

import trackenv
from people import ROOM, cast, exact, outline, played, staged
from support import box, make
from trackenv.compiled.records import example_of
from trackenv.compiled.streams import Stream, fill_normal


@pytest.mark.parametrize(("map", "reach"), [("office", 12), ("random", 12), ("random", 2.5)])
def test_the_scan_of_walls_boxes_and_people_matches_shapely(map, reach):
    scenario = exact(scanner={"max_range": reach})
    env = make(scenario=scenario, map=map, people=10, map_knowledge="partial")
    for seed in range(3):
        obs, info = env.reset(seed=seed)
        people = [info["target"], *info["people"][:, :2]]
        expected = cast(outline(env.map, people), info["robot"], np.radians(range(360)), reach)
        assert obs["scan"] == approx(expected, abs=1e-3)


def test_a_wall_that_almost_touches_the_scanner_is_seen_all_along():
    map = trackenv.Map([-20, -20, 20, 20], [box(-9, 1e-3, 9, 1), box(-4, -2, -3.99, -1e-3)])
    env = staged(exact(robot={"radius": 0}), [19, 19], map=map)
    for heading in (0.003, 1.0, np.pi - 0.003, -2.2):
        obs, info = env.reset(seed=0, options={"robot": [0, 0, heading, 0]})
        assert obs["scan"] == approx(cast(outline(map), info["robot"], np.radians(range(360)), 12))


def test_a_narrow_scanner_keeps_the_nearest_return_of_each_degree_and_knows_nothing_behind():
    scanner = {"beams": 543, "angle": np.radians(181)}
    obs, info = staged(exact(scanner=scanner), [-2, 0], map=ROOM).reset(
        seed=0, options={"robot": [1, 0.5, 0.3, 0]}
    )
    ranges = cast(outline(ROOM), info["robot"], np.radians(np.arange(-271, 272) / 3), 12)
    assert obs["scan"][np.arange(-90, 91)] == approx(ranges.reshape(-1, 3).min(axis=1))
    assert not obs["scan"][91:270].any()


def test_range_errors_are_gaussian_and_independent():
    obs, info = played(staged(exact(scanner={"error": 0.03}), [2, 0], map=ROOM), 20)
    errors = obs["scan"] - cast(outline(ROOM, [2, 0]), info["robot"][0], np.radians(range(360)), 12)
    assert stats.kstest(errors.ravel(), stats.norm(0, 0.03).cdf).pvalue > 0.01
    for a, b in ((errors[1:], errors[:-1]), (errors[:, 1:], errors[:, :-1])):
        assert abs(stats.pearsonr(a.ravel(), b.ravel()).statistic) < 0.04


def test_a_late_scan_is_that_of_an_earlier_step():
    prompt, late = (
        next(
            played(staged(exact(scanner={"delay": delay}), [[2, 0], [2, 2]], seconds=2), 15, (1, 1))
        )
        for delay in (0, 0.3)
    )
    assert np.array_equal(late["scan"][3:], prompt["scan"][:-3])
    assert not np.array_equal(late["scan"], prompt["scan"])


def test_legs_show_as_two_small_discs_within_the_body():
    obs, _ = played(staged(exact(scanner={"legs": True}), [[1, 0], [2.5, 0]], seconds=1.5), 15)
    for step, scan in enumerate(obs["scan"]):
        hit = scan < 12
        points = (scan * np.exp(1j * np.radians(range(360))))[hit]
        assert np.count_nonzero(hit & ~np.roll(hit, 1)) == 2
        assert abs(points - (1 + step / 10)).max() < 0.3


def test_the_noise_of_many_beams_is_normal_into_its_tails():
    draws = np.empty(2_000_000)
    fill_normal(example_of(Stream), draws)
    assert stats.kstest(draws[:50_000], "norm").pvalue > 0.01
    assert abs(np.corrcoef(draws[1:], draws[:-1])[0, 1]) < 0.003
    for sigmas in (2, 3.3, 4):
        expected = 2 * stats.norm.sf(sigmas) * len(draws)
        assert abs((abs(draws) > sigmas).sum() - expected) < 4 * expected**0.5 + 0.02 * expected
