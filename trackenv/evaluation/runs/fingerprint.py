"""A digest of the code and the values that an object holds, the same in every process.

Objects are taken apart as pickle would, but a pickle's bytes will not do: they hold addresses, and
name a class or a function without its code.
"""

import contextlib
import copyreg
import dataclasses
import dis
import functools
import hashlib
import inspect
import io
import logging
import os
import pickle
import random
import re
import sys
import threading
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

from trackenv.evaluation.origin import is_shipped, is_users, source_file
from trackenv.geometry.map import Map
from trackenv.geometry.track import Track
from trackenv.scenario.parameters import Scenario
from trackenv.scenario.settings import Settings

_WEIGHTS = re.compile(
    r"\.(ckpt|h5|joblib|keras|np[yz]|onnx|pickle|pkl|pth?|safetensors|zip)$", re.I
)
_READS = ("LOAD_GLOBAL", "LOAD_NAME")

# The settings that count at any value. One that was added since counts only where it is not at its
# default, so that older runs resume. So this table never grows.
_ALWAYS = {
    "": "time_step steps max_lost_steps map robot sensor target filter reward scanner crowd "
    "odometry furniture people map_knowledge random_map region shield search_time follow safety "
    "perception",
    "robot.": "max_speed max_acceleration max_braking max_turn_rate radius noise start "
    "max_reverse_speed max_turn_acceleration command_delay position_error heading_error",
    "sensor.": "kind min_range max_range angle noise miss_probability false_probability delay "
    "delay_jitter likeness",
    "target.": "model max_speed motion motion_scale noise route start radius",
    "filter.": "target_noise robot_noise sensor_noise initial_variance initial_error "
    "control_estimator speed_gain turn_gain",
    "reward.": "kind in_view failure_cost contact_cost closeness_cost jerk_cost",
    "scanner.": "beams angle max_range error delay legs cell min_range matching origin spin_rate "
    "dropout dropout_width",
    "crowd.": "radius max_speed heedless in_groups standing",
    "odometry.": "distance_error turn_error veer",
    "furniture.": "pillars bins chairs tables lookalikes lookalike_rate",
    "follow.": "distance bearing on_loss",
}

# These say nothing of how an agent acts. Generators are to be seeded by `reset`.
_NO_VALUES = (
    io.IOBase,
    logging.Logger,
    np.random.Generator,
    np.random.RandomState,
    random.Random,
    type(threading.Lock()),
    type(threading.RLock()),
    types.GetSetDescriptorType,
    types.MemberDescriptorType,
)


class UnreadableValue(Exception):
    """A value that cannot be read. The message names its kind."""


class Fingerprint:
    """Call it on any value.

    Attributes:
        holds_weights: Whether any value so far held an array, a tensor or a file of weights.
    """

    def __init__(self) -> None:
        self.holds_weights = False
        self._seen: dict[int, tuple[object, bytes]] = {}  # Kept alive, so that no id is reused.

    def __call__(self, value: object) -> str:
        try:
            return self._digest(value).hex()[:16]
        except RecursionError:
            raise UnreadableValue("very deep structure") from None

    def _digest(self, value: Any) -> bytes:
        if value is None or type(value) in (bool, int, float, complex, type(...)):
            return hashlib.sha256(repr(value).encode()).digest()
        if id(value) not in self._seen:
            self._seen[id(value)] = value, b"a cycle"
            digest = hashlib.sha256(type(value).__qualname__.encode())
            try:
                for part in self._parts(value):
                    digest.update(part if isinstance(part, memoryview) else self._digest(part))
            except (UnreadableValue, RecursionError):
                raise
            except Exception:  # An object may refuse to be taken apart with any error.
                raise UnreadableValue(type(value).__qualname__) from None
            self._seen[id(value)] = value, digest.digest()
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> Iterator[Any]:
        """What `value` consists of: other values, and raw bytes as a memoryview."""
        kind = type(value)
        if kind in (bytes, bytearray, memoryview):
            yield memoryview(bytes(value))
        elif kind is str or isinstance(value, os.PathLike):
            yield from self._text(os.fsdecode(value))
        elif kind in (list, tuple):
            yield from value
        elif kind in (dict, types.MappingProxyType):
            yield from value.items()
        elif kind in (set, frozenset):
            yield from sorted(map(self._digest, value))
        elif isinstance(value, np.ndarray):
            self.holds_weights = True
            yield str(value.dtype), value.shape
            yield value.tolist() if value.dtype.hasobject else memoryview(value.tobytes())
        elif isinstance(value, Settings | Map | Track):
            yield from _task_parts(value)
        elif not isinstance(value, _NO_VALUES):
            yield from _code_parts(value) or _library_parts(value) or _pickled_parts(value)

    def _text(self, text: str) -> Iterator[Any]:
        """A file of weights counts by content, since an agent may read it at any time."""
        if _WEIGHTS.search(text) and (digest := _file_digest(text)):
            self.holds_weights = True
            yield digest
        else:
            yield memoryview(text.encode(errors="backslashreplace"))


