"""Each agent's figures, with their intervals."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from trackenv.evaluation.episode import LOSS_CAUSES
from trackenv.evaluation.statistics.intervals import Interval, means, rate
from trackenv.evaluation.statistics.samples import (
    MEANS,
    OPTIONAL,
    RATES,
    AnyCondition,
    by_training_run,
    column,
    grouped,
    limits_of,
    score_tables,
)
from trackenv.evaluation.statistics.training_runs import (
    Scores,
    interquartile_mean,
    mean_over_runs,
    probability_of_improvement,
)
from trackenv.evaluation.trial import Result

RANKED = "success", "return"  # by which training runs are ranked

_MEANS = (*MEANS, *OPTIONAL, *LOSS_CAUSES)


@dataclass(frozen=True)
class Summary:
    """One agent under one condition: `success`, each cause of failure, and each metric's mean."""

    condition: AnyCondition
    agent: str
    figures: dict[str, Interval]


@dataclass(frozen=True)
class TrainingSummary:
    """An agent with several training runs, under one condition or, with None, under all."""

    condition: AnyCondition | None
    agent: str
    metric: str
    interquartile_mean: Interval
    scores: list[float]  # each run's mean


@dataclass(frozen=True)
class Improvement:
    """The probability that a run of the first agent scores above one of the second."""

    condition: AnyCondition | None
    first: str
    second: str
    metric: str
    probability: Interval


def summarise(results: Sequence[Result], metrics: Sequence[str] = ()) -> list[Summary]:
    """`metrics` are the user's own."""
    averaged = (*_MEANS, *metrics)
    groups = {(c, a): own for c, agents in grouped(results).items() for a, own in agents.items()}
    single = {key: own for key, own in groups.items() if len(by_training_run(own)) == 1}
    samples = [column(own, metric) for own in single.values() for metric in averaged]
    intervals = iter(means(samples, [*map(limits_of, averaged)] * len(single)))
    summaries = []
    for key, own in groups.items():
        if key in single:
            figures = {name: rate(int(column(own, name).sum()), len(own)) for name in RATES}
            figures |= {name: next(intervals) for name in averaged}
        else:
            figures = {
                name: mean_over_runs(score_tables([own], name), name)
                for name in (*RATES, *averaged)
            }
        summaries.append(Summary(*key, figures))
    return summaries


def training_summaries(results: Sequence[Result]) -> list[TrainingSummary]:
    return [
        TrainingSummary(
            condition,
            agent,
            metric,
            interquartile_mean(scores, metric),
            np.mean([np.nanmean(table, axis=1) for table in scores], axis=0).tolist(),
        )
        for condition, metric, agents in _strata(results)
        for agent, scores in agents.items()
        if len(scores[0]) > 1
    ]


def improvements(results: Sequence[Result]) -> list[Improvement]:
    return [
        Improvement(condition, first, second, metric, probability_of_improvement(x, y))
        for condition, metric, agents in _strata(results)
        for (first, x), (second, y) in itertools.combinations(agents.items(), 2)
        if max(len(x[0]), len(y[0])) > 1
    ]


def _strata(
    results: Sequence[Result],
) -> Iterator[tuple[AnyCondition | None, str, dict[str, Scores]]]:
    """Each condition alone, and then all at once, if every run has got to each."""
    groups = grouped(results) if any("run" in result for result in results) else {}
    for metric in RANKED:
        each = [
            dict(zip(agents, score_tables(list(agents.values()), metric), strict=True))
            for agents in groups.values()
        ]
        for condition, tables in zip(groups, each, strict=True):
            yield condition, metric, {agent: [table] for agent, table in tables.items()}
        runs = [{agent: len(table) for agent, table in tables.items()} for tables in each]
        if len(each) > 1 and runs.count(runs[0]) == len(runs):
            yield None, metric, {agent: [tables[agent] for tables in each] for agent in each[0]}
