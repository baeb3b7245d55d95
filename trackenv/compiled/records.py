"""Annotated classes as numpy records, which kernels read and write by field name."""

import functools
from typing import (
    Annotated,
    Any,
    NamedTuple,
    Protocol,
    TypeVar,
    cast,
    get_args,
    get_origin,
    get_type_hints,
    overload,
)

import numpy as np

T = TypeVar("T")

# Every field is a multiple of eight bytes, so that a record and its NamedTuple are laid out alike.
_SCALARS: dict[type, type] = {
    float: np.float64,
    complex: np.complex128,
    int: np.int64,
    bool: np.int64,
}


class Layout(type):
    """The type of `Record`'s subclasses, by which numba recognises them."""


class Record(metaclass=Layout):
    """Base of a mutable record's layout. `Annotated[Records[T], n]` is an array field."""


class Records(Protocol[T]):
    """A numpy array as a kernel sees it."""

    @overload
    def __getitem__(self, index: int | np.uint64, /) -> T: ...
    @overload
    def __getitem__(self, index: slice, /) -> "Records[T]": ...
    def __setitem__(self, index: int | np.uint64, value: T, /) -> None: ...
    def __len__(self) -> int: ...


class Span(NamedTuple):
    """Where an array lies, so that a record can refer to it. Its owner must keep it alive."""

    address: int
    length: int


class Sections:
    """Lays arrays out one after another, in memory that each user will have a copy of."""

    def __init__(self) -> None:
        self.size = 0  # bytes

    def add(self, layout: Any, length: int = 1) -> Span:
        span = Span(self.size, length)
        self.size += -(-length * dtype_of(layout).itemsize // 16) * 16
        return span


def example_of(layout: type) -> Any:
    """A blank record, to show `address_of` the type."""
    return zeros(layout, 1)[0]


def span_of(array: Any) -> Span:
    assert array.flags.c_contiguous
    return Span(array.ctypes.data, len(array))


@functools.cache
def dtype_of(layout: Any) -> np.dtype[Any]:
    if layout in _SCALARS:
        return np.dtype(_SCALARS[layout])
    if isinstance(layout, type) and issubclass(layout, np.generic):
        return np.dtype(layout)
    if get_origin(layout) is Annotated:
        array, *shape = get_args(layout)
        while get_origin(array) is Records:
            (array,) = get_args(array)
        return np.dtype((dtype_of(array), tuple(shape)))
    return np.dtype([(name, dtype_of(kind)) for name, kind in _hints(layout).items()], align=True)


def zeros(layout: type, *shape: int) -> np.ndarray[Any, np.dtype[Any]]:
    """An array of blank records."""
    return np.zeros(shape, dtype_of(layout))


def pack(value: T) -> Records[T]:
    """A nested NamedTuple as an array of one record, which is far cheaper to pass to an entry."""
    return cast(Records[T], np.array([value], dtype_of(cast(Any, type(value)))))


def unpack(layout: type[T], records: Any) -> T:
    """A record as a nested NamedTuple. From an array of them, each number is an array."""
    if not records.dtype.names:
        return cast(T, records)
    return layout(
        *(unpack(kind, records[name]) for name, kind in _hints(cast(Any, layout)).items())
    )


@functools.cache
def _hints(layout: Any) -> dict[str, Any]:
    return get_type_hints(layout, include_extras=True)


def copy_fields(source: Any, destination: Any) -> None:
    """Copy what two arrays of records have in common by name, as when a layout has grown."""
    old, new = source.dtype.names, destination.dtype.names
    if old and new and source.dtype != destination.dtype:
        for name in set(old) & set(new):
            copy_fields(source[name], destination[name])
    elif old == new and source.shape == destination.shape:
        destination[...] = source


def in_python(kernel: T) -> T:
    """A kernel that calls no other, as plain Python. One call of it is not worth compiling."""
    return cast(T, cast(Any, kernel).__wrapped__)
