"""Reading the argument `vary`: which settings are drawn, and from what."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from trackenv.errors import ParameterError
from trackenv.scenario.parameters import Scenario

Vary = Mapping[str, Any]

_MOST_INTEGERS = 1024


class Range(NamedTuple):
    """Between two numbers, or between two lists of them, such as variances."""

    low: Any
    high: Any

    def at(self, fraction: float) -> Any:
        low, high = np.asarray(self.low, float), np.asarray(self.high, float)
        return (high if fraction == 1 else low + fraction * (high - low)).tolist()

    def levels(self, count: int) -> list[Any]:
        return [self.at(fraction) for fraction in np.linspace(0, 1, count)]


def read_vary(vary: Vary | None, scenario: Scenario) -> dict[str, Range | list[Any]]:
    """A range or a list of choices for each setting. A range of counts becomes a list."""
    if not isinstance(vary, Mapping | None):
        raise ParameterError(f'vary must be like {{"sensor.max_range": (4, 10)}}, not {vary!r}')
    return {name: _read(name, (vary or {})[name], scenario) for name in sorted(vary or {})}


def nested(values: Mapping[str, Any]) -> dict[str, Any]:
    """From `{"sensor.angle": 1}` to `{"sensor": {"angle": 1}}`."""
    changes: dict[str, Any] = {}
    for name, value in values.items():
        section, dot, key = name.partition(".")
        changes[section] = {**changes.get(section, {}), key: value} if dot else value
    return changes


def json_safe(vary: Vary) -> dict[str, Any]:
    """JSON has no tuples, and would turn a range into a choice of its two ends."""
    return {k: Range(*v)._asdict() if isinstance(v, tuple) else v for k, v in vary.items()}


def _read(name: str, given: Any, scenario: Scenario) -> Range | list[Any]:
    if isinstance(given, Mapping) and given.keys() == set(Range._fields):
        given = given["low"], given["high"]
    if isinstance(given, list) and given:
        return given
    if not (isinstance(given, tuple) and len(given) == 2 and all(map(_is_numeric, given))):
        raise ParameterError(
            f"vary[{name!r}] must be a range of numbers, (low, high), or a list of choices, "
            f"not {given!r}"
        )
    low, high = given
    if np.shape(low) != np.shape(high) or not np.all(np.less_equal(low, high)):
        raise ParameterError(f"vary[{name!r}] must run from low to high, not {given!r}")
    value: object = scenario
    for key in name.split("."):
        value = getattr(value, key, None)
    if type(value) is not int:
        return Range(low, high)
    if not all(isinstance(end, numbers.Integral) for end in given):
        raise ParameterError(f"vary[{name!r}] is a count, and needs whole numbers, not {given!r}")
    counts = np.linspace(low, high, min(high - low + 1, _MOST_INTEGERS))
    return [round(count) for count in counts.tolist()]


def _is_numeric(end: Any) -> bool:
    items = end if isinstance(end, Sequence | np.ndarray) and len(end) else [end]
    return all(isinstance(item, numbers.Real) and not isinstance(item, bool) for item in items)
