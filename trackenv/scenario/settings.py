"""The base of frozen settings that check themselves against their annotations."""

import dataclasses
import functools
import math
import re
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self, cast, get_args, get_origin, get_type_hints

import msgspec
import numpy as np

from trackenv.errors import FormatError, ParameterError, unknown_name
from trackenv.pickling import Data, Pickled

OWN_CHECK = "its section checks it"  # marks a field that may hold a user's own object


@dataclasses.dataclass(frozen=True, kw_only=True)
class Settings(Pickled):
    _prefix: ClassVar[str] = ""  # before a field's name in errors: "robot." for `RobotSettings`

    def __init_subclass__(cls) -> None:
        if cls.__name__.endswith("Settings"):
            cls._prefix = cls._prefix or cls.__name__.removesuffix("Settings").lower() + "."

    def __post_init__(self) -> None:
        for name, kind in _fields(self).items():
            value = _checked(self._prefix + name, getattr(self, name), kind)
            object.__setattr__(self, name, value)
        self._check()

    def _check(self) -> None:
        """Raise if fields contradict each other."""

    def replace(self, **changes: Any) -> Self:
        """A checked copy with `changes`. A dict changes only the named fields of a section."""
        for name, value in changes.items():
            if name not in _fields(self):
                raise unknown_name("setting", self._prefix + name, self._known_names())
            section = getattr(self, name)
            if isinstance(section, Settings) and isinstance(value, Mapping):
                changes[name] = section.replace(**value)
        return dataclasses.replace(self, **changes)

    def _known_names(self) -> list[str]:
        return [self._prefix + name for name in _fields(self)]

    def _data(self) -> Data:
        return vars(self) | {
            name: getattr(self, name)._data() for name in _sections(cast(Any, type(self)))
        }

    def _restore(self, data: Data) -> None:
        """The values were checked before. A setting that is newer than they keeps its default."""
        if unknown := data.keys() - _fields(self).keys():
            raise FormatError(
                f"a newer trackenv pickled this, with the setting {self._prefix}{min(unknown)}; "
                "upgrade this one"
            )
        vars(self).update(data)
        for name, kind in _sections(cast(Any, type(self))).items():
            if isinstance(data.get(name), dict):
                section = vars(self)[name] = object.__new__(kind)
                section._restore(data[name])

    def __deepcopy__(self, memo: object) -> Self:
        return self


def _fields(settings: Settings) -> dict[str, Any]:
    return _annotations(cast(Any, type(settings)))


@functools.cache
def _annotations(settings: Any) -> dict[str, Any]:
    hints = get_type_hints(settings, include_extras=True)
    return {field.name: hints[field.name] for field in dataclasses.fields(settings)}


@functools.cache
def _sections(settings: Any) -> dict[str, type[Settings]]:
    kinds = _annotations(settings).items()
    return {k: v for k, v in kinds if isinstance(v, type) and issubclass(v, Settings)}


def _checked(name: str, value: Any, kind: Any) -> Any:
    if OWN_CHECK in getattr(kind, "__metadata__", ()):
        return value
    if isinstance(kind, type) and issubclass(kind, Settings):
        if not isinstance(value, kind):
            raise ParameterError(f"{name} must be a section of settings, not {value!r}")
        return value
    value = _plain(value)
    numbers = value if isinstance(value, list) else [value]
    if any(isinstance(number, float) and not math.isfinite(number) for number in numbers):
        raise ParameterError(f"{name} must be finite, not {value!r}")
    try:
        return msgspec.convert(value, kind)
    except msgspec.ValidationError as error:
        for option in (kind, *get_args(kind)):
            if get_origin(option) is Literal and (option is kind or isinstance(value, str)):
                raise unknown_name(name, value, get_args(option)) from None
        reason = re.sub(r" - at .*|`", "", str(error)).lower()
        raise ParameterError(f"{name} cannot be {value!r}: {reason}") from None


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
