"""Scoring a policy on fixed episodes, as training goes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from trackenv.arrays import Floats
from trackenv.envs.wrappers import FlatVectorObservation
from trackenv.formats.networks import Policy

FIRST_SEED = 2**39  # far from those of training, and of any benchmark

_SHARE = 0.08  # of the steps of training, which evaluation adds
_MOST_POINTS, _LEAST_SPACING = 12, 20_000
# Episodes. With few, the best score is mostly luck, so a short run spends a greater share.
_FEWEST, _ENOUGH, _MOST = 12, 60, 200
_STEPS_FOR_EACH = 2000  # between evaluations, for each episode up to `_ENOUGH`


def plan_evaluations(steps: int, episode_length: float) -> tuple[float, int]:
    """The steps between evaluations, and the episodes of each."""
    spacing = max(steps / _MOST_POINTS, _LEAST_SPACING)
    least = np.clip(spacing / _STEPS_FOR_EACH, _FEWEST, _ENOUGH)
    return spacing, int(np.clip(_SHARE * spacing / episode_length, least, _MOST))


def evaluate(policy: Policy, envs: Sequence[FlatVectorObservation]) -> list[dict[str, Any]]:
    """Each env plays one episode to its end, with the likeliest actions. Gives their last infos."""
    firsts = np.cumsum([0, *(env.num_envs for env in envs)]).tolist()
    played = [_play(policy, env, FIRST_SEED + k) for env, k in zip(envs, firsts, strict=False)]
    return [
        {"episode": {"r": earned, "l": length}, "is_success": won, "failure": failure}
        for earned, length, won, failure in np.hstack(played).T.tolist()
    ]


def _play(policy: Policy, env: FlatVectorObservation, seed: int) -> Floats:
    features, memory = env.reset(seed=seed)[0], policy.blank_memory(env.num_envs)
    totals, playing = np.zeros((4, env.num_envs)), np.ones(env.num_envs, np.bool_)
    while playing.any():
        actions, memory = policy.step(features, memory)
        features, reward, failed, truncated, info = env.step(actions)
        totals += playing * np.array([reward, playing, info["is_success"], info["failure"]])
        playing &= ~(failed | truncated)
    return totals
