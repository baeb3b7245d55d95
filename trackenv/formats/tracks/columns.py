"""What the names in a track's header, or in the `columns` option, mean: a role and a unit."""

import functools
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from trackenv.errors import ParameterError, unknown_name
from trackenv.formats.table import plain_name

COLUMNS_HINT = "name them in order with --columns or columns=, as in frame,id,x,_,y"

_WHO = (
    "track|ped|pedestrian|agent|object|obj|person|target|trajectory|traj|vehicle|subject|pers|"
    "participant|individual|walker|human|actor|player|animal|particle|tracklet|veh"
)
_WHAT = "tag|body|rigid_body|robot|car|user|device|entity|instance|tracking|tracker|p|u|uu"
_PLACE = "pos|position|coord|coordinate|center|centre|world|location|loc|translation|t|p"
_PATH = ".*_(position|translation)|(.*_)?(pose|point)|field"  # of a field in a ROS message
# Of two columns for one role, the one that matches an earlier pattern is taken.
_NAMES = {
    "t": ["t|time|time_?stamps?", "times|ts|secs?|seconds|elapsed(_time)?|time_elapsed|"
          "date_?time|(unix|epoch|utc|iso|rel|sim)(_time(stamp)?)?|(.*_)?stamp|time_(utc|iso|unix)",
          "millis|micros|nanos|(milli|micro|nano)seconds|zeit|temps|tiempo|(gps|ros|local)_time"],
    "date": ["date|datum"],
    "frame": ["frames?(_?(id|no|nr|num|number|idx|index))?", "fr"],
    "id": [f"({_WHO})_?(id|no|nr|number)", "id", _WHO, f"id_?({_WHO})|({_WHO})_(name|index|idx)",
           f"({_WHAT})_?id|(.*_)?child_frame_id"],
    **{axis: [axis, f"({_PLACE})_?{axis}|{axis}_?({_PLACE})|{compass}p_rs_r_{axis}|"
                    f".*_(position|translation)_{axis}", f"({_PATH})_{axis}"]
       for axis, compass in (("x", "east(ing)?|"), ("y", "north(ing)?|"), ("z", ""))},
    "lon": ["lon|long|lng|longitude", ".*_(lon|long|lng|longitude)"],
    "lat": ["lat|latitude", ".*_(lat|latitude)"],
    "heading": ["heading|yaw|(heading|yaw)_angle", "theta|θ|psi|ψ|orientation|angle|hdg"],
    **{f"q{axis}": [f"q_?{axis}|(.*_)?(orientation|rotation|quat|q_rs)_{axis}"] for axis in "xyzw"},
}  # fmt: skip
_SKIPPED = ("", "z", "vx", "vy", "vz", "speed", "skip", "ignore", "none")
_MEASURED = ("t", "x", "y", "lon", "lat", "heading")
PIXELS = ("px", "pixel", "pixels")

Units = dict[str, float]  # each factor to SI, by a pattern for how files spell the unit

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

DATE_ORDERS = {"dmy": r"dmy|dd?_mm?_y\w*", "mdy": r"mdy|mm?_dd?_y\w*"}
# These say how a time is written, and nothing of the size of its unit.
_NOTATIONS = "|".join(
    [r"utc|gmt|local|iso(_?8601)?|unix|epoch|(yy|h+_m|mm_ss)\w*", *DATE_ORDERS.values()]
)
_BY_ROLE = {"t": SECONDS, "nanosec": SECONDS, "heading": RADIANS} | dict.fromkeys("xyz", METRES)


class Column(NamedTuple):
    index: int  # type: ignore[assignment]
    factor: float | None = None  # to SI, if a unit was named
    unit: str = ""
    sign: int = 1

    def in_unit(self, role: str, unit: str) -> "Column":
        return self._replace(factor=factor_for(role, unit), unit=unit)


Columns = dict[str, Column]  # by role


class _Meaning(NamedTuple):
    role: str
    rank: int
    unit: str


def names_a_position(header: Sequence[str]) -> bool:
    roles = set(map(role_of, header[:500]))
    return {"x", "y"} <= roles or {"lon", "lat"} <= roles


def role_of(cell: str) -> str | None:
    found = _meaning(cell[:100])
    return found.role if found else None


