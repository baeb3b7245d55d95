"""A comparison's pictures: box plots, sweeps and learning curves.

They tell agents apart by colour, and in grey by marker and dashes.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import boxplot_stats
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from trackenv.arrays import Floats
from trackenv.evaluation.results import Results
from trackenv.evaluation.statistics.samples import (
    AnyCondition,
    SweptCondition,
    column,
    grouped,
    run_means,
)
from trackenv.rendering import palette
from trackenv.reporting.figures import use_log_scale
from trackenv.reporting.markup import printable
from trackenv.reporting.tables import METRICS, caveat_of, metric_named

BOXES_SIZE = 9.0, 6.2  # inches

PLOTTED = "success", "loss_rate", "estimation_error", "plan_time"

_SHARES = 5, 1  # of the width, for training and for the compared episodes

_MARKERS = "os^DvP<X>*hp"
_DASHES = "-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1))
_LETTERS_AN_INCH, _HANDLE, _LINE_HEIGHT = 15, 8, 0.16  # of the legend; letters, and inches
_LONGEST_LABEL = 40


def plot_metric(figure: Figure, comparison: Results, tier: str, metric: str) -> None:
    """Success with its interval, or the paper's box plots, for each condition and agent."""
    _draw_metric(figure.subplots(), comparison, tier, metric)
    _add_legend(figure, comparison, linestyle="")


def plot_boxes(figure: Figure, comparison: Results, tier: str) -> None:
    """`plot_metric` of each, as four panels."""
    for axes, metric in zip(figure.subplots(2, 2).flat, PLOTTED, strict=True):
        _draw_metric(axes, comparison, tier, metric)
    _add_legend(figure, comparison, linestyle="")


def _draw_metric(axes: Axes, comparison: Results, tier: str, metric: str) -> None:
    agents, groups = comparison.run["agents"], grouped(comparison.episodes)
    places = _in_order(condition for condition in groups if condition.tier == tier)
    shown = [summary for summary in comparison.summaries if summary.condition.tier == tier]
    indices, width = np.array([agents.index(each.agent) for each in shown]), 0.8 / len(agents)
    x = np.array([places.index(each.condition) for each in shown]) - 0.4 + width * (indices + 0.5)
    episodes, factor = [groups[e.condition][e.agent] for e in shown], metric_named(metric).factor
    if metric == "success":
        marks, low, high = factor * np.array([each.figures[metric][:3] for each in shown]).T
        axes.vlines(x, low, high, color=palette.INK, linewidth=0.9)
        for place, own in zip(x, episodes, strict=True):
            if len(scores := factor * run_means(own, metric)) > 1:
                axes.plot([place] * len(scores), scores, "_", color=palette.MUTED, markersize=8)
        axes.set_ylim(-3, 103)
        axes.grid(axis="y", color=palette.BEYOND)
    else:
        samples = [factor * column(own, metric) for own in episodes]
        marks = _boxes(axes, x, 0.7 * width, samples, [_style_of(i)["color"] for i in indices])
        low, high = axes.dataLim.intervaly
        if metric != "loss_rate" and 0 < 20 * low < high:
            use_log_scale(axes)
    for i in set(indices.tolist()):
        axes.plot(x[indices == i], marks[indices == i], zorder=3, **_style_of(i, linestyle=""))
    _label_ticks(axes, range(len(places)), places)
    axes.set(ylabel=_shortened(metric_named(metric).title), xlim=(-0.5, len(places) - 0.5))


def plot_sweep(figure: Figure, comparison: Results, tier: str) -> None:
    """Success against the setting that was swept, with its intervals."""
    agents, axes = comparison.run["agents"], figure.subplots()
    found = {(s.condition, s.agent): s.figures["success"] for s in comparison.summaries}
    places = _in_order({condition: 0 for condition, _ in found if condition.tier == tier})
    values = [_value(condition) for condition in places]
    is_numeric = not any(isinstance(value, str) for value in values)
    x = np.array(values if is_numeric else range(len(values)), np.float64)
    if is_numeric and 0 < 10 * x[0] <= x[-1]:
        x = np.log10(x)
    # Agents often tie, so each is shifted a little.
    shift = 0.01 * (np.ptp(x) or 1.0) * (np.arange(len(agents)) - (len(agents) - 1) / 2)
    changes = {} if is_numeric else {"linestyle": ""}
    for i, agent in enumerate(agents):
        figures = [found.get((condition, agent), (np.nan,) * 3)[:3] for condition in places]
        (value, low, high), style = 100 * np.array(figures).T, _style_of(i, **changes)
        axes.plot(x + shift[i], value, zorder=3, **style)
        axes.vlines(x + shift[i], low, high, color=style["color"], linewidth=0.8, alpha=0.7)
    _label_ticks(axes, x.tolist(), places)
    axes.set(ylabel=METRICS["success"].title, ylim=(-3, 103))
    axes.grid(axis="y", color=palette.BEYOND)
    _add_legend(figure, comparison, **changes)


def _value(condition: AnyCondition) -> float | str:
    return condition.value if isinstance(condition, SweptCondition) else condition.noise_scale


def _in_order(conditions: Iterable[AnyCondition]) -> list[AnyCondition]:
    """Numbers rise, and names keep their order."""
    listed = list(conditions)
    return listed if any(isinstance(_value(c), str) for c in listed) else sorted(listed, key=_value)


def _label_ticks(axes: Axes, x: Sequence[float], places: Sequence[AnyCondition]) -> None:
    if isinstance(places[0], SweptCondition):
        values = map(_value, places)
        labels = [printable(v)[-24:] if isinstance(v, str) else f"{v:g}" for v in values]
        axes.set_xticks(x, labels, rotation=30 * (sum(map(len, labels)) > 36))
        axes.set_xlabel(places[0].setting)
    else:
        axes.set_xticks(x, [f"β = {condition.noise_scale:g}" for condition in places])


