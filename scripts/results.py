"""Make the README's figures: `results.py [FOLDER] [extended] [people] [noise] [animation]`.

With no part named it makes all, in about 45 minutes on one core. It resumes where it stopped.
"""

import subprocess
import sys
from pathlib import Path

import trackenv
from trackenv.reporting.comparison_plots import plot_sweep
from trackenv.reporting.figures import figure_file
from trackenv.reporting.markup import as_markdown
from trackenv.reporting.tables import summary_tables

PARTS = ("extended", "people", "noise", "animation")
PLANNERS, POLICIES = ["bpod-particle", "bpod", "deterministic"], ["ppo", "sac"]
SHIELDED = ["pursuit(shield=True)", "random(shield=True)"]
# From `tune_baseline.py noisy`.
FOR_HIGH_NOISE = 4.016, 5.886, 0.215, 0.393, 0.476, 0.034, 0.402, 69.446


def show(found):
    for table in summary_tables(found):
        print(as_markdown(table))
    return found.summaries


def side_by_side(summaries):
    """Episodes won, and the percentage of steps out of view, with a column for each tier."""
    cells = {}
    for each in summaries:
        won, loss = each.figures["success"], each.figures["loss_rate"]
        cells[each.agent, each.condition.tier or "learned"] = (
            f"{won.value * won.episodes:.0f} ({100 * loss.value:.0f})"
        )
    agents, tiers = (list(dict.fromkeys(names)) for names in zip(*cells, strict=True))
    print("| Agent |", " | ".join(tiers), "|\n|---" + "|--:" * len(tiers) + "|")
    for agent in agents:
        print(f"| `{agent}` |", " | ".join(cells.get((agent, tier), "") for tier in tiers), "|")


def noise(out):
    agents = {name: name for name in PLANNERS + POLICIES}
    agents["deterministic, retuned"] = f"deterministic(tuning={FOR_HIGH_NOISE})"
    sweep = {"noise_scale": [1, 5, 20, 50, 100]}
    found = trackenv.compare(agents, out / "noise", suite="standard", tier="flowing", sweep=sweep)
    show(found)
    with figure_file(out / "noise.png", 8, 4.2) as figure:
        plot_sweep(figure, found, "flowing")
        figure.axes[0].set(xlabel="Sensor noise β", ylabel="Success [%]", title="")


if __name__ == "__main__":
    parts = [word for word in sys.argv[1:] if word in PARTS] or PARTS
    out = Path(next((word for word in sys.argv[1:] if word not in PARTS), "results"))
    out.mkdir(parents=True, exist_ok=True)
    summaries = []
    if "extended" in parts:
        agents = [*PLANNERS, "bpod-paper", *POLICIES, "pursuit", *SHIELDED]
        summaries += show(trackenv.compare(agents, out / "extended", suite="extended"))
        learned = {"map": "random", "motion": "learned", "seed": 23000}
        summaries += show(trackenv.compare(agents, out / "learned", **learned))
    if "people" in parts:
        summaries += show(trackenv.compare([*PLANNERS, "pursuit"], out / "people", suite="people"))
        summaries += show(
            trackenv.compare([*POLICIES, "recurrent"], out / "people-policies", suite="people")
        )
    if "noise" in parts:
        noise(out)
    if "animation" in parts:
        script = Path(__file__).with_name("animate_crowd.py")
        subprocess.run([sys.executable, script, "--out", out / "crowd.gif"], check=True)
    if summaries:
        side_by_side(summaries)
