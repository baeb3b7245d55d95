"""`Part`: a few plain functions that a scenario's setting names."""

import inspect
import pkgutil
import sys
from collections.abc import Callable
from typing import Any, ClassVar, Self

from trackenv.errors import ParameterError, unknown_name
from trackenv.parts.faults import cause_of
from trackenv.pickling import Pickled


class Part(Pickled):
    """Base of `Body`, `Sensor` and `CrowdModel`. Its attributes are all that it is."""

    SETTING: ClassVar[str]
    BUILT_IN: ClassVar[dict[str, str]]  # the `module:name` of each

    @classmethod
    def find(cls, given: str | Self) -> Self:
        """The part itself, a built-in one, or the one at `module:name`."""
        if isinstance(given, cls):
            return given
        if not isinstance(given, str):
            raise ParameterError(
                f"{cls.SETTING} must be a name or a trackenv.{cls.__name__}, not {given!r}"
            )
        if given not in cls.BUILT_IN and ":" not in given:
            raise unknown_name(cls.SETTING, given, cls.BUILT_IN)
        try:
            part = pkgutil.resolve_name(cls.BUILT_IN.get(given, given))
        except Exception as error:  # Importing runs the user's code.
            raise ParameterError(f"cannot load {cls.SETTING} {given}: {cause_of(error)}") from error
        if not isinstance(part, cls):
            raise ParameterError(
                f"{cls.SETTING} {given!r} must name a trackenv.{cls.__name__}, not {part!r}"
            )
        return part

    @classmethod
    def name_of(cls, given: str | Self) -> str | None:
        """What `find` knows it by. An object has a name if a module of its functions holds it."""
        if isinstance(given, str):
            return given
        modules = [each.__module__ for each in given._functions] or list(sys.modules)
        held = (
            f"{module}:{key}"
            for module in modules
            if module not in ("__main__", "__mp_main__")
            for key, value in list(getattr(sys.modules.get(module), "__dict__", {}).items())
            if type(value) is type(given) and value == given
        )
        built_in = (name for name in cls.BUILT_IN if cls.find(name) == given)
        return next(built_in, None) or next(held, None)

    def _plain(self, role: str, function: Callable[..., Any]) -> Any:
        """The function, checked, and without any `numba.njit` of its own."""
        function = getattr(function, "py_func", function)
        if not inspect.isfunction(function):
            raise ParameterError(
                f"a {type(self).__name__}'s {role} must be a plain function, not {function!r}"
            )
        return function

    @property
    def _functions(self) -> list[Callable[..., Any]]:
        return list(filter(callable, vars(self).values()))

    def __eq__(self, other: object) -> bool:
        """So that a copy is the same part, and is not compiled again."""
        return type(other) is type(self) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(frozenset(vars(self).items()))

    def __repr__(self) -> str:
        first = [f"{each.__module__}.{each.__qualname__}" for each in self._functions[:1]]
        return f"{type(self).__name__}({', '.join(first or map(repr, vars(self).values()))})"


def by_name(value: Any) -> Any:
    """A part's name, if it has one. Any other value stays as it is."""
    return (value.name_of(value) or value) if isinstance(value, Part) else value
