"""Confidence intervals for each agent, and paired significance tests between agents."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from trackenv.arrays import Floats
from trackenv.evaluation.episode import LOSS_CAUSES
from trackenv.evaluation.trial import AGENT_ERROR, Result

CONFIDENCE = 0.95
CAUSES = ("collision", "lost", "person", AGENT_ERROR)
MEANS = ("loss_rate", "estimation_error", "own_error", "min_clearance", "return", "plan_time")
# Times differ between runs, and are not tested.
TESTED = ("success", "loss_rate", "estimation_error", "min_clearance", "return")
# Only runs with people, or with a shield, have these.
CONDUCT = (
    "contacts",
    "contacts_per_minute",
    "wrong_person_rate",
    "jerk",
    "intimate_rate",
    "personal_rate",
)
OPTIONAL = (*CONDUCT, "shield_rate")

_RESAMPLES = 4999
_BATCH, _DRAWS_AT_ONCE = 256, 200_000  # These bound the memory.
_MOST_ENUMERATED = 13  # pairs in an exact test over all signs, where scipy's own is slow


class Condition(NamedTuple):
    tier: str
    noise_scale: float


class SweptCondition(NamedTuple):
    tier: str
    noise_scale: float
    setting: str
    value: float | str


AnyCondition = Condition | SweptCondition


class Interval(NamedTuple):
    """A figure with its 95% interval, from `episodes` episodes. What is undefined is NaN."""

    value: float
    low: float
    high: float
    episodes: int


@dataclass(frozen=True)
class Summary:
    """One agent under one condition: `success`, each cause of failure, and each metric's mean."""

    condition: AnyCondition
    agent: str
    figures: dict[str, Interval]


@dataclass(frozen=True)
class PairedTest:
    condition: AnyCondition
    first: str
    second: str
    metric: str
    difference: Interval  # first − second
    p_value: float
    p_adjusted: float  # by Holm's method, over all of the run's tests of this metric


def condition_of(result: Result) -> AnyCondition:
    condition = Condition(result["tier"], result["noise_scale"])
    if "sweep" in result:
        return SweptCondition(*condition, result["sweep"], result["value"])
    return condition


def grouped(results: Sequence[Result]) -> dict[AnyCondition, dict[str, list[Result]]]:
    groups: dict[AnyCondition, dict[str, list[Result]]] = {}
    for result in results:
        groups.setdefault(condition_of(result), {}).setdefault(result["agent"], []).append(result)
    return groups


def column(results: Sequence[Result], metric: str) -> Floats:
    return np.array([result.get(metric, math.nan) for result in results], dtype=np.float64)


def measured(results: Sequence[Result], metrics: Sequence[str]) -> list[str]:
    """Those of `metrics` that some episode has."""
    return [metric for metric in metrics if not np.isnan(column(results, metric)).all()]


def summarise(results: Sequence[Result]) -> list[Summary]:
    summaries, metrics = [], (*MEANS, *OPTIONAL, *LOSS_CAUSES)
    groups = [(c, *pair) for c, agents in grouped(results).items() for pair in agents.items()]
    intervals = iter(means([column(own, metric) for *_, own in groups for metric in metrics]))
    for condition, agent, own in groups:
        figures = {"success": rate(sum(r["success"] for r in own), len(own))}
        figures |= {c: rate(sum(r["failure"] == c for r in own), len(own)) for c in CAUSES}
        figures |= {metric: next(intervals) for metric in metrics}
        summaries.append(Summary(condition, agent, figures))
    return summaries


def paired_tests(results: Sequence[Result]) -> list[PairedTest]:
    tests, groups = [], grouped(results)
    for metric in (*TESTED, *measured(results, CONDUCT)):
        pairs, differences = [], []
        for condition, agents in groups.items():
            rows = dict(zip(agents, _by_episode(list(agents.values()), metric), strict=True))
            for first, second in itertools.combinations(agents, 2):
                pairs.append((condition, first, second))
                differences.append(rows[first] - rows[second])
        test = _mcnemar if metric == "success" else _wilcoxon
        p_values = _in_batches(test, [each[np.abs(each) > 0] for each in differences], 1.0).tolist()
        found = zip(pairs, means(differences), p_values, holm(p_values), strict=True)
        tests += [PairedTest(*pair, metric, mean, p, adjusted) for pair, mean, p, adjusted in found]
    return tests


