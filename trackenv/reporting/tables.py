"""A comparison's tables, as plain cells."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from trackenv.evaluation.episode import LOSS_CAUSES
from trackenv.evaluation.results import Results
from trackenv.evaluation.statistics.intervals import Interval
from trackenv.evaluation.statistics.samples import (
    CAUSES,
    MEANS,
    OPTIONAL,
    AnyCondition,
    SweptCondition,
    measured,
)
from trackenv.evaluation.statistics.significance import LEVEL
from trackenv.evaluation.wrapped import STOPPED
from trackenv.reporting.markup import Cell, Table, printable


class Metric(NamedTuple):
    title: str
    factor: float  # to the title's unit
    digits: int | None  # after the point; None for four significant ones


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
    STOPPED: Metric("Stopped by a wrapper [%]", 100, 0),
}
_UNKNOWN = Interval(math.nan, math.nan, math.nan, 0)


def metric_named(name: str) -> Metric:
    """One of ours, or else the user's own."""
    return METRICS.get(name) or Metric(name, 1, None)


def headline_tables(comparison: Results) -> list[Table]:
    tables = [results_table(comparison), *own_tables(comparison), *conduct_tables(comparison)]
    if any(not result["success"] for result in comparison.episodes):
        tables.append(failures_table(comparison))
    tables += training_tables(comparison)
    tested = {test.metric for test in comparison.tests}
    tables += [tests_table(comparison, m) for m in ("success", *comparison.metrics) if m in tested]
    return tables + shortfall_tables(comparison)


def summary_tables(comparison: Results) -> list[Table]:
    tables = [results_table(comparison), *own_tables(comparison), *conduct_tables(comparison)]
    tables += [failures_table(comparison), *loss_tables(comparison)]
    return tables + training_tables(comparison)


def tests_tables(comparison: Results) -> list[Table]:
    metrics = dict.fromkeys(test.metric for test in comparison.tests)
    return shortfall_tables(comparison) + [tests_table(comparison, metric) for metric in metrics]


def results_table(comparison: Results) -> Table:
    has_own = any(summary.figures["own_error"].episodes for summary in comparison.summaries)
    means = (metric for metric in MEANS if has_own or metric != "own_error")
    return _summary_table(comparison, "results", "Results", ("success", *means))


def success_table(comparison: Results) -> Table:
    """A row for each agent and a column for each condition, which is narrow enough for a paper."""
    found = {(each.agent, each.condition): each.figures["success"] for each in comparison.summaries}
    agents, conditions = dict.fromkeys(a for a, _ in found), dict.fromkeys(c for _, c in found)
    rows = [
        [Cell(agent), *(_figure(found.get((agent, c), _UNKNOWN), "success") for c in conditions)]
        for agent in agents
    ]
    title = METRICS["success"].title
    names = [title] if len(conditions) == 1 else [printable(condition_name(c)) for c in conditions]
    return _table(comparison, "success", f"{title}, with 95% intervals", ["Agent", *names], rows, 1)


def own_tables(comparison: Results) -> list[Table]:
    """One, if the run has metrics of the user's."""
    metrics = tuple(comparison.metrics)
    return [_summary_table(comparison, "metrics", "Further metrics", metrics)] if metrics else []


def conduct_tables(comparison: Results) -> list[Table]:
    """One, if the run has people or shields."""
    metrics = tuple(measured(comparison.episodes, OPTIONAL))
    return [_summary_table(comparison, "conduct", "Conduct", metrics)] if metrics else []


def loss_tables(comparison: Results) -> list[Table]:
    """One, unless the run is from a release that did not record the causes."""
    causes, title = tuple(measured(comparison.episodes, LOSS_CAUSES)), "Time out of view, by cause"
    return [_summary_table(comparison, "out-of-view", title, causes)] if causes else []


def failures_table(comparison: Results) -> Table:
    has_people = measured(comparison.episodes, ["contacts"])
    possible = {"person": has_people, STOPPED: comparison.run["settings"].get("wrappers")}
    causes = tuple(cause for cause in CAUSES if possible.get(cause, True))
    return _summary_table(comparison, "failures", "Causes of failure", causes)


def training_tables(comparison: Results) -> list[Table]:
    """Those of agents with several training runs."""
    runs: dict[tuple[AnyCondition | None, str], list[Cell]] = {}
    for each in comparison.training_runs:
        row = runs.setdefault((each.condition, each.agent), [_count(len(each.scores))])
        row.append(_figure(each.interquartile_mean, each.metric))
        if each.metric == "success":
            ends = (_UNKNOWN._replace(value=end(each.scores)) for end in (min, max))
            row += [_figure(end, "success") for end in ends]
    pairs: dict[tuple[AnyCondition | None, str, str], list[Cell]] = {}
    for pair in comparison.improvements:
        row = pairs.setdefault((pair.condition, pair.first, pair.second), [])
        row.append(_figure(pair.probability, "success"))
    of_runs = ["Agent", "Runs", "Success [%]", "Worst run [%]", "Best run [%]", "Return"]
    of_pairs = ["First", "Second", "By success [%]", "By return [%]"]
    tables = [
        _keyed_table(comparison, "training-runs", "Interquartile means over runs", of_runs, runs),
        _keyed_table(comparison, "improvement", "Chance that the first is better", of_pairs, pairs),
    ]
    return [table for table in tables if table.rows]


