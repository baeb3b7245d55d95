"""Pictures of agents with training runs: how they learned, and how their runs compare."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trackenv.evaluation.results import Results
from trackenv.evaluation.statistics.samples import run_means
from trackenv.rendering import palette
from trackenv.reporting.series import add_caveat, add_legend, shown, style_of

_SHARES = 5, 1  # of the width, for training and for the compared episodes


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
        after.plot([i] * len(scores), scores, **style_of(i, linestyle=""))
        if curves:
            _draw_curves(during, curves, i)
        elif own:
            during.axhline(np.mean(scores), **style_of(i, markevery=[1], clip_on=False))
    during.set(xlabel="Steps of training [millions]", ylabel="Success [%]", ylim=(-3, 103))
    during.set_xlim(left=0)
    after.set(xlabel="Scored", xticks=[], xlim=(-1, len(agents)))
    add_legend(figure, comparison)


def _draw_curves(axes: Axes, curves: Sequence[Sequence[Sequence[float]]], agent: int) -> None:
    style, runs = style_of(agent), [(np.array(curve) * (1e-6, 100)).T for curve in curves]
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
    axes.set_yticks(rows, [f"{shown(e.first, 20)}\nover {shown(e.second, 20)}" for e in found])
    axes.set(xlabel="Probability of improvement", xlim=(0, 1), ylim=(len(found) - 0.5, -0.5))
    figure.set_figheight(0.7 + 0.32 * len(found))
    add_caveat(figure, comparison)