def columns_named(header: Sequence[str]) -> Columns:
    """The columns of a header. Names that mean nothing to us are passed over."""
    meanings = {index: found for index, cell in enumerate(header) if (found := _meaning(cell))}
    whole, fraction = _split_seconds(header)
    if fraction:
        meanings.pop(fraction.index, None)
        meanings.setdefault(whole, _Meaning("t", len(_NAMES["t"]), "s"))
    columns = {}
    for role in dict.fromkeys(found.role for found in meanings.values()):
        options = sorted((found.rank, i) for i, found in meanings.items() if found.role == role)
        (rank, index), *others = options
        if others and others[0][0] == rank:
            if role in ("z", "lon", "lat") or (role == "id" and rank > 2):
                continue  # The track can do without these.
            both = f"{header[index]!r} and {header[others[0][1]]!r}"
            raise ParameterError(f"the columns {both} could each be {role}; {COLUMNS_HINT}")
        unit = meanings[index].unit
        columns[role] = Column(index).in_unit(role, unit)
    if fraction and "t" in columns and columns["t"].index == whole:
        columns |= {"t": Column(whole, 1, "s"), "nanosec": fraction}
    return columns


def columns_given(names: str | Sequence[str | None]) -> tuple[Columns, int]:
    """The user's `columns` option, and how many it lists."""
    if isinstance(names, str):
        names = names.split("," if "," in names else None)
    if not isinstance(names, Sequence) or not all(isinstance(n, str | None) for n in names):
        raise ParameterError(f"columns must be a list of names, not {names!r}")
    cells = [(name or "").strip() for name in names]
    columns = columns_named(cells)
    used = {column.index for column in columns.values()}
    for index, cell in enumerate(cells):
        if index not in used and not _meaning(cell) and plain_name(cell) not in _SKIPPED:
            raise unknown_name("column", cell, [*_NAMES, "_"])
    for role, column in columns.items():
        if cells[column.index].startswith(("-", "−")):
            if role not in _MEASURED[1:]:
                raise ParameterError(f"a minus sign is for a position or a heading, not for {role}")
            columns[role] = column._replace(sign=-1)
    columns.pop("z", None)
    return columns, len(cells)


def unit_in(cell: str, role: str) -> str:
    """The unit in a header's cell, whatever name it goes with."""
    name, unit = name_and_unit(cell)
    last = name.rpartition("_")[2]
    if role in ("x", "y") and role_of(cell) in ("lon", "lat"):
        return "deg"
    if unit:
        return unit if suits(role, unit) or unit in PIXELS else ""
    is_suffix = "_" in name or len(name) > 2 or role == "nanosec"  # A column "m" names no unit.
    return last if is_suffix and (suits(role, last) or last in PIXELS) else ""


def unconvertible(columns: Columns) -> list[str]:
    """The roles whose unit is named, and is not one that we know."""
    named = {role: column.unit for role, column in columns.items() if column.unit}
    return [role for role in _MEASURED if role in named and not suits(role, named[role])]


def columns_flag(columns: Columns, **renamed: str) -> str:
    """The `--columns` flag that reads the same columns, with other names for some roles."""
    cells = ["_"] * (1 + max(column.index for column in columns.values()))
    for role, column in columns.items():
        known = role in (*_MEASURED, "date") and suits(role, column.unit)
        own = "-" * (column.sign < 0) + role + f"_{column.unit}" * (known and column.unit.isalpha())
        cells[column.index] = renamed.get(role, "_" if role == "z" else own)
    return "--columns=" + re.sub("(,_)+$", "", ",".join(cells))


def _split_seconds(header: Sequence[str]) -> tuple[int, Column | None]:
    """The index of whole seconds, and the column of their fraction, if time takes two columns."""
    words = ["_".join(filter(None, name_and_unit(cell))).rpartition("_") for cell in header]
    factors = [factor_of(last, SECONDS) for _, _, last in words]
    wholes = {words[i][0]: i for i, factor in enumerate(factors) if factor == 1}
    for i, ((stem, _, unit), factor) in enumerate(zip(words, factors, strict=True)):
        if factor and factor < 1:
            if not stem and i and role_of(header[i - 1]) == "t":
                return i - 1, Column(i, factor, unit)
            if stem in wholes:
                return wholes[stem], Column(i, factor, unit)
    return -1, None


@functools.lru_cache(4096)
def _meaning(cell: str) -> _Meaning | None:
    name, unit = name_and_unit(cell)
    stem, _, last = name.rpartition("_")
    if not re.search(r"[^\W\d_e]", name):  # a number, as most cells are
        return None
    if not unit and (is_unit(last) or last in PIXELS):
        found = _match(stem.removesuffix("_in"), last)
        if found and (suits(found.role, last) or last in PIXELS):
            return found
    return _match(name, unit) or _match(name.replace("_", ""), unit)  # for odd letter case


def _match(name: str, unit: str) -> _Meaning | None:
    for role, patterns in _NAMES.items():
        for rank, pattern in enumerate(patterns):
            if re.fullmatch(pattern, name):
                if role == "t" and not unit and factor_for(role, name) not in (None, 1):
                    unit = name
                return _Meaning("frame" if role == "t" and "frame" in unit else role, rank, unit)
    return None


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
