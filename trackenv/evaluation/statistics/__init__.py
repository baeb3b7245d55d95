"""Confidence intervals for each agent, and significance tests between agents."""

from trackenv.evaluation.statistics.intervals import CONFIDENCE, Interval, mean, means, rate
from trackenv.evaluation.statistics.samples import (
    CAUSES,
    CONDUCT,
    MEANS,
    OPTIONAL,
    TESTED,
    AnyCondition,
    Condition,
    SweptCondition,
    column,
    condition_of,
    grouped,
    measured,
)
from trackenv.evaluation.statistics.significance import PairedTest, holm, paired_tests
from trackenv.evaluation.statistics.summaries import Summary, summarise

__all__ = [
    "CAUSES",
    "CONDUCT",
    "CONFIDENCE",
    "MEANS",
    "OPTIONAL",
    "TESTED",
    "AnyCondition",
    "Condition",
    "Interval",
    "PairedTest",
    "Summary",
    "SweptCondition",
    "column",
    "condition_of",
    "grouped",
    "holm",
    "mean",
    "means",
    "measured",
    "paired_tests",
    "rate",
    "summarise",
]
