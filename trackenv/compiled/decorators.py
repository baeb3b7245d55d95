"""`@kernel` for compiled functions, and `@entry` for those that Python calls."""

import functools
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from trackenv.compiled.cache import cache_root
from trackenv.compiled.pipeline import KernelType, dispatcher_for

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile `function` into whatever calls it. Only tests should call it from Python."""
    vars(function)["_compiled_as"] = "kernel"
    return cast(F, _Kernel(function))


def inlined(function: F) -> F:
    """Like `kernel`, for a function that returns a view of an array, which a kernel may not."""
    vars(function)["_compiled_as"] = "inlined"
    return cast(F, numba.njit(function, inline="always", error_model="numpy", nogil=True))


def entry(function: F) -> F:
    """Compile `function` on its first call, and keep it on disk."""
    vars(function)["_compiled_as"] = "entry"
    return cast(F, dispatcher_for(function, cached=True))


def address_of(function: Callable[..., Any], *examples: Any) -> int:
    """Compile an entry for arguments like `examples`, and give an address that `call` takes."""
    dispatcher, arguments = cast(Any, function), tuple(map(numba.typeof, examples))
    dispatcher.compile(arguments)
    result = dispatcher.overloads[arguments]
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self.function = function

    @functools.cached_property
    def _for_python(self) -> Any:
        return dispatcher_for(self.function, cached=False)

    @functools.cached_property
    def _numba_type_(self) -> Any:
        return KernelType(self.function)

    def __call__(self, *arguments: Any) -> Any:
        return self._for_python(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return kernel, (self.function,)  # without what has been compiled of it


class _Notice(event.Listener):  # type: ignore[misc]
    """Explains the wait, once, when the cache is cold."""

    given = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.given and module.startswith("trackenv."):
            self.given = True
            kept = "the result is cached" if cache_root() else "no folder can hold the result"
            print(f"trackenv: compiling, which takes some seconds; {kept}", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())
