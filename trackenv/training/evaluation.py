"""Scoring a policy on fixed episodes as training goes, and the learning curve of those scores."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from trackenv.arrays import Floats
from trackenv.envs.wrappers import FlatVectorObservation
from trackenv.files import write_text
from trackenv.formats.networks import Policy
from trackenv.rendering import palette
from trackenv.reporting.figures import figure_file
from trackenv.reporting.markup import as_csv
from trackenv.simulation.outcome import PERSON

FIRST_SEED = 2**39  # far from those of training, and of any benchmark

_SHARE = 0.08  # of the steps of training, which evaluation adds
_MOST_POINTS, _LEAST_SPACING = 12, 20_000
# Episodes. With few, the best score is mostly luck, so a short run spends a greater share.
_FEWEST, _ENOUGH, _MOST = 12, 60, 200
_STEPS_FOR_EACH = 2000  # between evaluations, for each episode up to `_ENOUGH`

Curve = list[dict[str, float]]  # a row for each evaluation

_PANELS = {"return": "Return", "length": "Episode length", "success": "Success rate"}


def plan_evaluations(steps: int, episode_length: float) -> tuple[float, int]:
    """The steps between evaluations, and the episodes of each."""
    spacing = max(steps / _MOST_POINTS, _LEAST_SPACING)
    least = np.clip(spacing / _STEPS_FOR_EACH, _FEWEST, _ENOUGH)
    return spacing, int(np.clip(_SHARE * spacing / episode_length, least, _MOST))


def evaluate(policy: Policy, envs: Sequence[FlatVectorObservation]) -> dict[str, float]:
    """Each env plays one episode to its end, with the likeliest actions. Gives their means."""
    firsts = np.cumsum([0, *(env.num_envs for env in envs)]).tolist()
    played = [_play(policy, env, FIRST_SEED + k) for env, k in zip(envs, firsts, strict=False)]
    returns, lengths, successes, failures = np.hstack(played)
    return {
        "episodes": len(returns),
        "return": round(float(returns.mean()), 3),
        "length": round(float(lengths.mean()), 3),
        "success": round(float(successes.mean()), 4),
        "person": round(float(np.mean(failures == PERSON)), 4),
    }


def _play(policy: Policy, env: FlatVectorObservation, seed: int) -> Floats:
    features, memory = env.reset(seed=seed)[0], policy.blank_memory(env.num_envs)
    totals, playing = np.zeros((4, env.num_envs)), np.ones(env.num_envs, np.bool_)
    while playing.any():
        actions, memory = policy.step(features, memory)
        features, reward, failed, truncated, info = env.step(actions)
        totals += playing * np.array([reward, playing, info["is_success"], info["failure"]])
        playing &= ~(failed | truncated)
    return totals


def write_curve(curve: Curve, policy: Path) -> None:
    write_text(f"{policy}.curve.csv", as_csv(curve))
    with figure_file(f"{policy}.curve.png", 11, 3.2) as figure:
        for axes, (key, title) in zip(figure.subplots(1, 3), _PANELS.items(), strict=True):
            millions = [point["steps"] / 1e6 for point in curve]
            axes.plot(millions, [point[key] for point in curve], ".-", color=palette.ROBOT)
            axes.set(title=title, xlabel="Steps [millions]")
        figure.suptitle(f"On {curve[-1]['episodes']:.0f} fixed episodes")
