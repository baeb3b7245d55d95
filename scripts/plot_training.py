"""Draw a policy's success against its steps of training, with a planner's as a line.

plot_training.py CURVE.csv PLANNERS_RUN_FOLDER OUT.png
"""

import csv
import sys
from pathlib import Path

import numpy as np
from scipy.stats import binomtest

import trackenv
from trackenv.rendering import palette
from trackenv.reporting.figures import figure_file


def interval(share, episodes):
    return binomtest(round(share * episodes), round(episodes)).proportion_ci(method="wilson")


def main(curve, folder, out):
    with Path(curve).open(encoding="utf-8") as file:
        rows = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]
    millions = [row["steps"] / 1e6 for row in rows]
    bounds = 100 * np.array([interval(row["success"], row["episodes"]) for row in rows])
    summaries = trackenv.load_comparison(folder).summaries
    won = next(each for each in summaries if each.agent == "bpod-particle").figures["success"]
    with figure_file(out, 7, 3.8) as figure:
        axes = figure.subplots()
        axes.axhline(100 * won.value, color="0.3", ls="--", label="bpod-particle")
        axes.axhspan(
            *100 * np.array(interval(won.value, won.episodes)), color="0.3", alpha=0.12, lw=0
        )
        success = [100 * row["success"] for row in rows]
        axes.plot(millions, success, "o-", color=palette.ROBOT, label="recurrent")
        axes.fill_between(millions, *bounds.T, color=palette.ROBOT, alpha=0.15, lw=0)
        axes.set(xlabel="Steps of training [millions]", ylabel="Won among 20 people [%]")
        axes.set(xlim=(0, None), ylim=(0, None))
        axes.legend(loc="lower right", title="With 95% intervals")


if __name__ == "__main__":
    main(*sys.argv[1:])