def _by_episode(agents: Sequence[Sequence[Result]], metric: str) -> Floats:
    """A row for each agent and a column for each episode, with NaN where it was not played."""
    episodes = np.unique([result["episode"] for own in agents for result in own])
    table = np.full((len(agents), len(episodes)), math.nan)
    for row, own in zip(table, agents, strict=True):
        row[np.searchsorted(episodes, [result["episode"] for result in own])] = column(own, metric)
    return table


@functools.lru_cache(maxsize=1024)
def rate(count: int, episodes: int) -> Interval:
    """A proportion, with Wilson's score interval."""
    low, high = stats.binomtest(count, episodes).proportion_ci(CONFIDENCE, method="wilson")
    return Interval(count / episodes, float(low), float(high), episodes)


def mean(values: Floats) -> Interval:
    """With a percentile bootstrap over episodes. It is seeded, so that a report is repeatable."""
    return means([values])[0]


def means(samples: Sequence[Floats]) -> list[Interval]:
    """`mean` of each sample."""
    samples = [each[~np.isnan(each)] for each in samples]
    bounds = _in_batches(_bootstrap, samples, (math.nan, math.nan)).tolist()
    return [
        Interval(float(each.mean()) if len(each) else math.nan, low, high, len(each))
        for each, (low, high) in zip(samples, bounds, strict=True)
    ]


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm–Bonferroni: the k-th smallest of m becomes the most of (m − j + 1) pⱼ over j ≤ k."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return [min(float(p), 1.0) for p in adjusted]


def _in_batches(
    function: Callable[[Floats], Floats], samples: Sequence[Floats], too_few: ArrayLike
) -> Floats:
    """A function of each sample, which gets those of one length as the rows of an array.

    Thirty agents make thousands of samples, and a call for each would outlast their episodes.
    """
    found = np.full((len(samples), *np.shape(too_few)), too_few)
    lengths = np.array([len(each) for each in samples])
    for length in np.unique(lengths[lengths >= 2]):
        alike = np.flatnonzero(lengths == length)
        for batch in np.array_split(alike, math.ceil(len(alike) / _BATCH)):
            found[batch] = function(np.array([samples[i] for i in batch]))
    return found


def _bootstrap(rows: Floats) -> Floats:
    """Each row's bounds. A resample's mean is the row times how often each episode was drawn."""
    rng, size = np.random.default_rng(0), rows.shape[1]
    at_once, totals = max(_DRAWS_AT_ONCE // size, 1), []
    for done in range(0, _RESAMPLES, at_once):
        count = min(at_once, _RESAMPLES - done)
        drawn = rng.integers(size, size=(count, size)) + size * np.arange(count)[:, None]
        times = np.bincount(drawn.ravel(), minlength=count * size).reshape(count, size)
        totals.append(rows @ times.T.astype(np.float64))
    tail = (1 - CONFIDENCE) / 2
    return np.asarray(np.quantile(np.hstack(totals) / size, [tail, 1 - tail], axis=1).T)


def _mcnemar(differences: Floats) -> Floats:
    """Exact and two-sided, from rows of +1 and −1."""
    fewer = np.minimum((differences > 0).sum(axis=1), (differences < 0).sum(axis=1))
    return np.asarray(np.minimum(2 * stats.binom.cdf(fewer, differences.shape[1], 0.5), 1.0))


def _wilcoxon(differences: Floats) -> Floats:
    """The two-sided signed-rank test, from rows without zeros."""
    ranks, size = stats.rankdata(np.abs(differences), axis=1), differences.shape[1]
    if size <= _MOST_ENUMERATED:
        null = ranks @ ((np.arange(2**size) >> np.arange(size)[:, None]) & 1)
        found = (ranks * (differences > 0)).sum(axis=1, keepdims=True)
        tail = np.minimum((null <= found).mean(axis=1), (null >= found).mean(axis=1))
        return np.asarray(np.minimum(2 * tail, 1.0))
    # scipy chooses one method for all rows, by whether any has ties.
    has_ties, p_values = (np.diff(np.sort(ranks)) == 0).any(axis=1), np.empty(len(differences))
    for rows in filter(np.any, (has_ties, ~has_ties)):
        p_values[rows] = stats.wilcoxon(differences[rows], axis=1).pvalue
    return p_values
