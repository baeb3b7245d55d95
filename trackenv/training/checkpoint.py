"""Checkpoints, which hold tensors and plain values only."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO, SAC

from trackenv.errors import FileError, FormatError
from trackenv.files import read_bytes, write_bytes
from trackenv.training.curve import Curve
from trackenv.training.models import normaliser_of

VERSION = 1

_STATISTICS = [(a, b) for a in ("obs_rms", "ret_rms") for b in ("mean", "var", "count")]


def save_checkpoint(path: Path, model: PPO | SAC, identity: str, curve: Curve) -> None:
    normaliser = normaliser_of(model)
    content = {
        "version": VERSION,
        "identity": identity,
        "steps": model.num_timesteps,
        "curve": curve,
        "parameters": model.get_parameters(),
        "log_ent_coef": getattr(model, "log_ent_coef", None),
        "statistics": [
            np.asarray(getattr(getattr(normaliser, a), b)).tolist() for a, b in _STATISTICS
        ],
    }
    data = io.BytesIO()  # torch turns a full disk into an error that does not say so.
    torch.save(content, data)
    write_bytes(path, data.getvalue())


def restore_checkpoint(path: Path, model: PPO | SAC, identity: str | None) -> Curve:
    """Put the state of this run, or of any, into `model`, and return the learning curve so far."""
    data, advice = read_bytes(path), "choose another file, or delete it"
    try:
        content: dict[str, Any] = torch.load(io.BytesIO(data), weights_only=True)
        version, owner = content["version"], content["identity"]
    except Exception:  # torch has no one error for a damaged file.
        raise FormatError(f"{path} is damaged, or is not a checkpoint; {advice}") from None
    if version != VERSION:
        raise FormatError(f"{path} has version {version!r}; this trackenv reads {VERSION}")
    if identity not in (None, owner):
        raise FileError(f"{path} belongs to a training run with other settings; {advice}")
    model.set_parameters(content["parameters"])
    model.num_timesteps = content["steps"]
    if isinstance(model, SAC) and model.log_ent_coef is not None:
        model.log_ent_coef.data = content["log_ent_coef"].data
    for (a, b), value in zip(_STATISTICS, content["statistics"], strict=True):
        setattr(getattr(normaliser_of(model), a), b, np.array(value)[()])
    return list(content["curve"])
