import numpy as np
import pytest
from rliable import library, metrics
from scipy import stats

from trackenv.evaluation.statistics import intervals, significance, training_runs
from trackenv.evaluation.statistics.samples import CONDUCT, TESTED
from trackenv.evaluation.statistics.significance import paired_tests, shortfalls
from trackenv.evaluation.statistics.summaries import summarise
from trackenv.evaluation.statistics.variance import difference_between


@pytest.fixture
def few_resamples(monkeypatch):
    monkeypatch.setattr(intervals, "RESAMPLES", 400)


def played(rng, runs, episodes=50, skill=0.5, spread=0.6, hardness=None):
    """Wins by a probit model, whose true rate is Φ(skill / √(spread² + 2))."""
    hardness = rng.normal(size=episodes) if hardness is None else hardness
    chance = rng.normal(size=(runs, len(hardness)))
    return 1.0 * (rng.normal(skill, spread, (runs, 1)) - hardness + chance > 0)


def rows(agent, table):
    """Rows as a journal has them."""
    return [
        {"agent": agent, "episode": e, "tier": "", "noise_scale": 1.0, "success": bool(won)}
        | ({"run": str(r)} if len(table) > 1 else {})
        for (r, e), won in np.ndenumerate(table)
    ]


def test_the_figures_are_rliables():
    rng = np.random.default_rng(0)
    x, y = ([played(rng, runs, 10, skill) for skill in (0, 1, 2)] for runs in (5, 7))
    first, second = (np.transpose([table.mean(axis=1) for table in each]) for each in (x, y))
    assert training_runs.interquartile_mean(x, "return").value == pytest.approx(
        metrics.aggregate_iqm(first)
    )
    assert training_runs.mean_over_runs(x, "return").value == pytest.approx(
        metrics.aggregate_mean(first)
    )
    assert training_runs.probability_of_improvement(x, y).value == pytest.approx(
        metrics.probability_of_improvement(first, second)
    )


@pytest.mark.parametrize(("runs", "least", "most"), [(60, 0.95, 1.12), (5, 1.0, 1.7)])
def test_the_interval_is_rliables_for_many_runs_and_wider_for_few(runs, least, most):
    scores = np.random.default_rng(1).normal(size=(runs, 1))
    np.random.seed(0)  # noqa: NPY002 (rliable draws from it)
    found = library.get_interval_estimates(
        {"x": scores}, lambda each: np.array([metrics.aggregate_iqm(each)]), reps=2000
    )
    ours = training_runs.interquartile_mean([scores.repeat(4, axis=1)], "return")
    assert least < (ours.high - ours.low) / np.ptp(found[1]["x"]) < most


@pytest.mark.parametrize(("skill", "spread"), [(0.5, 0.1), (0.5, 1.0), (2.5, 1.0)])
def test_intervals_of_five_runs_cover_the_truth(skill, spread, few_resamples):
    rng, covered = np.random.default_rng(0), []
    many = stats.norm.cdf(rng.normal(skill, spread, 100_000) / 2**0.5)
    rival = stats.norm.cdf((skill - 0.5) / (spread**2 + 2) ** 0.5)
    truth = many.mean(), stats.trim_mean(many, 0.25), many.mean() - rival
    truth += (stats.norm.cdf(0.5 / (spread * 2**0.5)),)
    for _ in range(200):
        hardness = rng.normal(size=50)
        x, y = ([played(rng, 5, 50, each, spread, hardness)] for each in (skill, skill - 0.5))
        found = (
            training_runs.mean_over_runs(x, "success"),
            training_runs.interquartile_mean(x, "success"),
            training_runs.difference_of_means(x, y, "success"),
            training_runs.probability_of_improvement(x, y),
        )
        covered.append([f.low <= t <= f.high for f, t in zip(found, truth, strict=True)])
    assert (np.mean(covered, axis=0) >= 0.88).all()


def test_equal_algorithms_seldom_differ_though_their_runs_do():
    rng, p_values = np.random.default_rng(0), []
    for hardness in rng.normal(size=(600, 200)):
        tables = (played(rng, 5, hardness=hardness) for _ in range(2))
        p_values.append(difference_between(*tables).p_value())
    assert 0.02 < np.mean(np.less(p_values, 0.05)) < 0.08


