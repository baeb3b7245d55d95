"""The tuned settings of each algorithm."""

from typing import Any, NamedTuple

from trackenv.errors import ParameterError

_FINAL_LEARNING_RATE = 0.05  # as a share of the first


class Recipe(NamedTuple):
    steps: int
    envs: int
    learning_rate: float  # at the start
    hidden: tuple[int, ...]
    options: dict[str, Any]  # by stable-baselines3's names

    def learning_rate_at(self, left: float) -> float:
        """With this share of the steps to go."""
        return self.learning_rate * max(left, _FINAL_LEARNING_RATE)


def diverged(steps: int) -> ParameterError:
    return ParameterError(f"training diverged by step {steps}; lower learning_rate")


# Changes to a recipe, for an evader. Its episodes are short, and its opponent is slow.
EVADER_SETTINGS: dict[str, dict[str, Any]] = {
    "ppo": {"steps": 300_000, "envs": 80, "hidden": (64, 64), "batch_size": 512, "n_epochs": 5},
    "sac": {"steps": 100_000, "envs": 40, "hidden": (64, 64), "gradient_steps": 4},
}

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
    "recurrent": Recipe(
        steps=16_000_000,
        envs=512,
        learning_rate=5e-4,
        hidden=(160, 96),  # the width of a layer, and of the memory
        options={
            "n_steps": 16,
            "batch_size": 2048,
            "n_epochs": 2,
            "gamma": 0.985,
            "gae_lambda": 0.85,
            "clip_range": 0.2,
            "noise": 0.35,  # σ of the turn, at first
            "guidance": 0.02,
            "caution": 25.0,  # times `stopping_risk`
            "vf_coef": 2.0,
            "smoothness": 0.1,
        },
    ),
}
