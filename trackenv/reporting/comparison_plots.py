"""A comparison's pictures: box plots, a sweep's curves, and how an episode ended."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import boxplot_stats
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Wedge

from trackenv.arrays import Floats
from trackenv.evaluation.results import Results
from trackenv.evaluation.statistics import AnyCondition, SweptCondition, column, grouped
from trackenv.evaluation.statistics.samples import run_means
from trackenv.geometry.map import Map
from trackenv.rendering import palette
from trackenv.reporting.figures import draw_paths, use_log_scale
from trackenv.reporting.markup import printable
from trackenv.reporting.series import add_legend, style_of
from trackenv.reporting.tables import METRICS
from trackenv.scenario.parameters import Scenario

BOXES_SIZE = 9.0, 6.2  # inches
SWEEP_SIZE = 9.0, 4.2

PLOTTED = "success", "loss_rate", "estimation_error", "plan_time"


def plot_metric(figure: Figure, comparison: Results, tier: str, metric: str) -> None:
    """Success with its interval, or the paper's box plots, for each condition and agent."""
    _draw_metric(figure.subplots(), comparison, tier, metric)
    add_legend(figure, comparison, linestyle="")


def plot_boxes(figure: Figure, comparison: Results, tier: str) -> None:
    """`plot_metric` of each, as four panels."""
    for axes, metric in zip(figure.subplots(2, 2).flat, PLOTTED, strict=True):
        _draw_metric(axes, comparison, tier, metric)
    add_legend(figure, comparison, linestyle="")


def _draw_metric(axes: Axes, comparison: Results, tier: str, metric: str) -> None:
    agents, groups = comparison.run["agents"], grouped(comparison.episodes)
    places = _in_order(condition for condition in groups if condition.tier == tier)
    shown = [summary for summary in comparison.summaries if summary.condition.tier == tier]
    indices, width = np.array([agents.index(each.agent) for each in shown]), 0.8 / len(agents)
    x = np.array([places.index(each.condition) for each in shown]) - 0.4 + width * (indices + 0.5)
    episodes, factor = [groups[e.condition][e.agent] for e in shown], METRICS[metric].factor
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
        marks = _boxes(axes, x, 0.7 * width, samples, [style_of(i)["color"] for i in indices])
        low, high = axes.dataLim.intervaly
        if metric != "loss_rate" and 0 < 20 * low < high:
            use_log_scale(axes)
    for i in set(indices.tolist()):
        axes.plot(x[indices == i], marks[indices == i], zorder=3, **style_of(i, linestyle=""))
    _label_ticks(axes, range(len(places)), places)
    axes.set(ylabel=METRICS[metric].title, xlim=(-0.5, len(places) - 0.5))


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
        (value, low, high), style = 100 * np.array(figures).T, style_of(i, **changes)
        axes.plot(x + shift[i], value, zorder=3, **style)
        axes.vlines(x + shift[i], low, high, color=style["color"], linewidth=0.8, alpha=0.7)
    _label_ticks(axes, x.tolist(), places)
    axes.set(ylabel=METRICS["success"].title, ylim=(-3, 103))
    axes.grid(axis="y", color=palette.BEYOND)
    add_legend(figure, comparison, **changes)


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


def plot_ending(axes: Axes, scenario: Scenario, map: Map, steps: Sequence[Sequence[float]]) -> None:
    """From rows of the robot's pose, the target's position, and whether it was visible."""
    rows, sensor = np.array(steps, dtype=np.float64), scenario.sensor
    draw_paths(axes, map, rows[:, :3], rows[:, 3:5], rows[:, 5] == 0)
    x, y, heading = rows[-1, :3]
    left, right = np.degrees([heading + sensor.angle / 2, heading - sensor.angle / 2])
    depth = sensor.max_range - sensor.min_range
    view = Wedge((x, y), sensor.max_range, right, left, width=depth, color=palette.SEEN, alpha=0.2)
    axes.add_artist(view)
