"""What the shipped policies train on: `trackenv train ppo --mix general`."""

import math
from typing import Any, NamedTuple

from trackenv.errors import unknown_name
from trackenv.scenario.parameters import RANDOM_MAP
from trackenv.training.mixture import WarmUp
from trackenv.training.recipes import RECIPES
from trackenv.training.rewards import (
    crowd_reward,
    following_reward,
    search_reward,
    standoff_reward,
    survival_reward,
    view_reward,
)


class Mix(NamedTuple):
    envs: list[dict[str, Any]]  # arguments of envs that get equal shares of the steps
    settings: dict[str, dict[str, Any]]  # changes to each algorithm's recipe
    arguments: dict[str, dict[str, Any]]  # further ones of `train`, for each algorithm


def mix_named(name: str) -> Mix:
    if name not in _MIXES:
        raise unknown_name("mix", name, _MIXES)
    return _MIXES[name]


_FAULTS = {"sensor.miss_probability": [0.0, 0.0, 0.3], "sensor.false_probability": [0.0, 0.0, 0.1]}
_USUAL_MOTIONS = {"target.motion": ["flowing", "hairpin"]}
_ROBOTS = {
    "time_step": (0.25, 0.5),
    "robot.radius": (0.0, 0.5),
    "robot.max_speed": (2.4, 6.0),
    "robot.max_acceleration": (1.2, 3.0),
    "robot.max_braking": (2.4, 6.0),
    "robot.max_turn_rate": (0.6 * math.pi / 3, 1.5 * math.pi / 3),
    "sensor.min_range": (1.2, 3.0),
    "sensor.max_range": (6.0, 15.0),
    "sensor.angle": (math.radians(70), math.radians(150)),
    "noise_scale": (0.5, 2.0),
    "target.motion": ["flowing", "flowing", "flowing", "hairpin"],
}
_SERVICE_ROBOTS = {
    "robot.radius": (0.2, 0.3),
    "robot.max_speed": (1.6, 2.2),
    "robot.max_reverse_speed": (0.0, 0.4),
    "robot.max_acceleration": (1.1, 1.9),
    "robot.max_braking": (1.5, 2.5),
    "robot.max_turn_rate": (1.2, 2.0),
    "robot.max_turn_acceleration": (3.0, 5.0),
    "robot.command_delay": (0.05, 0.2),
    "sensor.angle": (1.3, 1.8),
    "scanner.beams": [120],  # The rays are the same as from more, and the steps twice as fast.
    "map_knowledge": ["full", "partial", "none"],
}

_EVASIVE = {"target.motion": ["evasive"], "noise_scale": (0.5, 2.0)}
_FAULTY = {**_USUAL_MOTIONS, **_FAULTS, "noise_scale": (0.5, 8.0)}
_HAIRPIN = {"target.motion": ["hairpin"], "noise_scale": (0.5, 5.0)}


def _envs(share: int, scenario: str, vary: dict[str, Any], **more: Any) -> list[dict[str, Any]]:
    usual = {"map": RANDOM_MAP, "track": None, "noise_scale": 1.0, "shield": True}
    return share * [{**usual, "reward": view_reward, "scenario": scenario, "vary": vary, **more}]


