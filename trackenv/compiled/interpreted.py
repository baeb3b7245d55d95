"""The decorators and intrinsics in plain Python, so that a debugger can see inside kernels."""

import ctypes
import functools
import threading
from collections.abc import Callable
from typing import Any, get_type_hints

import numpy as np

from trackenv.compiled.records import dtype_of

__all__ = [
    "address_of",
    "array_at",
    "call",
    "call_address",
    "entry",
    "fetch_add",
    "inlined",
    "kernel",
    "load",
    "prefetch",
    "scratch",
    "store",
    "view",
]

_thread, _counting = threading.local(), threading.Lock()
_entries: list[Callable[..., Any]] = []
_fields = functools.cache(get_type_hints)


class _Record:
    """One record, with fields as attributes. numpy's own would hide those such as `mean`."""

    _array: Any  # with no dimensions

    def __init__(self, array: Any) -> None:
        object.__setattr__(self, "_array", array)

    def __getattr__(self, name: str) -> Any:
        if name not in self._array.dtype.fields:
            raise AttributeError(name)
        return _wrapped(self._array[name])

    def __setattr__(self, name: str, value: Any) -> None:
        self._array[name] = _unwrapped(value)

    def __repr__(self) -> str:
        return str({name: getattr(self, name) for name in self._array.dtype.names})


class _Records:
    def __init__(self, array: Any) -> None:
        self._array = array

    def __getitem__(self, index: Any) -> Any:
        return _wrapped(self._array[index, ...])

    def __setitem__(self, index: Any, value: Any) -> None:
        self._array[index] = _unwrapped(value)

    def __len__(self) -> int:
        return len(self._array)

    @property
    def ctypes(self) -> Any:
        return self._array.ctypes


def _wrapped(value: Any) -> Any:
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_wrapped, value))
    if isinstance(value, np.void):
        value = np.asarray(value)
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype.names:
        return _Records(value) if value.ndim else _Record(value)
    # numpy's floats divide by zero as compiled code does.
    return value if value.ndim else value.item() if value.dtype == np.int64 else value[()]


def _unwrapped(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_unwrapped, value))
    return value._array if isinstance(value, _Record | _Records) else value


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def run(*arguments: Any) -> Any:
        if getattr(_thread, "inside", False):
            return function(*arguments)
        _thread.inside = True
        try:
            with np.errstate(all="ignore"):
                return function(*map(_wrapped, arguments))
        finally:
            _thread.inside = False

    return run


entry = inlined = kernel


def load(layout: Any, slot: Any) -> Any:
    return layout._make(
        load(kind, getattr(slot, name)) if issubclass(kind, tuple) else getattr(slot, name)
        for name, kind in _fields(layout).items()
    )


def store(slot: Any, value: Any) -> None:
    slot._array[()] = _unwrapped(value)


def scratch(layout: Any, length: int) -> Any:
    dtype = dtype_of(layout)
    # These bytes read as NaN or −1, which shows up a read of what was never written.
    return _wrapped(np.full(length * dtype.itemsize, 255, np.uint8).view(dtype))


def array_at(layout: Any, span: Any, base: int) -> Any:
    dtype = dtype_of(layout)
    memory = (ctypes.c_char * (span.length * dtype.itemsize)).from_address(base + span.address)
    return _wrapped(np.frombuffer(memory, dtype) if span.length else np.empty(0, dtype))


def view(layout: Any, memory: Any) -> Any:
    return _wrapped(np.ndarray((), dtype_of(layout), _unwrapped(memory)))


def address_of(function: Callable[..., Any], *examples: Any) -> int:
    if function not in _entries:
        _entries.append(function)
    return _entries.index(function) + 1


def call(address: int, result: type, arguments: tuple[Any, ...]) -> Any:
    return _entries[address - 1](*arguments)


def call_address(address: int) -> None:
    ctypes.CFUNCTYPE(None)(address)()


def prefetch(array: Any, index: int) -> None:
    pass


def fetch_add(counter: Any, amount: int) -> int:
    with _counting:
        counter[0] += amount
        return int(counter[0]) - amount
