"""A column of times, as seconds."""

import datetime
import re
from collections.abc import Sequence

import numpy as np

from trackenv.arrays import Floats
from trackenv.errors import ParameterError

_CLOCK = re.compile(r"(?:(\d{1,4}):)?(\d\d?):(\d\d(?:[.,]\d*)?)")
_ISO = re.compile(r"\d{4}-\d\d-\d\d|\d{8}T")


def is_stamp(cell: str) -> bool:
    """Whether a cell is a date or a time of day, and not a plain number."""
    return ":" in cell or "/" in cell or bool(_ISO.match(cell))


def seconds_of_stamps(cells: Sequence[str], lines: Sequence[int]) -> Floats:
    """From ISO 8601 or `h:mm:ss`, counted from any fixed moment."""
    seconds, kinds, first = np.empty(len(cells)), set(), None
    for i, cell in enumerate(cells):
        if clock := _CLOCK.fullmatch(cell):
            hours, minutes, rest = (float(part.replace(",", ".")) for part in clock.groups("0"))
            seconds[i], kind = 3600 * hours + 60 * minutes + rest, "clock"
        else:
            try:
                moment = datetime.datetime.fromisoformat(re.sub(" UTC$", "Z", cell.upper()))
            except ValueError:
                raise ParameterError(
                    f"line {lines[i]}: cannot read the time {cell!r:.40}; "
                    "use seconds, or ISO 8601 as in 2024-03-01T12:00:00.5"
                ) from None
            kind = "zoned" if moment.tzinfo else "local"
            moment = moment if moment.tzinfo else moment.replace(tzinfo=datetime.UTC)
            first = first or moment
            seconds[i] = (moment - first).total_seconds()
        kinds.add(kind)
        if len(kinds) > 1:
            raise ParameterError(f"line {lines[i]}: the time {cell!r} is not written like the rest")
    if kinds == {"clock"} and np.ptp(seconds) > 23 * 3600:
        raise ParameterError("its times of day pass midnight; give them with their dates")
    return seconds


def seconds_of_numbers(values: Floats, factor: float | None) -> Floats:
    """With no unit, only a Unix time shows by its size that it is not in seconds."""
    if factor is None:
        size = float(np.median(values))
        if 3e4 < size < 7e4 and 0 < np.ptp(values) < 2e-4 * len(np.unique(values)):
            raise ParameterError(
                "its times look like a spreadsheet's days; call their column t_days or t_s, "
                "in the header or with --columns or columns="
            )
        factor = next((f for f in (1e-3, 1e-6, 1e-9) if 5e8 < size * f < 5e9), 1.0)
    return values if factor == 1 else (values - values.min()) * factor
