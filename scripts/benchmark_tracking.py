"""Score the planners on the built-in route and the standard suite."""

import csv
import importlib.resources

import gymnasium as gym
import numpy as np

import trackenv
from trackenv.evaluation.episode import play, score

SUITE = importlib.resources.files("trackenv.maps") / "standard"
ROWS = list(csv.DictReader((SUITE / "episodes.csv").read_text().splitlines()))
CONDITIONS = [
    (None, "linear", 1),
    *(("flowing", "unicycle", beta) for beta in (0.5, 2, 5)),
    ("flowing", "linear", 1),
    ("hairpin", "linear", 1),
    ("hairpin", "unicycle", 0.5),
]


def outcomes(agent, tier, scenario, beta):
    for seed, row in enumerate([r for r in ROWS if r["tier"] == tier] or [None] * 30):
        files = {key: str(SUITE / row[key]) for key in ("map", "track")} if row else {}
        robot = row and [float(row[f"robot_{key}"]) for key in ("x", "y", "heading")] + [0]
        env = gym.make("TargetTracking-v0", scenario=scenario, noise_scale=beta, **files)
        yield score(env, play(env, trackenv.make_agent(agent, env), seed, robot))


print("| Episodes | Agent | Won | Collisions | Loss | Error [m] |\n|---|---|---|---|---|---|")
for tier, scenario, beta in CONDITIONS:
    for agent in ("bpod", "bpod-paper"):
        found = list(outcomes(agent, tier, scenario, beta))
        print(
            f"| {tier or 'built-in route'}, `{scenario}`, β = {beta} | `{agent}` "
            f"| {sum(o.success for o in found)} of {len(found)} "
            f"| {sum(o.failure == 'collision' for o in found)} "
            f"| {np.mean([o.loss_rate for o in found]):.2%} "
            f"| {np.mean([o.estimation_error for o in found]):.3f} |"
        )