_SMALL_SHARES = [
    *_envs(3, "unicycle", _ROBOTS),
    *_envs(1, "unicycle", _FAULTY),
    *_envs(1, "linear", _USUAL_MOTIONS),
    *_envs(1, "indoor", _USUAL_MOTIONS),
]
_LARGE_BATCHES = {"envs": 960, "batch_size": 3840, "n_epochs": 2}
_GENERAL = Mix(
    envs=[
        *_envs(5, "unicycle", _EVASIVE),
        # Hairpins have envs of their own. Their episodes are short at first, so as one choice among
        # others they would get hardly any of the steps.
        *_envs(4, "unicycle", _HAIRPIN, reward=standoff_reward),
        *_SMALL_SHARES,
    ],
    settings={
        "ppo": {"steps": 75_000_000, "hidden": (192, 192)} | _LARGE_BATCHES,
        "sac": {"steps": 5_000_000},
    },
    # The evader takes longest to learn.
    arguments={
        "ppo": {"warm_up": WarmUp([*_envs(4, "unicycle", _EVASIVE), *_SMALL_SHARES], 2 / 3)}
    },
)
_LEARNED = {"target.motion": ["learned"], "noise_scale": (0.5, 2.0)}
_HARDENED = Mix(
    envs=[
        *_envs(3, "unicycle", _LEARNED, reward=search_reward),
        *_envs(2, "unicycle", _HAIRPIN, reward=standoff_reward),
        # Short episodes teach it to leave room for a hairpin until it can tell the kinds apart.
        *_envs(2, "unicycle", _HAIRPIN | {"steps": [50]}, reward=standoff_reward),
        *_envs(6, "unicycle", _EVASIVE, reward=survival_reward),
        *_envs(2, "unicycle", _ROBOTS, reward=survival_reward),
        *_envs(1, "unicycle", _FAULTY),
    ],
    settings={"ppo": _LARGE_BATCHES | {"steps": 40_000_000, "envs": 1440, "learning_rate": 3e-4}},
    arguments={algorithm: {"start": "hardened"} for algorithm in RECIPES},
)
_PERSON = Mix(
    envs=[
        *_envs(3, "person", _SERVICE_ROBOTS, reward=following_reward, people=0),
        *_envs(1, "person", _SERVICE_ROBOTS, reward=following_reward, people=8),
    ],
    settings={
        "ppo": {"steps": 8_000_000, "envs": 128, "n_steps": 64, "batch_size": 1024, "n_epochs": 4},
        "sac": {"steps": 2_000_000, "envs": 64, "gradient_steps": 4, "gamma": 0.98},
    },
    arguments={},
)


def _among(
    share: int, scenario: str, people: list[int], maps: list[str], **more: Any
) -> list[dict[str, Any]]:
    drawn = {key: each for key, each in _SERVICE_ROBOTS.items() if key != "scanner.beams"}
    vary = drawn | {"people": people, "map_knowledge": maps}
    return _envs(share, scenario, vary, reward=crowd_reward, **more)


_ANY_MAP, _CROWDS = ["full", "full", "partial", "none"], [15, 20, 20, 25, 35]
_IDEAL = [
    *_among(3, "person", _CROWDS, ["full"], perception="ideal"),
    *_among(1, "person", [0, 0, 4], ["full"], perception="ideal"),
]
_CROWD = Mix(
    envs=[
        *_among(5, "person", _CROWDS, _ANY_MAP),
        *_among(2, "person", [0, 0, 4], _ANY_MAP),
        *_among(1, "person-rough", [0, 5, 10], ["none"]),
    ],
    settings={
        "ppo": {
            "steps": 3_600_000,
            "learning_rate": 5e-4,
            "envs": 128,
            "batch_size": 1024,
            "n_epochs": 3,
            "gae_lambda": 0.8,
            "ent_coef": 0.002,
        },
        "sac": {"steps": 500_000, "envs": 64, "gradient_steps": 4, "gamma": 0.98},
    },
    arguments={
        # It is scored in the task that it is compared on.
        "recurrent": {
            "warm_up": WarmUp(_IDEAL, 1 / 6),
            "features": 3,
            "evaluation": _envs(1, "person", {}, reward=crowd_reward, people=20),
        },
        # Without guidance, these two do not learn to take doors within their steps.
        "ppo": {"warm_up": WarmUp(_IDEAL, 1 / 6), "features": 3, "guidance": 0.5},
        "sac": {"warm_up": WarmUp(_IDEAL, 0.4), "features": 3, "guidance": 0.5},
    },
)
_MIXES = {"general": _GENERAL, "hardened": _HARDENED, "person": _PERSON, "crowd": _CROWD}
