"""What the names in a track's header mean."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from trackenv.errors import ParameterError, unknown_name
from trackenv.formats.table import plain_name

COLUMNS_HINT = "name them in order with --columns or columns=, as in frame,id,x,_,y"

_WHO = "track|ped|pedestrian|agent|object|obj|person|target|trajectory|traj|vehicle|subject"
_PLACE = "pos|position|coord|coordinate|center|centre|world|location|loc|translation|t|p"
# Of two columns for one role, the one that matches an earlier pattern is taken.
_NAMES = {
    "t": ["t|time|time_?stamps?", "times|ts|secs?|seconds|elapsed(_time)?|time_elapsed|"
          "date_?time|(unix|epoch|utc|iso|rel|sim)(_time(stamp)?)?|(.*_)?stamp|time_(utc|iso|unix)"],
    "date": ["date"],
    "frame": ["frames?(_?(id|no|nr|num|number|idx|index))?"],
    "id": [f"({_WHO})_?(id|no|nr|number)", "id", _WHO],
    "x": ["x", f"({_PLACE})_?x|x_?({_PLACE})|east(ing)?|.*_(position|translation)_x|p_rs_r_x"],
    "y": ["y", f"({_PLACE})_?y|y_?({_PLACE})|north(ing)?|.*_(position|translation)_y|p_rs_r_y"],
    "heading": ["heading|yaw|(heading|yaw)_angle", "theta|θ|psi|ψ|orientation|angle|hdg"],
    **{f"q{axis}": [f"q_?{axis}|(.*_)?(orientation|rotation|quat|q_rs)_{axis}"] for axis in "xyzw"},
}  # fmt: skip
_SECONDS = {"s|secs?|seconds?|utc|iso|iso_?8601|unix": 1, "ms|msec|milliseconds?": 1e-3}
_SECONDS |= {"[uµμ]s|microseconds?": 1e-6, "ns|nsec|nanoseconds?": 1e-9, "min|minutes?": 60}
_SECONDS |= {"hours?": 3600, "days?": 86_400}
_METRES = {"m|met(er|re)s?": 1, "cm|centimet(er|re)s?": 0.01, "mm|millimet(er|re)s?": 0.001}
_METRES |= {"km": 1000, "ft|feet": 0.3048}
_RADIANS = {"rads?|radians?": 1, "degs?|degrees?": math.pi / 180}
_UNITS = {"t": _SECONDS, "x": _METRES, "y": _METRES, "heading": _RADIANS}
_SKIPPED = ("", "z", "vx", "vy", "vz", "speed", "skip", "ignore", "none")


class Column(NamedTuple):
    index: int  # type: ignore[assignment]
    factor: float | None = None  # to SI, if a unit was named


Columns = dict[str, Column]  # by role


def names_a_position(header: Sequence[str]) -> bool:
    return {"x", "y"} <= {found[0] for cell in header if (found := _meaning(cell))}


def columns_named(header: Sequence[str]) -> Columns:
    """The columns of a header. Names that mean nothing to us are passed over."""
    candidates: dict[str, list[tuple[int, int, str]]] = {}
    for index, cell in enumerate(header):
        if found := _meaning(cell):
            candidates.setdefault(found[0], []).append((found[1], index, found[2]))
    columns = {}
    for role, options in candidates.items():
        (rank, index, unit), *others = sorted(options)
        if others and others[0][0] == rank:
            both = f"{header[index]!r} and {header[others[0][1]]!r}"
            raise ParameterError(f"the columns {both} could each be {role}; {COLUMNS_HINT}")
        columns[role] = Column(index, _factor(role, unit, header[index]))
    return columns


def columns_given(names: str | Sequence[str | None]) -> tuple[Columns, int]:
    """The user's `columns` option, and how many it lists."""
    if isinstance(names, str):
        names = names.split("," if "," in names else None)
    if not isinstance(names, Sequence) or not all(isinstance(n, str | None) for n in names):
        raise ParameterError(f"columns must be a list of names, not {names!r}")
    cells = [name or "" for name in names]
    for cell in cells:
        if not _meaning(cell) and plain_name(cell) not in _SKIPPED:
            raise unknown_name("column", cell, [*_NAMES, "_"])
    return columns_named(cells), len(cells)


def is_unit(cell: str) -> bool:
    name = plain_name(cell.replace("°", "deg"))
    return any(re.fullmatch(unit, name) for units in _UNITS.values() for unit in units)


def _meaning(cell: str) -> tuple[str, int, str] | None:
    """A name's role, its rank, and its unit."""
    cell = cell[:100].replace("°", " deg")
    bracketed = re.fullmatch(r"(.*?)[(\[](.*)[)\]]\s*", cell)
    name, unit = map(plain_name, bracketed.groups() if bracketed else (cell, ""))
    stem, _, last = name.rpartition("_")
    splits = [(name, unit), (name.replace("_", ""), unit)]  # The second is for odd letter case.
    if not unit and (is_unit(last) or last in ("px", "pixels")):
        splits.append((stem.removesuffix("_in"), last))
    for name, unit in splits:
        for role, patterns in _NAMES.items():
            for rank, pattern in enumerate(patterns):
                if re.fullmatch(pattern, name):
                    return "frame" if role == "t" and "frame" in unit else role, rank, unit
    return None


def _factor(role: str, unit: str, cell: str) -> float | None:
    if not unit or role not in _UNITS:
        return None
    for pattern, factor in _UNITS[role].items():
        if re.fullmatch(pattern, unit):
            return factor
    raise ParameterError(f"the unit of the column {cell!r} is not one that can be converted")
