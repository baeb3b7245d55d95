import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from trackenv.evaluation.statistics.intervals import SHARE, mean, rate
from trackenv.evaluation.statistics.significance import holm, paired_tests
from trackenv.evaluation.statistics.summaries import summarise


def results(agent, successes, errors=None):
    return [
        {
            "agent": agent,
            "episode": i,
            "tier": "",
            "noise_scale": 1.0,
            "success": bool(success),
            "failure": None if success else "lost",
            "estimation_error": errors[i] if errors else 0.1,
        }
        for i, success in enumerate(successes)
    ]


def test_a_rate_has_wilsons_interval():
    z, n, p = 1.959964, 30, 28 / 30
    centre, half = p + z**2 / (2 * n), z * math.sqrt(p * (1 - p) / n + z**2 / (4 * n**2))
    expected = [p, (centre - half) / (1 + z**2 / n), (centre + half) / (1 + z**2 / n)]
    assert list(rate(28, 30)[:3]) == approx(expected, abs=1e-6)


def test_a_mean_has_about_the_normal_interval_and_leaves_out_nan():
    values = np.random.default_rng(0).normal(3, 2, 400)
    found, half = mean(np.r_[values, np.nan]), 1.96 * values.std() / 20
    assert (found.low, found.high) == approx((values.mean() - half, values.mean() + half), abs=0.02)
    assert found.episodes == 400


def test_success_is_tested_on_the_discordant_pairs():
    a, b = [1] * 9 + [0] + [1] * 20, [0] * 9 + [1] + [1] * 20
    # The second agent's rows come in another order, and must still be paired by episode.
    test = paired_tests(results("a", a) + results("b", b)[::-1])[0]
    assert test.metric == "success"
    assert test.p_value == approx(2 * (1 + 10) / 2**10)
    assert test.difference.value == approx(8 / 30)


def test_a_small_gap_that_is_always_there_is_found_by_pairing():
    errors = list(np.linspace(1, 9, 10))
    rows = results("a", [1] * 10, errors) + results("b", [1] * 10, [1.01 * e for e in errors])
    (test,) = (t for t in paired_tests(rows) if t.metric == "estimation_error")
    assert test.p_value == approx(2 / 2**10)


def test_holm_multiplies_by_rank_and_keeps_the_order():
    assert holm([0.01, 0.04, 0.03, 0.005]) == approx([0.03, 0.06, 0.06, 0.02])


def test_causes_of_failure_are_counted():
    (summary,) = summarise(results("a", [1, 0, 0, 1]))
    assert (summary.figures["lost"].value, summary.figures["collision"].value) == (0.5, 0)


def test_each_metrics_tests_are_corrected_as_one_family():
    rows = results("a", [1] * 12) + results("b", [0] * 8 + [1] * 4) + results("c", [0] * 12)
    tests = [test for test in paired_tests(rows) if test.metric == "success"]
    exact = [2 / 2**8, 2 / 2**12, 2 / 2**4]
    assert [test.p_value for test in tests] == approx(exact)
    assert [test.p_adjusted for test in tests] == approx(np.multiply(exact, [2, 3, 1]))


def test_conditions_are_never_pooled():
    rows = results("a", [1] * 4) + [row | {"noise_scale": 2.0} for row in results("a", [0] * 4)]
    assert [summary.figures["success"].value for summary in summarise(rows)] == [1, 0]


def test_holm_gives_no_probability_above_one():
    assert holm([0.6, 0.9]) == [1, 1]


def test_success_has_the_exact_binomial_test_however_many_pairs_differ():
    wins = [True] * 45 + [False] * 25
    tests = paired_tests(results("a", wins) + results("b", [not won for won in wins]))
    exact = 2 * sum(math.comb(70, k) for k in range(26)) / 2**70
    assert next(test.p_value for test in tests if test.metric == "success") == approx(exact)


@pytest.mark.parametrize("episodes", [2, 7, 13, 14, 50, 51, 130])
def test_many_agents_at_once_get_what_scipy_gives_each_pair(episodes):
    errors = np.random.default_rng(episodes).normal(size=(5, episodes))
    errors[:3] = (2 * errors[:3]).round() / 2  # for ties and zeros
    errors[4, 0] = np.nan
    rows = [row for i, own in enumerate(errors) for row in results(i, own > 0, list(own))]
    tests = [test for test in paired_tests(rows) if test.metric == "estimation_error"]
    assert len(tests) == 10
    for test in tests:
        gaps = errors[test.first] - errors[test.second]
        gaps = gaps[~np.isnan(gaps)]
        p = stats.wilcoxon(gaps[gaps != 0]).pvalue if np.count_nonzero(gaps) > 1 else 1
        assert test.p_value == approx(p) and test.difference.episodes == len(gaps)
        if len(gaps) > 1 and np.ptp(gaps):
            options = {"n_resamples": 4999, "method": "percentile", "rng": np.random.default_rng(0)}
            bounds = stats.bootstrap((gaps,), np.mean, **options).confidence_interval
            student = stats.ttest_1samp(gaps, 0).confidence_interval()
            unseen = stats.binomtest(0, len(gaps)).proportion_ci().high
            rare = gaps.mean() + unseen * (np.array([gaps.min(), gaps.max()]) - gaps.mean())
            ends = np.array([bounds, student, rare])
            assert test.difference[1:3] == approx((ends.min(), ends.max()))


@pytest.mark.parametrize(("episodes", "chance"), [(3, 0.3), (10, 0.2), (50, 0.02), (50, 0.08)])
def test_the_mean_of_a_share_that_is_mostly_zero_covers_the_truth(episodes, chance):
    counts = np.arange(episodes + 1)
    found = [mean(0.5 * (np.arange(episodes) < count), SHARE) for count in counts]
    covers = [each.low <= 0.5 * chance <= each.high for each in found]
    assert stats.binom.pmf(counts, episodes, chance) @ covers >= 0.95