def _boxes(
    axes: Axes, x: Floats, width: float, samples: Sequence[Floats], colours: Sequence[str]
) -> Floats:
    """Gives the medians. `Axes.boxplot` would make seven artists for each box."""
    boxes = boxplot_stats([each[~np.isnan(each)] for each in samples])
    keys = "whislo", "q1", "med", "q3", "whishi"
    low, q1, median, q3, high = np.array([[box[key] for box in boxes] for key in keys])
    left, right = x - width / 2, x + width / 2
    axes.vlines(np.r_[x, x], np.r_[low, q3], np.r_[q1, high], palette.INK, lw=0.8)
    corners = np.transpose([[left, q1], [right, q1], [right, q3], [left, q3]], (2, 0, 1))
    axes.add_collection(
        PolyCollection(list(corners), fc=[(each, 0.45) for each in colours], ec=palette.INK, lw=0.6)
    )
    for y, half in ((median, width / 2), (low, width / 4), (high, width / 4)):
        axes.hlines(y, x - half, x + half, palette.INK, lw=0.8)
    owners = np.repeat(np.arange(len(x)), [len(box["fliers"]) for box in boxes])
    outliers = np.concatenate([box["fliers"] for box in boxes])
    axes.scatter(x[owners], outliers, s=3, c=[colours[i] for i in owners.tolist()] or None)
    return np.asarray(median)


def plot_learning(figure: Figure, comparison: Results) -> None:
    """Each run's success in its own evaluations, with their mean. Other agents are level lines.

    Those evaluations are not the compared episodes, so a second panel has every agent on these.
    """
    during, after = figure.subplots(1, 2, sharey=True, width_ratios=_SHARES)
    agents = comparison.run["agents"]
    for i, agent in enumerate(agents):
        curves = comparison.run["curves"].get(agent)
        own = [row for row in comparison.episodes if row["agent"] == agent]
        scores = 100 * run_means(own, "success")
        after.plot([i] * len(scores), scores, **_style_of(i, linestyle=""))
        if curves:
            _draw_curves(during, curves, i)
        elif own:
            during.axhline(np.mean(scores), **_style_of(i, markevery=[1], clip_on=False))
    during.set(xlabel="Steps of training [millions]", ylabel="Success [%]", ylim=(-3, 103))
    during.set_xlim(left=0)
    after.set(xlabel="Scored", xticks=[], xlim=(-1, len(agents)))
    _add_legend(figure, comparison)


def _draw_curves(axes: Axes, curves: Sequence[Sequence[Sequence[float]]], agent: int) -> None:
    style, runs = _style_of(agent), [(np.array(curve) * (1e-6, 100)).T for curve in curves]
    for run in runs if len(runs) > 1 else ():
        axes.plot(*run, color=style["color"], linestyle=style["linestyle"], lw=0.5, alpha=0.6)
    steps = min(runs, key=lambda run: run[0, -1])[0]  # as far as every run got
    axes.plot(steps, np.mean([np.interp(steps, *run) for run in runs], axis=0), **style)


def plot_improvements(figure: Figure, comparison: Results) -> None:
    """The probability that a run of one agent wins more than one of another, over all episodes."""
    found = [each for each in comparison.improvements if each.metric == "success"]
    found = [each for each in found if each.condition == found[-1].condition]
    axes, rows = figure.subplots(), np.arange(len(found))
    value, low, high = np.array([each.probability[:3] for each in found]).T
    axes.axvline(0.5, color=palette.OBSTACLE, lw=0.8)
    axes.hlines(rows, low, high, color=palette.INK)
    axes.plot(value, rows, "o", color=palette.ROBOT, clip_on=False)
    axes.set_yticks(
        rows, [f"{_shortened(e.first, 20)}\nover {_shortened(e.second, 20)}" for e in found]
    )
    axes.set(xlabel="Probability of improvement", xlim=(0, 1), ylim=(len(found) - 0.5, -0.5))
    figure.set_figheight(0.7 + 0.32 * len(found))
    _add_caveat(figure, comparison)


def _style_of(agent: int, **changes: Any) -> dict[str, Any]:
    return {
        "color": palette.SERIES[agent % len(palette.SERIES)],
        "marker": _MARKERS[agent % len(_MARKERS)],
        "linestyle": _DASHES[agent % len(_DASHES)],
        "markeredgecolor": palette.INK,
        "markeredgewidth": 0.5,
        **changes,
    }


def _shortened(label: str, most: int = _LONGEST_LABEL) -> str:
    """Long labels tend to differ at their ends, so the middle is cut."""
    text = printable(label)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def _add_legend(figure: Figure, comparison: Results, **changes: Any) -> None:
    """And any caveat. The figure grows to hold it."""
    labels: Sequence[str] = [" " + _shortened(agent) for agent in comparison.run["agents"]]
    handles = [Line2D([], [], **_style_of(i, **changes)) for i in range(len(labels))]
    room = _LETTERS_AN_INCH * figure.get_figwidth() / (max(map(len, labels)) + _HANDLE)
    columns = max(min(len(labels), int(room)), 1)
    figure.set_figheight(figure.get_figheight() + _LINE_HEIGHT * -(-len(labels) // columns))
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, columnspacing=1)
    _add_caveat(figure, comparison)


def _add_caveat(figure: Figure, comparison: Results) -> None:
    if caveat := caveat_of(comparison):
        figure.suptitle(caveat.capitalize())
