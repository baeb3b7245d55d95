"""`@kernel` for compiled functions, and `@entry` for those that Python calls."""

import functools
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.types import unliteral

from trackenv.compiled.cache import cache_root, fingerprint

F = TypeVar("F", bound=Callable[..., Any])

# Without numba's runtime there is no reference counting, whose atomic operations would cost more
# than most kernels do, and would make threads queue on the arrays that they share.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "nogil": True}


class _Kernel:
    """A compiled function. Its wrapper for Python is slow to build, so that waits for a call."""

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self._inner = inner = numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
        self._numba_type_ = numba.typeof(inner)
        # numba would compile it again for each constant that it is called with.
        resolve = inner.get_call_template
        inner.get_call_template = lambda args, kws: resolve(tuple(map(unliteral, args)), kws)

    @functools.cached_property
    def _outer(self) -> Any:
        return numba.njit(**_OPTIONS)(self._function)

    def __call__(self, *arguments: Any) -> Any:
        return self._outer(*arguments)


def kernel(function: F) -> F:
    """Compile `function` into whatever calls it. Only tests should call it from Python."""
    return cast(F, _Kernel(function))


def inlined(function: F) -> F:
    """Like `kernel`, for a function that returns a view of an array, which a kernel may not."""
    return cast(F, numba.njit(inline="always", **_OPTIONS)(function))


def entry(function: F) -> F:
    """Compile `function` on its first call, and keep it on disk.

    Always call an entry with the same types. Processes that fill a cold cache together can mix up
    the files of two signatures, but not those of one.
    """
    root, users_folder = cache_root(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / fingerprint(function.__module__)) if root else ""
    try:
        return cast(F, numba.njit(cache=root is not None, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_folder


class _Notice(event.Listener):  # type: ignore[misc]
    """Explains the wait, once, when the cache is cold."""

    given = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.given and module.startswith("trackenv."):
            self.given = True
            kept = "the result is cached" if cache_root() else "no folder can hold the result"
            print(f"trackenv: compiling, which takes up to a minute; {kept}", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())
