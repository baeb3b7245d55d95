"""A comparison's tables, as plain cells."""

import math
from typing import NamedTuple

from trackenv.evaluation import statistics
from trackenv.evaluation.episode import LOSS_CAUSES
from trackenv.evaluation.results import Results
from trackenv.evaluation.statistics import CAUSES, AnyCondition, Interval, SweptCondition, measured
from trackenv.reporting.markup import Cell, Table


class Metric(NamedTuple):
    title: str
    factor: float  # to the title's unit
    digits: int


METRICS = {
    "success": Metric("Success [%]", 100, 0),
    "loss_rate": Metric("Loss rate [%]", 100, 1),
    "estimation_error": Metric("Error [m]", 1, 3),
    "own_error": Metric("Own error [m]", 1, 3),
    "min_clearance": Metric("Clearance [m]", 1, 2),
    "return": Metric("Return", 1, 0),
    "plan_time": Metric("Planning [ms]", 1000, 2),
    "contacts": Metric("Contacts", 1, 2),
    "contacts_per_minute": Metric("Contacts a minute", 1, 2),
    "hidden_by_range": Metric("Too near or far [%]", 100, 1),
    "hidden_by_angle": Metric("Off to the side [%]", 100, 1),
    "hidden_by_wall": Metric("Behind a wall [%]", 100, 1),
    "hidden_by_person": Metric("Behind a person [%]", 100, 1),
    "wrong_person_rate": Metric("Wrong person [%]", 100, 1),
    "jerk": Metric("Jerk [m/s³]", 1, 2),
    "intimate_rate": Metric("Within 0.45 m [%]", 100, 1),
    "personal_rate": Metric("Within 1.2 m [%]", 100, 1),
    "shield_rate": Metric("Shielded [%]", 100, 1),
    "collision": Metric("Collided [%]", 100, 0),
    "lost": Metric("Lost the target [%]", 100, 0),
    "person": Metric("Ran into a person [%]", 100, 0),
    "error": Metric("Agent's error [%]", 100, 0),
}


def headline_tables(comparison: Results) -> list[Table]:
    tables = [results_table(comparison), *conduct_tables(comparison)]
    if any(not result["success"] for result in comparison.episodes):
        tables.append(failures_table(comparison))
    return tables + [tests_table(comparison, "success")] * bool(comparison.tests)


def all_tables(comparison: Results) -> list[Table]:
    return summary_tables(comparison) + tests_tables(comparison)


def summary_tables(comparison: Results) -> list[Table]:
    tables = [results_table(comparison), *conduct_tables(comparison), failures_table(comparison)]
    return tables + loss_tables(comparison)


def tests_tables(comparison: Results) -> list[Table]:
    metrics = dict.fromkeys(test.metric for test in comparison.tests)
    return [tests_table(comparison, metric) for metric in metrics]


def results_table(comparison: Results) -> Table:
    has_own = any(summary.figures["own_error"].episodes for summary in comparison.summaries)
    means = (metric for metric in statistics.MEANS if has_own or metric != "own_error")
    return _summary_table(comparison, "Results, with 95% intervals", ("success", *means))


def conduct_tables(comparison: Results) -> list[Table]:
    """One, if the run has people or shields."""
    metrics = tuple(measured(comparison.episodes, statistics.OPTIONAL))
    return [_summary_table(comparison, "Conduct, with 95% intervals", metrics)] if metrics else []


def loss_tables(comparison: Results) -> list[Table]:
    """One, unless the run is from a release that did not record the causes."""
    causes, title = tuple(measured(comparison.episodes, LOSS_CAUSES)), "Time out of view, by cause"
    return [_summary_table(comparison, f"{title}, with 95% intervals", causes)] if causes else []


def failures_table(comparison: Results) -> Table:
    has_people = measured(comparison.episodes, ["contacts"])
    causes = tuple(cause for cause in CAUSES if has_people or cause != "person")
    return _summary_table(comparison, "Causes of failure, with 95% intervals", causes)


def tests_table(comparison: Results, metric: str) -> Table:
    rows = [
        [
            Cell(condition_name(test.condition)),
            Cell(test.first),
            Cell(test.second),
            _figure(test.difference, metric),
            Cell(_probability(test.p_value)),
            Cell(_probability(test.p_adjusted), strong=test.p_adjusted < 0.05),
        ]
        for test in comparison.tests
        if test.metric == metric
    ]
    method = "exact McNemar" if metric == "success" else "Wilcoxon signed-rank"
    header = ["Episodes", "First", "Second", "First − second", "p", "p (Holm)"]
    return Table(
        _with_caveat(comparison, f"{METRICS[metric].title}: paired tests ({method})"),
        header,
        rows,
        3,
    )


def condition_name(condition: AnyCondition) -> str:
    noise, swept = f"β = {condition.noise_scale:g}", ""
    if isinstance(condition, SweptCondition) and condition.setting != "noise_scale":
        noise = "" if condition.noise_scale == 1 else noise
        swept = f"{condition.setting} = {condition.value}"
    return ", ".join(filter(None, [condition.tier, noise, swept]))


def _summary_table(comparison: Results, title: str, metrics: tuple[str, ...]) -> Table:
    rows = []
    for summary in comparison.summaries:
        row = [Cell(condition_name(summary.condition)), Cell(summary.agent)]
        for metric in metrics:
            figure = summary.figures[metric]
            cell = _figure(figure, metric)
            if metric == "success" or metric in CAUSES:
                count = round(figure.value * figure.episodes)
                cell = cell._replace(text=f"{cell.text} ({count}/{figure.episodes})")
            row.append(cell)
        rows.append(row)
    return Table(
        _with_caveat(comparison, title),
        ["Episodes", "Agent", *(METRICS[m].title for m in metrics)],
        rows,
        2,
    )


def caveat_of(comparison: Results) -> str:
    """What every table and picture of the run must say."""
    ideal = [result.get("perception") for result in comparison.episodes]
    if not any(isinstance(each, str) for each in ideal):
        return ""
    return "ideal perception" if set(ideal) == {"ideal"} else "partly with ideal perception"


def _with_caveat(comparison: Results, title: str) -> str:
    return f"{title} ({caveat})" if (caveat := caveat_of(comparison)) else title


def _figure(figure: Interval, metric: str) -> Cell:
    _, factor, digits = METRICS[metric]
    value, low, high = (f"{factor * number:z.{digits}f}" for number in figure[:3])
    if math.isnan(figure.value):
        return Cell("n/a")
    return Cell(value, "" if math.isnan(figure.low) else f"[{low}, {high}]")


def _probability(p: float) -> str:
    return f"{p:.3f}" if p >= 0.001 else f"{p:.0e}"