def shortfall_tables(comparison: Results) -> list[Table]:
    """One, if some agents' success cannot be told apart."""
    has_runs = any(each.runs for each in comparison.shortfalls)
    rows = {
        (each.condition, each.first, each.second): [
            _figure(_UNKNOWN._replace(value=each.gap), "success"),
            _count(_roughly(each.episodes)),
            *[_count(_roughly(each.runs)) if each.runs else Cell("")] * has_runs,
        ]
        for each in comparison.shortfalls
    }
    header = ["First", "Second", "For a gap of [%]", "Episodes needed", *["Runs needed"] * has_runs]
    title = f"Too few episodes{' or training runs' * has_runs} to tell these apart"
    return [_keyed_table(comparison, "too-few", title, header, rows)] if rows else []


def tests_table(comparison: Results, metric: str) -> Table:
    rows = {
        (test.condition, test.first, test.second): [
            _figure(test.difference, metric),
            _probability(test.p_value),
            _probability(test.p_adjusted)._replace(strong=test.p_adjusted < LEVEL),
        ]
        for test in comparison.tests
        if test.metric == metric
    }
    method = "exact McNemar" if metric == "success" else "Wilcoxon signed-rank"
    method += "; over training runs, Welch's and signed-rank" * bool(comparison.run.get("runs"))
    title = f"{metric_named(metric).title}: paired tests ({method})"
    header = ["First", "Second", "First − second", "p", "p (Holm)"]
    return _keyed_table(comparison, f"tests-{metric}", title, header, rows)


def condition_name(condition: AnyCondition | None) -> str:
    if condition is None:
        return "All"
    noise, swept = f"β = {condition.noise_scale:g}", ""
    if isinstance(condition, SweptCondition) and condition.setting != "noise_scale":
        noise = "" if condition.noise_scale == 1 else noise
        swept = f"{condition.setting} = {condition.value}"
    return ", ".join(filter(None, [condition.tier, noise, swept]))


def _summary_table(comparison: Results, name: str, title: str, metrics: tuple[str, ...]) -> Table:
    def cell(figures: dict[str, Interval], metric: str) -> Cell:
        figure, played = figures[metric], figures["success"].episodes
        plain = _figure(figure, metric)
        if metric not in METRICS and figure.episodes < played and not math.isnan(figure.value):
            return plain._replace(text=f"{plain.text} (from {figure.episodes} of {played})")
        if metric != "success" and metric not in CAUSES:
            return plain
        count = round(figure.value * figure.episodes)
        return plain._replace(text=f"{plain.text} ({count}/{figure.episodes})")

    rows = {
        (summary.condition, summary.agent): [cell(summary.figures, m) for m in metrics]
        for summary in comparison.summaries
    }
    header = ["Agent", *(metric_named(metric).title for metric in metrics)]
    return _keyed_table(comparison, name, f"{title}, with 95% intervals", header, rows)


def _keyed_table(
    comparison: Results, name: str, title: str, header: list[str], rows: Mapping[Any, list[Cell]]
) -> Table:
    """Each key is a condition and then names."""
    cells = [[Cell(condition_name(k[0])), *map(Cell, k[1:]), *row] for k, row in rows.items()]
    return _table(
        comparison, name, title, ["Episodes", *header], cells, len(next(iter(rows), "  "))
    )


def _table(
    comparison: Results,
    name: str,
    title: str,
    header: list[str],
    rows: list[list[Cell]],
    labels: int,
) -> Table:
    caveat = caveat_of(comparison)
    return Table(f"{title} ({caveat})" if caveat else title, header, rows, labels, name, caveat)


def caveat_of(comparison: Results) -> str:
    """What every table and picture of the run must say."""
    ideal = [result.get("perception") for result in comparison.episodes]
    if not any(isinstance(each, str) for each in ideal):
        return ""
    return "ideal perception" if set(ideal) == {"ideal"} else "partly with ideal perception"


def _figure(figure: Interval, metric: str) -> Cell:
    _, factor, digits = metric_named(metric)
    numbers = tuple(factor * float(number) for number in figure[:3])
    form = "z.4g" if digits is None else f"z.{digits}f"
    value, low, high = (format(number, form) for number in numbers)
    if math.isnan(figure.value):
        return Cell("n/a", numbers=numbers[:1])
    if math.isnan(figure.low):
        return Cell(value, numbers=numbers[:1])
    return Cell(value, f"[{low}, {high}]", numbers=numbers)


def _probability(p: float) -> Cell:
    return Cell(f"{p:.3f}" if p >= 0.001 else f"{p:.0e}", numbers=(p,))


def _count(count: int) -> Cell:
    return Cell(str(count), numbers=(count,))


def _roughly(count: int) -> int:
    """Rounded up to two digits."""
    unit: int = 10 ** max(len(str(count)) - 2, 0)
    return -(-count // unit) * unit
