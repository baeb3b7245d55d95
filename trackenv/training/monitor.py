"""What goes on beside learning: evaluations, the best policy so far, the log, and saving."""

import dataclasses
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import msgspec
import numpy as np
import torch

from trackenv.envs.wrappers import FlatVectorObservation
from trackenv.errors import missing_extra
from trackenv.files import writing
from trackenv.formats.networks import Policy
from trackenv.formats.policy import save_policy
from trackenv.progress import progress_bar
from trackenv.training.checkpoint import write_checkpoint
from trackenv.training.evaluation import Curve, evaluate, write_curve
from trackenv.training.recipes import diverged

try:
    from torch.utils.tensorboard import SummaryWriter
except ImportError:
    raise missing_extra("training", "rl") from None

_SAVE_EVERY = 20.0  # [s]
_LOG_POINTS = 200
_HARM_WEIGHT = 3.0  # wins that make up for driving into someone
# stable-baselines3's names, so that a run lies beside the user's own in TensorBoard
_TAGS = {
    "return": "eval/mean_reward",
    "length": "eval/mean_ep_length",
    "success": "eval/success_rate",
}


class Learner(Protocol):
    @property
    def model(self) -> Any: ...

    @property
    def steps(self) -> int: ...

    def state(self) -> dict[str, Any]:
        """For a checkpoint."""

    def restore(self, content: Mapping[str, Any]) -> None: ...

    def export(self) -> Policy: ...

    def learn(
        self, steps: int, total: int, seed: int, report: Callable[[dict[str, float]], None]
    ) -> None:
        """Until `steps`, of a run of `total`, on episodes from `seed`. It reports what to log."""


class Evaluation(NamedTuple):
    envs: Sequence[FlatVectorObservation]
    spacing: float  # [steps]


class Description(NamedTuple):
    """Of a run."""

    identity: str  # what must be the same for it to resume
    fits: list[Any]
    provenance: dict[str, Any]


def checkpoint_of(path: Path) -> Path:
    return Path(f"{path}.checkpoint")


class Monitor:
    """The file at `path` has the policy that scored best, or the latest before any evaluation."""

    def __init__(
        self, learner: Learner, path: Path, description: Description, evaluation: Evaluation
    ) -> None:
        self._learner, self._path, self._description = learner, path, description
        self._evaluation = evaluation
        self.curve: Curve = []
        self.best: dict[str, Any] | None = None  # its point of the curve, and its weights

    def run(self, steps: int, total: int, seed: int) -> None:
        learner, curve = self._learner, self.curve
        self._planned = steps
        self.save()  # A path that cannot be written fails now.
        folder = Path(f"{self._path}.tensorboard")
        with writing(folder):  # It drops what a killed run logged after its last checkpoint.
            self._writer = SummaryWriter(folder, purge_step=learner.steps + 1)
        self._began = time.monotonic() - (curve[-1]["seconds"] if curve else 0.0)
        self._shown = self._logged = learner.steps
        self._log_spacing = total / _LOG_POINTS
        with self._writer, progress_bar("steps", steps, learner.steps) as self._advance:
            try:
                if learner.steps < steps:
                    learner.learn(steps, total, seed, self._report)
                    self._evaluate_if(not curve or curve[-1]["steps"] < learner.steps)
            except KeyboardInterrupt:
                self.save()
                raise
        self.save()

    def save(self) -> None:
        policy, steps, best = self._latest(), self._learner.steps, self.best
        identity, fits, provenance = self._description
        run = {"identity": identity, "steps": steps, "curve": self.curve, "best": best}
        write_checkpoint(checkpoint_of(self._path), run | self._learner.state())
        training = provenance | {"steps": steps, "planned_steps": self._planned}
        training |= {"best": best["point"], "curve": self.curve} if best else {}
        header = msgspec.structs.replace(policy.header, fits=fits, training=training)
        if best:
            mean, std, *arrays = (each.numpy() for each in best["arrays"])
            layers = list(zip(arrays[::2], arrays[1::2], strict=True))
            policy = dataclasses.replace(policy, mean=mean, std=std, layers=layers)
        save_policy(dataclasses.replace(policy, header=header), self._path)
        if self.curve:
            write_curve(self.curve, self._path)
        self._saved = time.monotonic()

    def _report(self, scalars: dict[str, float]) -> None:
        steps, curve, spacing = self._learner.steps, self.curve, self._evaluation.spacing
        if not np.isfinite(scalars.get("train/value_loss", 0.0)):
            raise diverged(steps)
        if scalars and steps >= self._logged + self._log_spacing:
            self._log(steps, scalars)
            self._logged = steps
        self._evaluate_if(steps // spacing > (curve[-1]["steps"] if curve else 0) // spacing)
        if time.monotonic() - self._saved > _SAVE_EVERY:
            self.save()
        remark = "return {return:.0f}, success {success:.0%}".format(**curve[-1]) if curve else ""
        amount, self._shown = steps - self._shown, steps
        self._advance(amount, remark)

    def _evaluate_if(self, due: bool) -> None:
        if not due:
            return
        policy, steps = self._latest(), self._learner.steps
        scores = evaluate(policy, self._evaluation.envs)
        point = {"steps": steps, "seconds": round(time.monotonic() - self._began, 1)} | scores
        self.curve.append(point)
        self._log(steps, {tag: point[key] for key, tag in _TAGS.items()})
        rival = self.best["point"] if self.best else None
        # A longer run plays more episodes, so its scores do not compare with a shorter one's.
        if not rival or rival["episodes"] != point["episodes"] or _rank(point) >= _rank(rival):
            self.best = {"point": point, "arrays": [*map(torch.from_numpy, policy.arrays())]}

    def _log(self, steps: int, scalars: Mapping[str, float]) -> None:
        with writing(self._writer.log_dir):
            for tag, value in scalars.items():
                self._writer.add_scalar(tag, float(value), steps)
            self._writer.flush()

    def _latest(self) -> Policy:
        policy = self._learner.export()
        if not all(np.isfinite(each).all() for each in policy.arrays()):
            raise diverged(self._learner.steps)
        return policy


def _rank(point: Mapping[str, float]) -> tuple[float, float]:
    return point["success"] - _HARM_WEIGHT * point["person"], point["return"]
