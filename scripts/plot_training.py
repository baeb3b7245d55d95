"""Draw the shipped `recurrent`'s success against its steps of training, with a planner as a line.

plot_training.py RUN_FOLDER OUT.png

The folder is a comparison with `bpod-particle` among 20 people.
"""

import sys
from importlib.resources import files

import numpy as np

import trackenv
from trackenv.evaluation.statistics.intervals import rate
from trackenv.formats.policy import load_policy
from trackenv.rendering import palette
from trackenv.reporting.figures import figure_file


def main(folder, out):
    weights = files("trackenv.agents.learned") / "weights" / "recurrent.npz"
    training = load_policy(str(weights)).header.training
    curve, best = training["curve"], training["best"]
    millions = [point["steps"] / 1e6 for point in curve]
    bounds = 100 * np.array(
        [rate(round(p["success"] * p["episodes"]), p["episodes"])[1:3] for p in curve]
    )
    summaries = trackenv.load_comparison(folder).summaries
    won = next(each for each in summaries if each.agent == "bpod-particle").figures["success"]
    with figure_file(out, 7, 3.6) as figure:
        axes = figure.subplots()
        axes.axhline(100 * won.value, color="0.3", ls="--", label="bpod-particle")
        axes.axhspan(100 * won.low, 100 * won.high, color="0.3", alpha=0.12, lw=0)
        success = [100 * point["success"] for point in curve]
        axes.plot(millions, success, "o-", color=palette.ROBOT, label="recurrent")
        axes.fill_between(millions, *bounds.T, color=palette.ROBOT, alpha=0.15, lw=0)
        shipped = best["steps"] / 1e6, 100 * best["success"]
        axes.plot(*shipped, "o", color=palette.INK, ms=11, mfc="none", label="shipped")
        axes.set(xlabel="Steps of training [millions]", ylabel="Won among 20 people [%]")
        axes.set(xlim=(0, None), ylim=(0, None))
        axes.legend(loc="lower right", ncols=3, title="With 95% intervals, on different episodes")


if __name__ == "__main__":
    main(*sys.argv[1:])
