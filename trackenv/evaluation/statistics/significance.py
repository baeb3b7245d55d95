"""Paired tests between agents, and what it would take to tell two of them apart."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from trackenv.arrays import Floats
from trackenv.evaluation.statistics.intervals import CONFIDENCE, Interval, in_batches, means
from trackenv.evaluation.statistics.samples import (
    CONDUCT,
    TESTED,
    AnyCondition,
    grouped,
    limits_of,
    measured,
    score_tables,
)
from trackenv.evaluation.statistics.training_runs import difference_of_means, episode_gaps
from trackenv.evaluation.statistics.variance import difference_between
from trackenv.evaluation.trial import Result

LEVEL = round(1 - CONFIDENCE, 6)

_MOST_ENUMERATED = 13  # pairs, up to which `stats.wilcoxon` tries every sign, a row at a time

_Pair = tuple[AnyCondition, str, str]


@dataclass(frozen=True)
class PairedTest:
    condition: AnyCondition
    first: str
    second: str
    metric: str
    difference: Interval  # first − second
    p_value: float
    p_adjusted: float  # by Holm's method, over all of the run's tests of this metric


@dataclass(frozen=True)
class Shortfall:
    """Two agents whose success the run does not tell apart, and about what would."""

    condition: AnyCondition
    first: str
    second: str
    gap: float  # that is planned for
    episodes: int
    runs: int  # of training, or 0 if neither agent has several


def paired_tests(results: Sequence[Result], own: Sequence[str] = ()) -> list[PairedTest]:
    tests = []
    for metric in (*TESTED, *measured(results, [*CONDUCT, *own])):
        pairs = dict(_pairs(results, metric))
        single = {pair: x[0] - y[0] for pair, (x, y) in pairs.items() if len(x) == len(y) == 1}
        found = dict(zip(single, _over_episodes(list(single.values()), metric), strict=True))
        each = [found.get(pair) or _over_runs(*pairs[pair], metric) for pair in pairs]
        rows = zip(pairs, each, holm([p for _, p in each]), strict=True)
        tests += [PairedTest(*pair, metric, *test, adjusted) for pair, test, adjusted in rows]
    return tests


def shortfalls(results: Sequence[Result], tests: Sequence[PairedTest]) -> list[Shortfall]:
    pairs, found = dict(_pairs(results, "success")), []
    for test in tests:
        pair = test.condition, test.first, test.second
        is_open = test.metric == "success" and test.p_adjusted >= LEVEL
        if is_open and (difference := difference_between(*pairs[pair])):
            found.append(Shortfall(*pair, *difference.needs(LEVEL / len(pairs))))
    return found


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm–Bonferroni: the k-th smallest of m becomes the most of (m − j + 1) pⱼ over j ≤ k."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return [min(float(p), 1.0) for p in adjusted]


def _pairs(results: Sequence[Result], metric: str) -> Iterator[tuple[_Pair, tuple[Floats, Floats]]]:
    for condition, agents in grouped(results).items():
        tables = dict(zip(agents, score_tables(list(agents.values()), metric), strict=True))
        for first, second in itertools.combinations(agents, 2):
            yield (condition, first, second), (tables[first], tables[second])


def _over_episodes(differences: Sequence[Floats], metric: str) -> list[tuple[Interval, float]]:
    test = _mcnemar if metric == "success" else _wilcoxon
    p_values = in_batches(test, [each[np.abs(each) > 0] for each in differences], 1.0).tolist()
    limits = [limits_of(metric).of_a_difference()] * len(differences)
    return list(zip(means(differences, limits), p_values, strict=True))


def _over_runs(first: Floats, second: Floats, metric: str) -> tuple[Interval, float]:
    """Both Welch's test and the signed ranks of the episodes must show a difference.

    The first counts the spread between runs, but takes a spread of zero for certainty. The second
    does not, and n episodes give it no p below 2¹⁻ⁿ, however many runs play them.
    """
    difference, gaps = difference_between(first, second), episode_gaps(first, second)
    by_rank = in_batches(_wilcoxon, [gaps[gaps != 0]], 1.0).item()
    p_value = max(difference.p_value(), by_rank) if difference else 1.0
    return difference_of_means([first], [second], metric), p_value


def _mcnemar(differences: Floats) -> Floats:
    """Exact and two-sided, from rows of +1 and −1."""
    fewer = np.minimum((differences > 0).sum(axis=1), (differences < 0).sum(axis=1))
    return np.asarray(np.minimum(2 * stats.binom.cdf(fewer, differences.shape[1], 0.5), 1.0))


def _wilcoxon(differences: Floats) -> Floats:
    """The two-sided signed-rank test, from rows without zeros."""
    ranks, size = stats.rankdata(np.abs(differences), axis=1), differences.shape[1]
    if size <= _MOST_ENUMERATED:
        signed = np.sign(differences) * ranks
        return np.asarray(
            stats.permutation_test((signed,), np.sum, permutation_type="samples", axis=1).pvalue
        )
    # scipy chooses one method for all rows, by whether any has ties.
    has_ties, p_values = (np.diff(np.sort(ranks)) == 0).any(axis=1), np.empty(len(differences))
    for rows in filter(np.any, (has_ties, ~has_ties)):
        p_values[rows] = stats.wilcoxon(differences[rows], axis=1).pvalue
    return p_values