def test_where_episodes_are_alike_the_test_is_welchs():
    x, y = np.random.default_rng(0).normal([[0], [1]], [[1], [3]], (2, 6))
    found = difference_between(x[:, None].repeat(9, 1), y[:4, None].repeat(9, 1))
    assert found.p_value() == pytest.approx(stats.ttest_ind(x, y[:4], equal_var=False).pvalue)


@pytest.mark.parametrize(("runs", "spread"), [(1, 0.0), (200, 0.5)])
def test_the_episodes_and_runs_that_are_asked_for_mostly_show_the_gap(runs, spread):
    rng = np.random.default_rng(0)

    def study(runs, episodes):
        hardness = rng.normal(size=episodes)
        tables = (played(rng, runs, 0, skill, spread, hardness) for skill in (0.5, 0.0))
        return difference_between(*tables)

    pilot = study(runs, 5000)  # Its variances are about the true ones.
    gap = stats.norm.cdf(0.5 / (spread**2 + 2) ** 0.5) - 0.5
    trained = [each._replace(runs=3) for each in pilot.trained]
    _, episodes, needed = pilot._replace(mean=gap, episodes=20, trained=trained).needs(0.05)
    shown = [study(max(needed, 1), episodes).p_value() < 0.05 for _ in range(300)]
    assert 0.6 < np.mean(shown) < 0.95


def test_only_pairs_that_cannot_be_told_apart_ask_for_more():
    rng = np.random.default_rng(0)
    tables = {"a": played(rng, 3), "b": played(rng, 1, spread=0), "never": np.zeros((1, 50))}
    results = [row for agent, table in tables.items() for row in rows(agent, table)]
    found = {(s.first, s.second): s for s in shortfalls(results, paired_tests(results))}
    assert ("b", "never") not in found
    assert found["a", "b"].episodes * found["a", "b"].runs > 50 * 3


@pytest.mark.parametrize("runs", [1, 2, 20])
@pytest.mark.parametrize("episodes", [1, 2, 5, 6, 30])
def test_outcomes_that_never_vary_prove_no_more_than_their_signs(runs, episodes, few_resamples):
    metrics = *TESTED, *CONDUCT
    results = [
        row | dict.fromkeys(metrics, value) | {"failure": None}
        for agent, count, value in (("a", runs, 1.0), ("b", 1, 0.0))
        for row in rows(agent, np.zeros((count, episodes)))
    ]
    tests = paired_tests(results)
    assert [test.metric for test in tests] == list(metrics)
    for test in tests:
        assert test.p_value >= 0.99 * 2.0 ** (1 - episodes)
        assert (test.p_value < 0.05) == (episodes >= 6)
        assert episodes >= 6 or not test.difference.low > 0
    for summary in summarise(results):
        assert not any(each.low == each.high for each in summary.figures.values())


def test_the_rounding_of_a_mean_over_runs_is_no_difference():
    assert significance._over_runs(np.full((3, 40), 0.1), np.full((1, 40), 0.1), "return")[1] == 1


@pytest.mark.parametrize("runs", [1, 3])
@pytest.mark.parametrize(
    ("metric", "episodes", "draw"),
    [
        ("success", 2, lambda rng, n: 1.0 * (rng.random(n) < 0.5)),
        ("success", 4, lambda rng, n: 1.0 * (rng.random(n) < 0.5)),
        ("success", 30, lambda rng, n: 1.0 * (rng.random(n) < 0.95)),
        ("loss_rate", 3, lambda rng, n: 0.4 * (rng.random(n) < 0.5)),
        ("return", 3, lambda rng, n: rng.normal(size=n)),
    ],
)
def test_equal_agents_seldom_differ_on_few_or_like_episodes(
    metric, episodes, draw, runs, few_resamples
):
    """An agent's runs are all alike, so they add nothing to what the episodes show."""
    rng, found = np.random.default_rng(0), []
    for _ in range(200):
        x, y = np.tile(draw(rng, episodes), (runs, 1)), draw(rng, episodes)[None]
        if runs > 1:
            found.append(significance._over_runs(x, y, metric))
        else:
            found += significance._over_episodes([x[0] - y[0]], metric)
    assert np.mean([p < 0.05 for _, p in found]) <= 0.05
    assert np.mean([gap.low > 0 or gap.high < 0 for gap, _ in found]) <= 0.08
