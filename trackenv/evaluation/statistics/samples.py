"""A run's episodes, sorted into the samples that are compared."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trackenv.arrays import Floats
from trackenv.evaluation.episode import LOSS_CAUSES
from trackenv.evaluation.statistics.intervals import ANY, SHARE, Limits
from trackenv.evaluation.trial import AGENT_ERROR, Result
from trackenv.evaluation.wrapped import STOPPED

CAUSES = ("collision", "lost", "person", AGENT_ERROR, STOPPED)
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
RATES = ("success", *CAUSES)  # Each is 0 or 1 in an episode.


def limits_of(metric: str) -> Limits:
    if metric == "return" or metric not in (*RATES, *LOSS_CAUSES, *MEANS, *OPTIONAL):
        return ANY  # The name of a user's own says nothing of its values.
    if metric in (*RATES, *LOSS_CAUSES) or metric.endswith("_rate"):
        return SHARE
    return Limits(least=0.0)


class Condition(NamedTuple):
    tier: str
    noise_scale: float


class SweptCondition(NamedTuple):
    tier: str
    noise_scale: float
    setting: str
    value: float | str


AnyCondition = Condition | SweptCondition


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
    """A cause of failure is 1 where it ended the episode."""
    if metric in CAUSES:
        return np.array([result["failure"] == metric for result in results], dtype=np.float64)
    return np.array([result.get(metric, math.nan) for result in results], dtype=np.float64)


def measured(results: Sequence[Result], metrics: Sequence[str]) -> list[str]:
    """Those of `metrics` that some episode has."""
    return [metric for metric in metrics if not np.isnan(column(results, metric)).all()]


def by_training_run(results: Sequence[Result]) -> list[list[Result]]:
    """One agent's episodes. A planner has one run."""
    runs: dict[str, list[Result]] = {}
    for result in results:
        runs.setdefault(result.get("run", ""), []).append(result)
    return [runs[name] for name in sorted(runs)]


def run_means(results: Sequence[Result], metric: str) -> Floats:
    """For each of one agent's training runs."""
    return np.array([column(run, metric).mean() for run in by_training_run(results)])


def score_tables(agents: Sequence[Sequence[Result]], metric: str) -> list[Floats]:
    """For each agent, training runs × episodes, with NaN where one was not played."""
    episodes, tables = np.unique([result["episode"] for own in agents for result in own]), []
    for runs in map(by_training_run, agents):
        tables.append(np.full((len(runs), len(episodes)), math.nan))
        for row, own in zip(tables[-1], runs, strict=True):
            row[np.searchsorted(episodes, [each["episode"] for each in own])] = column(own, metric)
    return tables
