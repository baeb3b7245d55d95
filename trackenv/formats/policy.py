"""Policy files: a NumPy archive of weights and a JSON header. Nothing in one can run as code."""

import io
import json
import zipfile
from typing import Any

import msgspec
import numpy as np

from trackenv.errors import FormatError, ParameterError
from trackenv.files import PathLike, as_path, atomic_path, read_bytes
from trackenv.formats.networks import (
    AveragingHeader,
    AveragingPolicy,
    EvaderHeader,
    RecurrentHeader,
    RecurrentPolicy,
)
from trackenv.formats.networks import Header as Header
from trackenv.formats.networks import Policy as Policy
from trackenv.formats.networks import Weights as Weights

VERSION = 3  # 2 added `shield`, and ranges in `fits`. 3 adds `network`.
OPENING = ".opening"  # before the suffix, in the name of a run's first stage
POOL = ".pool"  # after it, in the name of the folder of a run's earlier rounds

_HEADERS: dict[str | None, type[Header]] = {
    None: Header,
    "recurrent": RecurrentHeader,
    "averaging": AveragingHeader,
    "evader": EvaderHeader,
}
_MOST_BYTES = 100_000_000  # unpacked


def policy_class(kind: type[Header]) -> type[Policy]:
    return {RecurrentHeader: RecurrentPolicy, AveragingHeader: AveragingPolicy}.get(kind, Policy)


def is_unfinished(policy: Policy) -> bool:
    """Whether `train` saved it on the way, and has not got to the end since."""
    training = policy.header.training
    if "planned_steps" in training:
        return bool(training["steps"] < training["planned_steps"])
    # Version 0.2.0 kept no plan, but it ended each run with an evaluation.
    evaluated = [point["steps"] for point in training.get("curve", [])]
    is_known = training.get("versions", {}).get("trackenv") == "0.2.0"
    return is_known and training.get("steps") not in evaluated


def save_policy(policy: Policy, path: PathLike) -> None:
    arrays: dict[str, Any] = {"mean": policy.mean, "std": policy.std}
    arrays["header"] = np.frombuffer(msgspec.json.encode(policy.header), np.uint8)
    for i, (matrix, bias) in enumerate(policy.layers):
        arrays[f"matrix{i}"], arrays[f"bias{i}"] = matrix, bias
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, **arrays)


def load_policy(path: PathLike) -> Policy:
    data = read_bytes(as_path(path))
    try:
        return _parse(_unpack(data))
    except ParameterError as error:
        raise FormatError(f"{path}: {error}") from None
    except Exception as error:  # zipfile, zlib and numpy each have errors of their own.
        reason = f"it has no {error}" if isinstance(error, KeyError) else error
        raise FormatError(f"{path} is damaged, or is not a trackenv policy: {reason}") from None


def _unpack(data: bytes) -> dict[str, np.ndarray]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "policy.pth" in archive.namelist():
            raise ParameterError(
                "it is a stable-baselines3 file, which can run code; "
                "load it yourself, and pass the model to make_agent"
            )
        if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
            raise ParameterError(f"it unpacks to more than {_MOST_BYTES // 10**6} MB")
        # Reading each member whole has zipfile verify its checksum.
        members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
    return {name: np.load(io.BytesIO(raw), allow_pickle=False) for name, raw in members.items()}


def _parse(arrays: dict[str, np.ndarray]) -> Policy:
    fields = json.loads(arrays["header"].tobytes())
    if fields["version"] not in range(1, VERSION + 1):
        raise ParameterError(
            f"it has version {fields['version']!r}; this trackenv reads 1 to {VERSION}"
        )
    if (network := fields.get("network")) not in _HEADERS:
        raise ParameterError(f"it holds a network of an unknown kind, {network!r}")
    header = msgspec.convert(fields, _HEADERS[network])
    mean, std = arrays["mean"], arrays["std"]
    count = max(sum(name.startswith(("matrix", "bias")) for name in arrays) + 1, 2) // 2
    layers = [(arrays[f"matrix{i}"], arrays[f"bias{i}"]) for i in range(count)]
    if any(bias.ndim != 1 or matrix.shape[:-1] != bias.shape for matrix, bias in layers):
        raise ParameterError("its layers do not fit each other")
    policy = policy_class(type(header))(header, mean, std, layers)
    if not all(array.dtype.kind == "f" and np.isfinite(array).all() for array in policy.arrays()):
        raise ParameterError("its weights are not all finite numbers")
    if mean.ndim != 1 or std.shape != mean.shape or not (std > 0).all():
        raise ParameterError("its normalisation has the wrong form")
    if not policy.is_consistent():
        raise ParameterError("its layers do not fit each other, its input or its output")
    return policy
