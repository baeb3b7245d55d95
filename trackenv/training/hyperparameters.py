"""The settings of a recipe that `train --set` may change."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from trackenv.errors import ParameterError, unknown_name
from trackenv.evaluation.setting_text import literal_or_text
from trackenv.scenario.parameters import NonNegative, Positive, Share
from trackenv.training.recipes import RECIPES, Recipe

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


def parse_settings(texts: Iterable[str]) -> dict[str, Any]:
    """From `NAME=VALUE`. A value that is no Python literal is text."""
    settings = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals or name in settings:
            raise ParameterError(f"give each --set once, as NAME=VALUE, not {text!r}")
        settings[name] = literal_or_text(value)
    return settings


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
