"""The training run behind `trackenv train`."""

import dataclasses
import importlib.metadata
import itertools
import json
import math
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from trackenv.control.features import version_for
from trackenv.simulation.vary import json_safe
from trackenv.training.mixture import Pretraining

# isort: off
from trackenv.envs.sb3 import TrackingVecEnv  # First, because it explains a missing extra.

# isort: on
import torch
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.callbacks import BaseCallback

from trackenv._version import VERSION
from trackenv.arrays import check_count
from trackenv.control.domain import domain_in_seconds, domain_of, span_of_domains
from trackenv.envs.vector import TargetTrackingVectorEnv
from trackenv.envs.wrappers import FlatVectorObservation
from trackenv.errors import FileError, ParameterError
from trackenv.evaluation.runs.manifest import task_digest
from trackenv.files import PathLike, as_path, sole_writer
from trackenv.formats.policy import save_policy
from trackenv.progress import Advance, progress_bar
from trackenv.simulation.task import Task, make_task
from trackenv.training.checkpoint import restore_checkpoint, save_checkpoint
from trackenv.training.curve import Curve, curve_point, write_curve
from trackenv.training.hyperparameters import recipe_with
from trackenv.training.models import build_model, export_policy
from trackenv.training.recipes import RECIPES, Recipe
from trackenv.training.tensorboard_log import TensorBoardLog

_ENV_ONLY = ("vary", "reward")  # arguments that are no part of a task
_CURVE_POINTS = 200
_SAVE_EVERY = 20.0  # [s]
# stable-baselines3's names, so that a run lies beside the user's own in TensorBoard
_TAGS = {
    "return": "rollout/ep_rew_mean",
    "length": "rollout/ep_len_mean",
    "success": "rollout/success_rate",
}
_REFILL_STEPS = 20_000  # that SAC adds to its replay buffer after resuming, before it learns again


def train(
    algorithm: str,
    out: PathLike,
    envs: Sequence[dict[str, Any]],
    steps: int | None = None,
    seed: int = 0,
    threads: int = 1,
    settings: Mapping[str, Any] | None = None,
    opening: Pretraining | None = None,
) -> PPO | SAC:
    """Train on a `mixture` of envs until `steps` in all, from `out`'s checkpoint if it has one.

    `settings` change the recipe's hyperparameters. `opening` is a pretraining run, saved beside
    `out`, which takes its share of `steps` first.
    """
    recipe, path = recipe_with(algorithm, settings or {}), as_path(out)
    check_count("steps", steps, 1, 10**15)
    check_count("seed", seed, 0, 2**31)
    check_count("threads", threads, 1, 1024)
    with sole_writer(path, f"another training run is writing {path}"):
        steps, checkpoint = steps or recipe.steps, _checkpoint_of(path)
        if path.is_file() and path.stat().st_size and not checkpoint.exists():
            raise FileError(f"{path} exists, with no checkpoint to go on from; choose another file")
        run, start = _Run(algorithm, recipe, seed, threads), checkpoint
        if opening and not checkpoint.exists():
            first = path.with_suffix(f".opening{path.suffix}")
            start = _checkpoint_of(first)
            _train(run, first, opening.envs, math.ceil(opening.share * steps), start)
        return _train(run, path, envs, steps, start)


class _Run(NamedTuple):
    algorithm: str
    recipe: Recipe
    seed: int
    threads: int


def _checkpoint_of(path: Path) -> Path:
    return Path(f"{path}.checkpoint")


