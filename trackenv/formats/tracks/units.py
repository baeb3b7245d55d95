"""Units as files spell them, with their factors to SI."""

import functools
import math
import re

from trackenv.formats.table import plain_name

Units = dict[str, float]  # by a pattern for the plain name

SECONDS: Units = {
    "s|secs?|seconds?": 1,
    "ms|msecs?|millis|millisec(ond)?s?": 1e-3,
    "[uµμ]s|[uµμ]secs?|micros|microsec(ond)?s?": 1e-6,
    "ns|nsecs?|nanos|nanosec(ond)?s?": 1e-9,
    "min|minutes?": 60,
    "h|hours?": 3600,
    "days?": 86_400,
}
METRES: Units = {
    "m|met(er|re)s?": 1,
    "cm|centimet(er|re)s?": 0.01,
    "mm|millimet(er|re)s?": 0.001,
    "km|kilomet(er|re)s?": 1000,
    "ft|feet": 0.3048,
    "in|inch|inches": 0.0254,
    "yd|yards?": 0.9144,
}
RADIANS: Units = {"rads?|radians?": 1, "degs?|degrees?": math.pi / 180}

DAY_FIRST, MONTH_FIRST = r"dmy|dd?_mm?_y\w*", r"mdy|mm?_dd?_y\w*"
# These say how a time is written, and nothing of the size of its unit.
_NOTATIONS = rf"utc|gmt|local|iso|iso_?8601|unix|epoch|{DAY_FIRST}|{MONTH_FIRST}|(yy|h+_m|mm_ss)\w*"
_BY_ROLE = {"t": SECONDS, "nanosec": SECONDS, "heading": RADIANS} | dict.fromkeys("xyz", METRES)


def factor_of(unit: str, units: Units) -> float | None:
    return next((factor for name, factor in units.items() if re.fullmatch(name, unit)), None)


def factor_for(role: str, unit: str) -> float | None:
    return factor_of(unit, _BY_ROLE.get(role, {}))


def suits(role: str, unit: str) -> bool:
    """Whether a column of this role can be read in this unit."""
    if role in ("t", "date") and re.fullmatch(_NOTATIONS, unit):
        return True
    if role in ("x", "y", "lon", "lat") and is_degrees(unit):
        return True
    return factor_for(role, unit) is not None


def is_degrees(unit: str) -> bool:
    return factor_of(unit, RADIANS) not in (None, 1)


@functools.lru_cache(4096)
def is_unit(cell: str) -> bool:
    name = plain_name(cell[:40].replace("°", "deg"))
    return any(suits(role, name) for role in ("t", "x", "heading"))


def name_and_unit(cell: str) -> tuple[str, str]:
    """The plain name, and the unit that stands after it in brackets, if any."""
    cell = cell[:100].replace("°", " deg")
    bracketed = re.fullmatch(r"(.*?)[(\[](.*)[)\]]\s*", cell)
    name, unit = map(plain_name, bracketed.groups() if bracketed else (cell, ""))
    return re.sub(r"(nano|micro|milli)_sec", r"\1sec", name), unit.removeprefix("in_")
