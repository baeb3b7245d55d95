"""Intervals that count the spread between training runs too, after Agarwal et al. (2021).

A resample draws the episodes within each condition, the same for every agent, and then each agent's
runs. A run plays every condition, so it is drawn for all of them at once.

The bootstrap is too narrow for few runs. So what drawing n runs adds to a resample is stretched by
√(n / (n − 1)) · tₙ₋₁ / z, which for a mean gives Student's interval (Hesterberg, 2015).
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import stats

from trackenv.arrays import Floats
from trackenv.evaluation.statistics import intervals
from trackenv.evaluation.statistics.intervals import (
    DRAWS_AT_ONCE,
    ROUNDING,
    TAILS,
    Interval,
    rate,
    widened,
)
from trackenv.evaluation.statistics.samples import RATES, limits_of

Scores = Sequence[Floats]  # one agent's: for each condition, runs × episodes
Statistic = Callable[..., Floats]  # from each agent's resamples × runs × conditions


def mean_over_runs(scores: Scores, metric: str) -> Interval:
    return _of_one_agent(_mean, scores, metric)


def interquartile_mean(scores: Scores, metric: str) -> Interval:
    """The mean of the middle half of the runs' scores, each a mean over a condition's episodes."""
    return _of_one_agent(_interquartile_mean, scores, metric)


def difference_of_means(first: Scores, second: Scores, metric: str) -> Interval:
    found = _bootstrap(lambda x, y: _mean(x) - _mean(y), first, second)
    gaps = list(map(episode_gaps, first, second))
    return widened(found, _deviations(gaps), limits_of(metric).of_a_difference())


def episode_gaps(first: Floats, second: Floats) -> Floats:
    """The difference of the means over runs, in each episode that both agents have played."""
    both = ~(np.isnan(first).all(axis=0) | np.isnan(second).all(axis=0))
    x, y = (np.nanmean(table[:, both], axis=0) for table in (first, second))
    return np.where(np.abs(x - y) > ROUNDING * np.abs(x), x - y, 0.0)


def probability_of_improvement(first: Scores, second: Scores) -> Interval:
    """That a run of the first scores above one of the second, in a condition. A tie counts half."""
    runs = sum(len(each[0]) for each in (first, second) if len(each[0]) > 1)
    trials = min(runs, sum(table.shape[1] for table in first))
    return _at_least_wilson(_bootstrap(_improvement, first, second), max(trials, 1))


def _mean(scores: Floats) -> Floats:
    return np.asarray(scores.mean(axis=(1, 2)))


def _interquartile_mean(scores: Floats) -> Floats:
    return np.asarray(stats.trim_mean(scores.reshape(len(scores), -1), 0.25, axis=1))


def _improvement(first: Floats, second: Floats) -> Floats:
    # A run at a time, which bounds the memory.
    signs = [np.sign(run[:, None] - second).mean(axis=(1, 2)) for run in first.swapaxes(0, 1)]
    return np.asarray(0.5 + 0.5 * np.mean(signs, axis=0))


def _bootstrap(statistic: Statistic, *agents: Scores) -> Interval:
    rng, sizes = np.random.default_rng(0), [len(each[0]) for each in agents]
    tables = [np.vstack(condition) for condition in zip(*agents, strict=True)]
    played = sum(int((~np.isnan(table)).sum()) for table in agents[0])
    if any(np.isnan(table).all(axis=1).any() for table in tables):
        return Interval(math.nan, math.nan, math.nan, played)

    def of_each_agent(means: Sequence[Floats]) -> list[Floats]:
        return np.split(np.transpose(means, (2, 1, 0)), np.cumsum(sizes)[:-1], axis=1)

    value = statistic(*of_each_agent([np.nanmean(t, axis=1, keepdims=True) for t in tables]))
    all_runs = of_each_agent([_resampled_means(table, rng) for table in tables])
    drawn_runs = [
        np.take_along_axis(each, rng.integers(each.shape[1], size=(*each.shape[:2], 1)), axis=1)
        for each in all_runs
    ]
    fewest = min((size for size in sizes if size > 1), default=2)
    t, z = stats.t.ppf(TAILS[1], fewest - 1), stats.norm.ppf(TAILS[1])
    stretch = math.sqrt(fewest / (fewest - 1)) * t / z
    centres = statistic(*all_runs)
    low, high = np.quantile(centres + stretch * (statistic(*drawn_runs) - centres), TAILS)
    return Interval(value.item(), float(low), float(high), played)


def _resampled_means(table: Floats, rng: np.random.Generator) -> Floats:
    """Runs × resamples. A run that played none of a resample's episodes keeps its own mean."""
    values, played, own = np.nan_to_num(table), ~np.isnan(table), np.nanmean(table, axis=1)[:, None]
    size, batches = table.shape[1], []
    at_once = max(DRAWS_AT_ONCE // size, 1)
    for done in range(0, intervals.RESAMPLES, at_once):
        count = min(at_once, intervals.RESAMPLES - done)
        times = rng.multinomial(size, np.full(size, 1 / size), count).T.astype(np.float64)
        counts = played @ times
        batches.append(np.where(counts > 0, values @ times / np.maximum(counts, 1), own))
    return np.hstack(batches)


def _of_one_agent(statistic: Statistic, scores: Scores, metric: str) -> Interval:
    found = _bootstrap(statistic, scores)
    if metric in RATES:
        return _at_least_wilson(found, sum(table.shape[1] for table in scores))
    played = [np.nanmean(table[:, ~np.isnan(table).all(axis=0)], axis=0) for table in scores]
    return widened(found, _deviations(played), limits_of(metric))


def _deviations(conditions: Sequence[Floats]) -> Floats:
    """Of each episode, from its condition's mean."""
    return np.concatenate([each - each.mean() if len(each) else each for each in conditions])


def _at_least_wilson(found: Interval, trials: int) -> Interval:
    """Where all outcomes are alike, no resample differs, however few there are."""
    if math.isnan(found.value):
        return found
    _, low, high, _ = rate(round(found.value * trials), trials)
    return found._replace(low=max(min(found.low, low), 0.0), high=min(max(found.high, high), 1.0))