def _task_parts(value: Settings | Map | Track) -> list[Any]:
    """Nearly every agent holds some of these, so their parts stay the same in every release."""
    if isinstance(value, Scenario):
        return [_settings_in(value) | {"map": None}]  # The map's file may move.
    if isinstance(value, Map):
        make = functools.partial(Map, bounded=value.bounded, geo_origin=value.geo_origin)
        return [make, (tuple(value.bounds), value.obstacles)]
    values = _settings_in(value) if isinstance(value, Settings) else vars(value)
    return [vars(copyreg)["__newobj__"], (type(value),), values, None, None]


def _settings_in(settings: Settings) -> dict[str, Any]:
    values = {}
    for field in dataclasses.fields(settings):
        value = getattr(settings, field.name)
        if field.name in _ALWAYS.get(settings._prefix, "").split() or value != field.default:
            values[field.name] = _settings_in(value) if isinstance(value, Settings) else value
    return values


def _code_parts(value: Any) -> list[Any] | None:
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if isinstance(value, staticmethod | classmethod | functools._lru_cache_wrapper):
        return [value.__wrapped__]
    if isinstance(value, types.ModuleType):
        return [value.__name__, _members(value) if is_users(value.__name__) else None]
    if not isinstance(value, type | types.FunctionType):
        return None
    module, parts = str(value.__module__), list[Any]([value.__qualname__])
    if isinstance(value, type) and is_users(module):
        return [*parts, value.__bases__, _members(value)]
    if isinstance(value, types.FunctionType):
        if is_users(module) or "<" in value.__code__.co_qualname:
            parts += [value.__defaults__, value.__kwdefaults__, list(_enclosed(value))]
        if is_users(module):
            return [*parts, value.__code__, vars(value), _globals(value)]
    return [*parts, None if is_shipped(module) else _file_digest(source_file(module))]


def _members(holder: type | types.ModuleType) -> list[tuple[str, Any]]:
    """All but what Python keeps there for itself."""
    return sorted(
        (name, member)
        for name, member in vars(holder).items()
        if inspect.isfunction(member) or not name.startswith(("__", "_abc_"))
    )


def _enclosed(function: types.FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # It has no value yet.
            yield cell.cell_contents


def _globals(function: types.FunctionType) -> list[tuple[str, Any]]:
    names, pending = set[str](), [function.__code__]
    while pending:
        code = pending.pop()
        names |= {op.argval for op in dis.get_instructions(code) if op.opname in _READS}
        pending += [inner for inner in code.co_consts if isinstance(inner, types.CodeType)]
    known = function.__globals__
    return [(name, known[name]) for name in sorted(names) if name in known and name[:2] != "__"]


def _library_parts(value: Any) -> list[Any] | None:
    """For objects whose pickles hold addresses or caches, or leave their values out."""
    if _is_a(value, "torch", "Tensor"):
        flat = value.detach().cpu().to_dense().contiguous().reshape(-1)
        return [str(value.dtype), tuple(value.shape), flat.view(sys.modules["torch"].uint8).numpy()]
    if _is_a(value, "torch", "Generator"):
        return [None]
    if _is_a(value, "torch.jit", "ScriptModule"):
        return [getattr(value, "code", None), dict(value.state_dict())]
    if _is_a(value, "numba.core.dispatcher", "Dispatcher"):
        return [value.py_func]
    if _is_a(value, "gymnasium.spaces", "Box"):
        return [value.low, value.high]
    if _is_a(value, "stable_baselines3.common.base_class", "BaseAlgorithm"):
        return [value.policy, value.get_vec_normalize_env()]
    if _is_a(value, "stable_baselines3.common.policies", "BaseModel"):
        spaces = value.observation_space, value.action_space
        return [type(value), repr(value), dict(value.state_dict()), spaces]
    if _is_a(value, "stable_baselines3.common.vec_env", "VecNormalize"):
        return [vars(value).get(name) for name in ("norm_obs", "obs_rms", "clip_obs", "epsilon")]
    return None


def _is_a(value: object, module: str, name: str) -> bool:
    """`isinstance` that imports nothing."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _pickled_parts(value: Any) -> list[Any]:
    reducer = copyreg.dispatch_table.get(type(value))
    reduced = reducer(value) if reducer else value.__reduce_ex__(pickle.DEFAULT_PROTOCOL)
    if isinstance(reduced, str):  # A global's name. A decorator's result keeps the function.
        return [reduced, getattr(value, "__wrapped__", None)]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _file_digest(path: str) -> bytes | None:
    try:
        with open(os.path.expanduser(path), "rb") as file:  # noqa: PTH111, PTH123
            return hashlib.file_digest(file, "sha256").digest()
    except (OSError, ValueError):
        return None
