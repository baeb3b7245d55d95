"""A comparison's pictures: box plots by β, and how an episode ended."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Wedge

from trackenv.arrays import Floats
from trackenv.evaluation.results import Results
from trackenv.evaluation.statistics import Condition, column, grouped
from trackenv.geometry.map import Map
from trackenv.rendering import palette
from trackenv.reporting.figures import draw_paths, use_log_scale
from trackenv.reporting.markup import printable
from trackenv.reporting.tables import METRICS
from trackenv.scenario.parameters import Scenario

BOXES_SIZE = 9.0, 6.2  # inches

_BOXED = ("loss_rate", "estimation_error", "plan_time")


def plot_boxes(figure: Figure, comparison: Results, tier: str) -> None:
    """Success with its interval, and the paper's box plots, for each β and agent."""
    agents, groups = comparison.run["agents"], grouped(comparison.episodes)
    scales = sorted(condition.noise_scale for condition in groups if condition.tier == tier)
    colours = {agent: palette.SERIES[i % len(palette.SERIES)] for i, agent in enumerate(agents)}
    width, panels = 0.8 / len(agents), figure.subplots(2, 2).ravel()
    for summary in comparison.summaries:
        if summary.condition.tier != tier:
            continue
        agent, scale = summary.agent, summary.condition.noise_scale
        x = scales.index(scale) - 0.4 + width * (agents.index(agent) + 0.5)
        value, low, high = 100 * np.array(summary.figures["success"][:3])
        panels[0].bar(x, value, 0.85 * width, color=colours[agent])
        panels[0].plot([x, x], [low, high], color=palette.INK, linewidth=0.9)
        for axes, metric in zip(panels[1:], _BOXED, strict=True):
            values = column(groups[Condition(tier, scale)][agent], metric)
            _box(axes, x, 0.8 * width, METRICS[metric].factor * values, colours[agent])
    for axes, metric in zip(panels, ("success", *_BOXED), strict=True):
        axes.set_xticks(range(len(scales)), [f"β = {scale:g}" for scale in scales])
        axes.set(title=METRICS[metric].title, xlim=(-0.5, len(scales) - 0.5))
    panels[0].set_ylim(0, 102)
    for axes in panels[2:]:
        low, high = axes.dataLim.intervaly
        if 0 < 20 * low < high:
            use_log_scale(axes)
    handles = [Patch(color=colour) for colour in colours.values()]
    labels = [" " + printable(agent)[:40] for agent in agents]  # A leading _ would hide it.
    figure.legend(
        handles,
        labels,
        loc="outside lower center",
        ncols=min(len(agents), 100 // (max(map(len, labels)) + 8)),
    )


def _box(axes: Axes, x: float, width: float, values: Floats, colour: str) -> None:
    axes.boxplot(
        values[~np.isnan(values)],
        positions=[x],
        widths=width,
        patch_artist=True,
        manage_ticks=False,
        boxprops={"facecolor": colour, "linewidth": 0.6},
        medianprops={"color": palette.INK},
        flierprops={"marker": ".", "markersize": 3, "markeredgecolor": colour},
    )


def plot_ending(axes: Axes, scenario: Scenario, map: Map, steps: Sequence[Sequence[float]]) -> None:
    """From rows of the robot's pose, the target's position, and whether it was visible."""
    rows, sensor = np.array(steps, dtype=np.float64), scenario.sensor
    draw_paths(axes, map, rows[:, :3], rows[:, 3:5], rows[:, 5] == 0)
    x, y, heading = rows[-1, :3]
    left, right = np.degrees([heading + sensor.angle / 2, heading - sensor.angle / 2])
    depth = sensor.max_range - sensor.min_range
    view = Wedge((x, y), sensor.max_range, right, left, width=depth, color=palette.SEEN, alpha=0.2)
    axes.add_artist(view)