def _train(
    run: _Run, path: Path, envs: Sequence[dict[str, Any]], steps: int, start: Path
) -> PPO | SAC:
    """From the checkpoint at `start`, if there is one."""
    (algorithm, recipe, seed, threads), checkpoint = run, _checkpoint_of(path)
    tasks = [make_task(**{k: v for k, v in each.items() if k not in _ENV_ONLY}) for each in envs]
    varies = [each.get("vary") for each in envs]
    shield = all(task.scenario.is_shielded for task in tasks)
    version = 2 if shield or any(varies) else version_for(tasks[0].scenario, None)

    torch.set_num_threads(threads)
    parts = _vector_envs(envs, max(recipe.envs // len(tasks), 1), threads)
    flat = [FlatVectorObservation(part, version) for part in parts]
    model = build_model(algorithm, TrackingVecEnv(*flat), seed, recipe)
    # The tuned values are left out, so that retuning them leaves old runs resumable.
    changed = [] if recipe == RECIPES[algorithm] else [recipe._asdict()]
    described = [algorithm, seed, recipe.hidden, [*map(task_digest, tasks)], *changed]
    described += [[vary and json_safe(vary) for vary in varies]] if any(varies) else []
    identity = json.dumps(described, sort_keys=True)
    owner = identity if start == checkpoint else None
    curve = restore_checkpoint(start, model, owner) if start.exists() else []
    # Far from the seeds of any benchmark, and new after each resumption.
    model.env.seed(2**40 + seed * 2**32 + model.num_timesteps)  # type: ignore[union-attr]
    fits = _trained_domains(parts, version)

    def save() -> None:
        if not all(weights.isfinite().all() for weights in model.policy.parameters()):
            raise _diverged(model)
        provenance = _provenance(algorithm, recipe, model.num_timesteps, seed, tasks, envs)
        save_checkpoint(checkpoint, model, identity, curve)
        save_policy(export_policy(model, fits, provenance, version, shield), path)
        if curve:
            write_curve(curve, path)

    save()  # A path that cannot be written fails now.
    log = TensorBoardLog(Path(f"{path}.tensorboard"), model.num_timesteps)
    with progress_bar("steps", steps, model.num_timesteps) as advance:
        try:
            if model.num_timesteps < steps:
                monitor = _TrainingCallback(curve, steps / _CURVE_POINTS, save, advance, log)
                model.learn(steps - model.num_timesteps, monitor, None, reset_num_timesteps=False)  # type: ignore[arg-type]
        except KeyboardInterrupt:
            save()
            raise
        except ValueError as error:
            if "of distribution" not in str(error):  # torch's check of a mean or a deviation
                raise
            raise _diverged(model) from None
    save()
    return model


def _vector_envs(
    envs: Sequence[dict[str, Any]], size: int, threads: int
) -> list[TargetTrackingVectorEnv]:
    """`size` of each. Equal ones in a row are one larger env, which is faster."""
    return [
        TargetTrackingVectorEnv(
            size * len(list(equal)), threads=threads, numeric_info=True, **arguments
        )
        for arguments, equal in itertools.groupby(envs)
    ]


def _trained_domains(parts: Sequence[TargetTrackingVectorEnv], version: int) -> list[Any]:
    if version == 1:
        distinct = dict.fromkeys(tuple(domain_of(part.scenario).items()) for part in parts)
        return [dict(each) for each in distinct]
    return [
        fit
        for part in parts
        for fit in span_of_domains([domain_in_seconds(each) for each in part.extreme_scenarios()])
    ]


def _diverged(model: PPO | SAC) -> ParameterError:
    return ParameterError(f"training diverged by step {model.num_timesteps}; lower learning_rate")


def _provenance(
    algorithm: str,
    recipe: Recipe,
    steps: int,
    seed: int,
    tasks: Sequence[Task],
    envs: Sequence[dict[str, Any]],
) -> dict[str, Any]:
    return {
        "algorithm": algorithm,
        "steps": steps,
        "seed": seed,
        "recipe": recipe._asdict(),
        "envs": [
            {
                "noise_scale": arguments["noise_scale"],
                "track": arguments["track"] and Path(str(arguments["track"])).name,
                "vary": arguments.get("vary") and json_safe(arguments["vary"]),
                "scenario": dataclasses.asdict(task.scenario),
            }
            for task, arguments in zip(tasks, envs, strict=True)
        ],
        "versions": {"trackenv": VERSION}
        | {name: importlib.metadata.version(name) for name in ("stable-baselines3", "torch")},
    }


class _TrainingCallback(BaseCallback):
    """Extends the curve and the log, moves the progress bar, and saves now and then."""

    def __init__(
        self,
        curve: Curve,
        spacing: float,
        save: Callable[[], None],
        advance: Advance,
        log: TensorBoardLog,
    ) -> None:
        super().__init__()
        self._curve, self._spacing, self._save, self._advance = curve, spacing, save, advance
        self._log = log
        self._ended: list[dict[str, Any]] = []
        self._saved = time.monotonic()
        self._began = self._saved - (curve[-1]["seconds"] if curve else 0.0)

    def _on_training_start(self) -> None:
        self._resumed_at = self.model.num_timesteps
        self._gradient_steps = getattr(self.model, "gradient_steps", 0)

    def _on_step(self) -> bool:
        infos, curve, steps = self.locals["infos"], self._curve, self.num_timesteps
        self._ended += [infos[i] for i in self.locals["dones"].nonzero()[0]]
        if len(self._ended) >= 20 and steps >= self._spacing + (curve[-1]["steps"] if curve else 0):
            curve.append(curve_point(steps, time.monotonic() - self._began, self._ended))
            self._ended = []
            episodes = {tag: curve[-1][key] for key, tag in _TAGS.items()}
            self._log.add(steps, episodes | self.logger.name_to_value)
        if isinstance(self.model, SAC) and self._resumed_at:
            # A checkpoint leaves out the replay buffer, which is hundreds of times its size.
            refilled = steps - self._resumed_at > _REFILL_STEPS
            self.model.gradient_steps = self._gradient_steps * refilled
        if time.monotonic() - self._saved > _SAVE_EVERY:
            self._save()
            self._saved = time.monotonic()
        remark = "return {return:.0f}, success {success:.0%}".format(**curve[-1]) if curve else ""
        self._advance(len(infos), remark)
        return True
