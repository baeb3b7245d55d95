"""The training run behind `trackenv train`."""

import dataclasses
import importlib.metadata
import json
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

# isort: off
from trackenv.envs.sb3 import TrackingVecEnv  # First, because it explains a missing extra.

# isort: on
import torch
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.callbacks import BaseCallback

from trackenv._version import VERSION
from trackenv.arrays import check_count
from trackenv.control.domain import domain_of
from trackenv.envs.vector import TargetTrackingVectorEnv
from trackenv.envs.wrappers import FlatVectorObservation
from trackenv.errors import FileError, unknown_name
from trackenv.evaluation.manifest import task_digest
from trackenv.files import PathLike, as_path
from trackenv.formats.policy import save_policy
from trackenv.progress import Advance, progress_bar
from trackenv.simulation.task import Task, make_task
from trackenv.training.checkpoint import restore_checkpoint, save_checkpoint
from trackenv.training.curve import Curve, curve_point, write_curve
from trackenv.training.models import build_model, export_policy
from trackenv.training.recipes import RECIPES

_CURVE_POINTS = 200
_SAVE_EVERY = 20.0  # [s]
_REFILL = 20_000  # steps that SAC gathers after resuming, before it learns again


def train(
    algorithm: str,
    out: PathLike,
    envs: Sequence[dict[str, Any]],
    steps: int | None = None,
    seed: int = 0,
    threads: int = 1,
) -> PPO | SAC:
    """Train on a `mixture` of envs until `steps` in all, from `out`'s checkpoint if it has one."""
    if algorithm not in RECIPES:
        raise unknown_name("algorithm", algorithm, RECIPES)
    check_count("steps", steps, 1, 10**15)
    check_count("seed", seed, 0, 2**31)
    check_count("threads", threads, 1, 1024)
    recipe, path, checkpoint = RECIPES[algorithm], as_path(out), as_path(f"{out}.checkpoint")
    if path.is_file() and path.stat().st_size and not checkpoint.exists():
        raise FileError(f"{path} exists, with no checkpoint to go on from; choose another file")
    steps, tasks = steps or recipe.steps, [make_task(**arguments) for arguments in envs]

    torch.set_num_threads(threads)
    size = max(recipe.envs // len(tasks), 1)
    parts = [TargetTrackingVectorEnv(size, task, threads=threads) for task in tasks]
    model = build_model(algorithm, TrackingVecEnv(*map(FlatVectorObservation, parts)), seed)
    identity = json.dumps([algorithm, seed, recipe.hidden, [*map(task_digest, tasks)]])
    curve = restore_checkpoint(checkpoint, model, identity) if checkpoint.exists() else []
    # Far from the seeds of any benchmark, and new after each resumption.
    model.env.seed(2**40 + seed * 2**32 + model.num_timesteps)  # type: ignore[union-attr]
    fits = [
        dict(each) for each in dict.fromkeys(tuple(domain_of(t.scenario).items()) for t in tasks)
    ]

    def save() -> None:
        record = _record(algorithm, model.num_timesteps, seed, tasks, envs)
        save_checkpoint(checkpoint, model, identity, curve)
        save_policy(export_policy(model, fits, record), path)
        if curve:
            write_curve(curve, path)

    save()  # A path that cannot be written fails now.
    with progress_bar("steps", steps, model.num_timesteps) as advance:
        try:
            if model.num_timesteps < steps:
                monitor = _Monitor(curve, steps / _CURVE_POINTS, save, advance)
                model.learn(steps - model.num_timesteps, monitor, None, reset_num_timesteps=False)  # type: ignore[arg-type]
        except KeyboardInterrupt:
            save()
            raise
    save()
    return model


def _record(
    algorithm: str, steps: int, seed: int, tasks: Sequence[Task], envs: Sequence[dict[str, Any]]
) -> dict[str, Any]:
    return {
        "algorithm": algorithm,
        "steps": steps,
        "seed": seed,
        "recipe": RECIPES[algorithm]._asdict(),
        "envs": [
            {
                "noise_scale": arguments["noise_scale"],
                "track": arguments["track"] and Path(str(arguments["track"])).name,
                "scenario": dataclasses.asdict(task.scenario),
            }
            for task, arguments in zip(tasks, envs, strict=True)
        ],
        "versions": {"trackenv": VERSION}
        | {name: importlib.metadata.version(name) for name in ("stable-baselines3", "torch")},
    }


class _Monitor(BaseCallback):
    """Extends the curve, moves the progress bar, and saves now and then."""

    def __init__(
        self, curve: Curve, spacing: float, save: Callable[[], None], advance: Advance
    ) -> None:
        super().__init__()
        self._curve, self._spacing, self._save, self._advance = curve, spacing, save, advance
        self._ended: list[dict[str, Any]] = []
        self._saved = time.monotonic()
        self._began = self._saved - (curve[-1]["seconds"] if curve else 0.0)

    def _on_training_start(self) -> None:
        self._resumed_at = self.model.num_timesteps

    def _on_step(self) -> bool:
        infos, curve, steps = self.locals["infos"], self._curve, self.num_timesteps
        self._ended += [infos[i] for i in self.locals["dones"].nonzero()[0]]
        if len(self._ended) >= 20 and steps >= self._spacing + (curve[-1]["steps"] if curve else 0):
            curve.append(curve_point(steps, time.monotonic() - self._began, self._ended))
            self._ended = []
        if isinstance(self.model, SAC) and self._resumed_at:
            # A checkpoint leaves out the replay buffer, which is hundreds of times its size.
            refilled = steps - self._resumed_at > _REFILL
            self.model.gradient_steps = RECIPES["sac"].options["gradient_steps"] * refilled
        if time.monotonic() - self._saved > _SAVE_EVERY:
            self._save()
            self._saved = time.monotonic()
        remark = "return {return:.0f}, success {success:.0%}".format(**curve[-1]) if curve else ""
        self._advance(len(infos), remark)
        return True
