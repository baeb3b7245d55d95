"""The tuned settings of each algorithm."""

from typing import Any, NamedTuple


class Recipe(NamedTuple):
    steps: int
    envs: int
    learning_rate: float  # at the start; it falls linearly to a twentieth
    hidden: tuple[int, ...]
    options: dict[str, Any]  # for stable-baselines3


RECIPES = {
    "ppo": Recipe(
        steps=24_000_000,
        envs=480,
        learning_rate=1e-3,
        hidden=(128, 128),
        options={
            "n_steps": 32,
            "batch_size": 1920,
            "n_epochs": 3,
            "gamma": 0.98,
            "gae_lambda": 0.9,
            "ent_coef": 0.002,
        },
    ),
    "sac": Recipe(
        steps=5_000_000,
        envs=240,
        learning_rate=1e-3,
        hidden=(128, 128),
        options={
            "buffer_size": 1_000_000,
            "learning_starts": 4800,
            "batch_size": 256,
            "gradient_steps": 8,
            "gamma": 0.97,
            "tau": 0.01,
            "n_steps": 3,
            "ent_coef": "auto_0.02",
        },
    ),
}
