"""The same episodes at each value of one setting."""

import itertools
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from trackenv.errors import ParameterError, TrackEnvError
from trackenv.evaluation.cases import Case
from trackenv.evaluation.setting_text import spell_value
from trackenv.parts.part import by_name
from trackenv.simulation.task import Setup

Sweep = Mapping[str, Iterable[Any]]

MOST_VALUES = 1000


def read_sweep(sweep: Sweep, scales: Sequence[float], setup: Setup) -> tuple[str, list[Any]]:
    """The setting's name and its values, as plain numbers, lists and text."""
    if not (isinstance(sweep, Mapping) and len(sweep) == 1):
        raise ParameterError(f'sweep one setting at a time, as in {{"people": [0, 20]}}: {sweep!r}')
    ((name, given),) = sweep.items()
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise ParameterError(f"the sweep of {name} needs a list of values, not {given!r}")
    values = [_plain(name, value) for value in itertools.islice(given, MOST_VALUES + 1)]
    if len(values) > MOST_VALUES:
        raise ParameterError(f"a sweep has at most {MOST_VALUES} values; that of {name} has more")
    if not values or any(values.count(value) > 1 for value in values):
        raise ParameterError(f"give each value of {name} once, not {values}")
    if name in (setup.vary or {}):
        raise ParameterError(f"{name} is both swept and drawn by vary; choose one")
    if len(scales) > 1 or (name == "noise_scale" and scales[0] != 1):
        raise ParameterError("sweep one setting at a time; noise_scale has values of its own here")
    return name, values


def swept_cases(
    name: str, values: Sequence[Any], setup: Setup, cases_of: Callable[[Setup], list[Case]]
) -> list[Case]:
    cases = []
    for value in values:
        if name == "noise_scale":
            own = setup._replace(noise_scale=value)
        else:
            own = setup._replace(vary={**(setup.vary or {}), name: [value]})
        try:
            cases += [case._replace(swept=(name, value)) for case in cases_of(own)]
        except TrackEnvError as error:
            raise type(error)(f"with {name} = {spell_value(name, value)}: {error}") from None
    return cases


def _plain(name: str, value: Any) -> Any:
    value = by_name(value)
    if isinstance(value, str | os.PathLike):
        return str(value)
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(name, item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, int | float | None):
        raise ParameterError(f"the sweep of {name} takes numbers and names, not {value!r}")
    return value
