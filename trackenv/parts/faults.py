"""One line on what went wrong in a user's function, with its file and line."""

import re
import sys
import traceback
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

import numpy as np

from trackenv.errors import OwnCodeError, TrackEnvError

_PACKAGE = Path(__file__).parents[1]
LIBRARIES = frozenset({"numba", "numpy", "scipy"})


class Contract(NamedTuple):
    """What one of a part's functions must do."""

    part: Any  # a `Part`
    function: Callable[..., Any]
    results: Sequence[str]  # the names of the numbers that it returns
    example: tuple[Any, ...]  # of its arguments
    least: float = -np.inf  # of each result

    def error(self, cause: str, place: str | None = None) -> OwnCodeError:
        code = self.function.__code__
        place = place or f"{code.co_filename}:{code.co_firstlineno}"
        part = f"{self.part.SETTING} {self.part.name_of(self.part) or self.part}"
        return OwnCodeError(f"{part}: {self.function.__name__} {cause} ({place})")

    @property
    def wanted(self) -> str:
        count = len(self.results)
        return f"{count} number{'s' * (count > 1)}: {', '.join(self.results)}"


def fault_in(contract: Contract, arguments: tuple[Any, ...], trial: bool) -> OwnCodeError | None:
    """Run it as Python, which says more than compiled code can.

    A `trial` has made-up arguments, so its arithmetic is allowed to fail.
    """
    code, place = contract.function.__code__, None

    def note_line(frame: FrameType, *_: Any) -> Any:
        nonlocal place
        if frame.f_code is not code:
            return None
        place = f"{code.co_filename}:{frame.f_lineno}"
        return note_line

    tracer = sys.gettrace()
    sys.settrace(note_line)
    try:
        with np.errstate(all="raise", under="ignore"):
            result = contract.function(*arguments)
    except Exception as error:
        if trial and (isinstance(error, ArithmeticError) or "domain error" in str(error)):
            return None
        return contract.error(f"fails with {_summary(error)}", _users_place(_frames(error)))
    finally:
        sys.settrace(tracer)

    values = np.atleast_1d(np.array(result, object)).tolist()
    is_real = all(isinstance(v, int | float | np.integer | np.floating | np.bool_) for v in values)
    if not is_real or len(values) != len(contract.results):
        given = len(values) if is_real else " ".join(repr(result).split())
        return contract.error(f"must return {contract.wanted}, but returns {given}", place)
    for name, value in zip(contract.results, values, strict=True):
        if not (trial or (np.isfinite(value) and value >= contract.least)):
            return contract.error(f"returns {value:g} for {name}", place)
    return None


def compile_fault(contract: Contract, error: Exception) -> OwnCodeError:
    """From numba's pages of text, the first cause and the user's innermost line."""
    text = re.sub(r"\x1b\[\d*m", "", str(error))
    text = re.sub(r" Raised from (.+) \((\d+)\)", r'\nFile "\1", line \2', text)
    place = _users_place(re.findall(r'File "(.+?)", line (\d+)', text))
    lines = [line for line in text.splitlines() if line and not line.startswith("Failed in")]
    cause = re.sub(r"Function\(<.*?function (\S+?)(?: at \w+)?>\)", r"\1", "".join(lines[:1]))
    cause = re.sub(r"of type Module\(<module ('.+?').*", r"of \1", cause)
    if cause.endswith("signature:"):
        cause = " ".join([cause, *re.findall(r">>> (.*)", text)[:1]])
    if "_floats" in cause or "unify return type" in cause:
        cause = f"every path must return {contract.wanted}"
    return contract.error(f"cannot be compiled: {cause.rstrip('.:')}", place)


def cause_of(error: Exception) -> str:
    """What was raised, and where in the user's code."""
    place = _users_place(_frames(error))
    return _summary(error) + f" ({place})" * bool(place)


def _summary(error: Exception) -> str:
    kind = "" if isinstance(error, TrackEnvError) else f"{type(error).__name__}: "
    return kind + " ".join(str(error).split())


def _frames(error: Exception) -> list[tuple[str, Any]]:
    return [(at.filename, at.lineno) for at in reversed(traceback.extract_tb(error.__traceback__))]


def _users_place(places: Iterable[tuple[str, Any]]) -> str | None:
    for file, line in places:
        path = Path(file).resolve()
        is_python = path.parent == Path(traceback.__file__).parent or "importlib" in file
        if not (is_python or path.is_relative_to(_PACKAGE) or LIBRARIES.intersection(path.parts)):
            return f"{path}:{line}"
    return None
