"""From a part's plain functions to ones that kernels can call.

A built-in part's become kernels. A user's get all of numba, with its lists, arrays and keywords,
and every result is checked.
"""

import math
import sys
from collections.abc import Callable
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import overload

from trackenv.compiled import address_of, kernel
from trackenv.compiled.keys import key_of
from trackenv.errors import OwnCodeError
from trackenv.parts.faults import LIBRARIES, Contract, compile_fault, fault_in

Numbers = tuple[float, ...]

_contracts: dict[str, Contract] = {}  # by the key that compiled code knows each by


def compiled(contract: Contract) -> Callable[..., Numbers]:
    """The function, for kernels to call. It gives a tuple, or raises an `OwnCodeError`."""
    if str(contract.function.__module__).startswith("trackenv."):
        return kernel(contract.function)
    if fault := fault_in(contract, contract.example, trial=True):
        raise fault
    own = _with_helpers(contract.function, {})
    nans, least = (math.nan,) * len(contract.results), contract.least
    key = f"{contract.part} {contract.results} {least} {key_of(own) or id(own)}"
    _contracts[key] = contract

    @_jit
    def attempt(arguments: tuple[Any, ...]) -> Numbers:
        try:
            return _floats(own(*arguments), nans)
        except Exception:
            return nans

    @_jit
    def checked(*arguments: Any) -> Numbers:
        results: Numbers = attempt(arguments)
        for each in results:
            if not (math.isfinite(each) and each >= least):
                raise _Fault(key, _copied(arguments))
        return results

    return checked  # type: ignore[no-any-return]


def address_for(contract: Contract, entry: Callable[..., Any], *examples: Any) -> int:
    """As `address_of`, for an entry that calls the contract's function."""
    try:
        return address_of(entry, *examples)
    except Exception as error:  # numba's have no common base.
        raise compile_fault(contract, error) from None


class _Fault(OwnCodeError):
    """Compiled code raises it with the arguments of a call that failed."""

    def __init__(self, key: str, arguments: tuple[Any, ...]) -> None:
        contract = _contracts[key]
        arguments = tuple(
            np.reshape(each, (-1, like.shape[1])) if isinstance(each, list) else each
            for each, like in zip(arguments, contract.example, strict=True)
        )
        fault = fault_in(contract, arguments, trial=False) or contract.error("returns nan")
        names = contract.function.__code__.co_varnames
        first = ", ".join(f"{value:.4g}" for value in arguments[0])
        super().__init__(f"{fault}, with {names[0]} = ({first})")

    def __reduce__(self) -> tuple[Any, ...]:
        return OwnCodeError, self.args


def _jit(function: Callable[..., Any]) -> Any:
    vars(function)["_compiled_as"] = "plain"  # which lets its callers be cached
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": True}
    return numba.njit(function, error_model="numpy", boundscheck=True, **options)


def _with_helpers(value: Any, done: dict[Any, Any], names: frozenset[str] = frozenset()) -> Any:
    """A compiled copy of a user's function, which calls copies of their other functions.

    Of a user's module it copies the attributes with these `names`. Other values stay as they are.
    """
    if not isinstance(value, FunctionType | ModuleType):
        return value
    home = value.__name__ if isinstance(value, ModuleType) else str(value.__module__)
    if home.partition(".")[0] in LIBRARIES | sys.stdlib_module_names - {"__main__"}:
        return value
    if isinstance(value, ModuleType):
        module = ModuleType(value.__name__)
        for name in names & vars(value).keys():
            setattr(module, name, _with_helpers(getattr(value, name), done, names - {name}))
        return module
    if value not in done:
        scope, names = {"__name__": home}, _names_in(value.__code__)
        cells = tuple(CellType() for _ in value.__closure__ or ())
        copy = FunctionType(value.__code__, scope, value.__name__, value.__defaults__, cells)
        copy.__kwdefaults__ = value.__kwdefaults__
        done[value] = _jit(copy)  # before its helpers, which may call it
        for name in names & value.__globals__.keys():
            scope[name] = _with_helpers(value.__globals__[name], done, names)
        for cell, original in zip(cells, value.__closure__ or (), strict=True):
            cell.cell_contents = _with_helpers(original.cell_contents, done, names)
    return done[value]


def _names_in(code: CodeType) -> frozenset[str]:
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return frozenset(code.co_names).union(*inner)


def _floats(values: Any, nans: Numbers) -> Numbers:
    """A number, a tuple, a list or an array as a tuple of floats, or `nans` for a wrong length."""
    return tuple(np.ravel(values).astype(float)) if np.size(values) == len(nans) else nans


def _copied(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    """With arrays as flat lists, since they lie on a stack that is gone when Python gets them."""
    return arguments


vars(_floats)["_compiled_as"] = vars(_copied)["_compiled_as"] = "overload"


@overload(_floats)
def _compiled_floats(values, nans):  # type: ignore[no-untyped-def]
    if isinstance(values, types.Number | types.Boolean):
        return lambda values, nans: _floats((values,), nans)
    if isinstance(values, types.Optional):  # numba then tries without the None, and raises at one.
        return None
    # Only a constant can index a tuple of mixed types, so the source is written out.
    each = "".join(f"1.0 * values[{i}], " for i in range(len(nans)))
    return eval(f"lambda values, nans: ({each}) if len(values) == len(nans) else nans")


@overload(_copied)
def _compiled_copied(arguments):  # type: ignore[no-untyped-def]
    each = (
        f"list(arguments[{i}].flat), " if isinstance(kind, types.Array) else f"arguments[{i}], "
        for i, kind in enumerate(arguments)
    )
    return eval(f"lambda arguments: ({''.join(each)})")


@overload(np.clip)
def _clip_number(a, a_min, a_max):  # type: ignore[no-untyped-def]
    """numba's own takes only arrays."""
    if all(isinstance(each, types.Number) for each in (a, a_min, a_max)):
        return lambda a, a_min, a_max: np.minimum(np.maximum(a, a_min), a_max)
    return None
