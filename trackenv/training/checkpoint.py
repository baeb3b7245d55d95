"""Checkpoints, which hold tensors and plain values only."""

import io
from pathlib import Path
from typing import Any

import torch

from trackenv.errors import FileError, FormatError
from trackenv.files import read_bytes, write_bytes

VERSION = 2  # It adds `best`, and its curve is of fixed episodes.


class OtherRunError(FileError):
    """A sound checkpoint, of a run with other settings."""


def write_checkpoint(path: Path, content: dict[str, Any]) -> None:
    data = io.BytesIO()  # torch turns a full disk into an error that does not say so.
    torch.save({"version": VERSION, **content}, data)
    write_bytes(path, data.getvalue())


def read_checkpoint(path: Path, identity: str | None) -> dict[str, Any]:
    """That of this run, or of any."""
    data, advice = read_bytes(path), "choose another file, or delete it"
    try:
        content: dict[str, Any] = torch.load(io.BytesIO(data), weights_only=True)
        version, owner = content["version"], content["identity"]
    except Exception:  # torch has no one error for a damaged file.
        raise FormatError(f"{path} is damaged, or is not a checkpoint; {advice}") from None
    if version not in range(1, VERSION + 1):
        raise FormatError(f"{path} has version {version!r}; this trackenv reads 1 to {VERSION}")
    if identity not in (None, owner):
        raise OtherRunError(f"{path} belongs to a training run with other settings; {advice}")
    return content
