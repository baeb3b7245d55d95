"""The tuned hyperparameters of each algorithm, and the changes that `train --set` may make."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

import msgspec
from msgspec import Meta

from trackenv.errors import ParameterError, unknown_name
from trackenv.scenario.parameters import NonNegative, Positive, Share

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
            "caution": 25.0,  # times the `StoppingRisk`
            "vf_coef": 2.0,
            "smoothness": 0.1,
        },
    ),
}


MOST_IN_A_ROLLOUT = 2_000_000  # steps of all envs together, between two updates

Envs = Annotated[int, Meta(ge=1, le=20_000)]
Width = Annotated[int, Meta(ge=1, le=2048)]  # Six such layers still fit in a policy file.
Rollout = Annotated[int, Meta(ge=2, le=100_000)]
Epochs = Annotated[int, Meta(ge=1, le=100)]
Count = Annotated[int, Meta(ge=1, le=10_000)]
Automatic = Annotated[str, Meta(pattern=r"^auto(_\d*\.?\d*[1-9]\d*\.?\d*)?$")]

# Others, such as `use_sde`, would make a network that a policy file cannot hold.
_SHARED = {
    "envs": Envs,
    "learning_rate": Positive,
    "hidden": Annotated[tuple[Width, ...], Meta(max_length=6)],
    "gamma": Share,
    "batch_size": Annotated[int, Meta(ge=2, le=MOST_IN_A_ROLLOUT)],
}
_TYPES: dict[str, dict[str, Any]] = {
    "ppo": _SHARED
    | {
        "n_steps": Rollout,
        "n_epochs": Epochs,
        "gae_lambda": Share,
        "clip_range": Positive,
        "clip_range_vf": Positive | None,
        "ent_coef": NonNegative,
        "vf_coef": NonNegative,
        "max_grad_norm": Positive,
        "target_kl": Positive | None,
        "normalize_advantage": bool,
    },
    "recurrent": _SHARED
    | {
        "hidden": tuple[Width, Width],
        "n_steps": Rollout,
        "n_epochs": Epochs,
        "gae_lambda": Share,
        "clip_range": Positive,
        "noise": Positive,
        "guidance": NonNegative,
        "caution": NonNegative,
        "vf_coef": NonNegative,
        "smoothness": NonNegative,
    },
    "sac": _SHARED
    | {
        "batch_size": Annotated[int, Meta(ge=2, le=100_000)],
        "buffer_size": Annotated[int, Meta(ge=1, le=10**7)],
        "learning_starts": Annotated[int, Meta(ge=0, le=10**7)],
        "train_freq": Count,
        "gradient_steps": Count,
        "n_steps": Annotated[int, Meta(ge=1, le=100)],
        "tau": Share,
        "ent_coef": NonNegative | Automatic,
        "target_entropy": Annotated[float, Meta(ge=-1e9, le=1e9)],
        "target_update_interval": Count,
    },
}


def recipe_with(algorithm: str, settings: Mapping[str, Any]) -> Recipe:
    if algorithm not in RECIPES:
        raise unknown_name("algorithm", algorithm, RECIPES)
    recipe, kinds, values = RECIPES[algorithm], _TYPES[algorithm], {}
    for name, value in settings.items():
        if name not in kinds:
            raise unknown_name(f"hyperparameter of {algorithm}", name, kinds)
        listed = [value] if name == "hidden" and isinstance(value, int) else value
        try:
            # Not strict, so that 1e6 is a count and "false" is false.
            values[name] = msgspec.convert(listed, kinds[name], strict=False)
        except msgspec.ValidationError as error:
            raise ParameterError(f"{name} cannot be {value!r}: {error}") from None
    own = {name: values.pop(name) for name in Recipe._fields if name in values}
    recipe = recipe._replace(**own, options=recipe.options | values)
    name = "train_freq" if algorithm == "sac" else "n_steps"
    if (length := recipe.options.get(name, 1)) * recipe.envs > MOST_IN_A_ROLLOUT:
        raise ParameterError(
            f"{name} ({length}) times envs ({recipe.envs}) can be at most {MOST_IN_A_ROLLOUT:,}, "
            "the steps of one rollout; lower either"
        )
    return recipe
