"""The table of constants. Each belongs to a critic, to the forecaster, or to the planner itself."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, TypeVar, cast

from trackenv.errors import ParameterError, unknown_name

MOST_TRIALS, MOST_OF_A_CONSTANT = 100_000, 1_000_000

T = TypeVar("T")


class Tuning(dict[str, float]):
    """Constants by name, such as `Tuning(trials=500)`. A plain dict serves as well."""


def table_of(owners: Iterable[Any], usual: Mapping[str, float], **given: object) -> Tuning:
    """The owners' defaults, then the task's `usual` values, then the user's."""
    table = Tuning(item for owner in owners for item in owner._field_defaults.items())
    table.update(usual)
    for option, changes in given.items():
        if not isinstance(changes, Mapping | None):
            raise ParameterError(f"{option} must be a dict of numbers, not {changes!r}")
        for name, value in (changes or {}).items():
            if name not in table:
                raise unknown_name(f"constant in {option}", name, table)
            most = MOST_TRIALS if name == "trials" else MOST_OF_A_CONSTANT
            if not (isinstance(value, Real) and 0 <= cast(float, value) <= most):
                raise ParameterError(
                    f"{option}[{name!r}] must be a number from 0 to {most:,}, not {value!r}"
                )
            table[name] = float(value)
    return table


def part_of(table: Mapping[str, float], owner: type[T]) -> T:
    return owner(*(table[name] for name in cast(Any, owner)._fields))
