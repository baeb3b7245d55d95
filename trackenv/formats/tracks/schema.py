"""Which columns hold a track, and in what units, by the option `columns` or else by the file."""

from collections.abc import Sequence
from typing import NamedTuple

from trackenv.errors import ParameterError, warn
from trackenv.formats.table import is_datum
from trackenv.formats.tracks import columns as names
from trackenv.formats.tracks import layouts, mocap
from trackenv.formats.tracks.columns import COLUMNS_HINT, Columns, columns_flag
from trackenv.formats.tracks.header import Metadata, TableHead, is_rostopic, metadata_in

GIVEN, HEADER, LAYOUT = "as --columns says", "by the header", "by the layout of its numbers"
_QUATERNION = {"qx", "qy", "qz", "qw"}


class Schema(NamedTuple):
    layout: str
    bodies: dict[str, Columns]  # one with no name, unless each body has columns of its own
    stated: Metadata = Metadata()
    reason: str = HEADER  # for taking those columns


def schema_of(
    head: TableHead, given: str | Sequence[str | None] | None, has_fps: bool, has_speed: bool
) -> Schema:
    stated, layout, labels = metadata_in(head.preamble), "table with a header", head.labels
    if is_rostopic(labels):
        layout, labels = "rostopic echo", _with_nanoseconds(labels)
    if any("frame_id" in cell and "header" in cell for cell in head.header):
        stated = Metadata(stated.length or "m", stated.time, stated.rate, stated.up or "z")
    bodies: dict[str, Columns] = {}
    if capture := mocap.mocap_export_in(head, stated):
        layout, bodies, stated = capture
    reason = HEADER
    if given is not None:
        columns, reason = _given(given, labels, head.width), GIVEN
        owners = (name for name, own in bodies.items() if _overlap(own, columns))
        layout, bodies = layout if capture else "table", {next(owners, ""): columns}
    elif head.header:
        bodies = bodies or {"": names.columns_named(labels)}
    elif message := layouts.ros2_message(head.data):
        layout, bodies, reason, stated = message[0], {"": message[1]}, LAYOUT, Metadata(up="z")
    else:
        layout, columns = layouts.recognise(layouts.as_numbers(head), has_fps, has_speed)
        bodies, reason = {"": columns}, LAYOUT
    first = head.data[0].cells
    for name, columns in bodies.items():
        columns = _needed(_with_degrees(columns, labels), first, has_fps, has_speed)
        bodies[name] = _with_stated_units(columns, stated)
    return Schema(layout, bodies, stated, reason)


def _overlap(body: Columns, given: Columns) -> bool:
    return "x" in given and any(body[a].index == given["x"].index for a in "xyz" if a in body)


def _given(given: str | Sequence[str | None], labels: list[str], width: int) -> Columns:
    """A column that is given no unit keeps the file's."""
    columns, count = names.columns_given(given)
    if count > max(width, len(labels)):
        raise ParameterError(f"columns lists {count} names, but the table has {width} columns")
    for role, column in columns.items():
        if column.index < len(labels) and (not column.unit or role == "nanosec"):
            unit = names.unit_in(labels[column.index], role) or column.unit
            if unit and not names.suits(role, unit):
                warn(f"the column {labels[column.index]!r} is read as if it were in metres")
            else:
                columns[role] = column.in_unit(role, unit)
    return columns


def _with_degrees(columns: Columns, labels: list[str]) -> Columns:
    """An x and a y in degrees are a longitude and a latitude."""
    if not all(axis in columns and names.is_degrees(columns[axis].unit) for axis in "xy"):
        return columns
    x, y = columns["x"], columns["y"]
    if x.index < len(labels) and names.role_of(labels[x.index]) == "lat":
        x, y = y, x
    return {r: c for r, c in columns.items() if r not in ("x", "y")} | {"lon": x, "lat": y}


def _needed(columns: Columns, first: list[str], has_fps: bool, has_speed: bool) -> Columns:
    """Only the columns that a track is made of: one clock, one position and one heading."""
    if {"x", "y"} <= columns.keys():
        unused = {"lon", "lat"}
    elif {"lon", "lat"} <= columns.keys():
        unused = {"x", "y", "z", *_QUATERNION}
    else:
        raise ParameterError(f"no columns are named x and y, or lon and lat; {COLUMNS_HINT}")
    if "t" not in columns and "date" in columns:
        columns["t"] = columns.pop("date")
    if "frame" in columns and not all(map(is_datum, first[columns["frame"].index :][:1])):
        del columns["frame"]  # the name of a frame of reference
    if "heading" in columns or not columns.keys() >= _QUATERNION:
        unused |= _QUATERNION
    if "z" in columns and columns["z"].index >= len(first):
        unused.add("z")
    columns = {role: column for role, column in columns.items() if role not in unused}
    untimed = {r: c for r, c in columns.items() if r not in ("t", "date", "nanosec")}
    if "t" in columns and has_speed:
        raise ParameterError(
            "speed is for a path without times, and this has some; leave it out, or pass over "
            f"them with {columns_flag(untimed)}"
        )
    if "t" in columns and has_fps and "frame" not in columns:
        raise ParameterError(
            "fps is for frame numbers, and no column holds any; leave it out, or count rows "
            f"with {columns_flag(untimed)}"
        )
    if has_fps or "t" not in columns:
        return untimed
    return {role: column for role, column in columns.items() if role != "frame"}


def _with_stated_units(columns: Columns, stated: Metadata) -> Columns:
    """A column with no unit has that of the other axis, or else that of the preamble."""
    if roles := names.unconvertible(columns):
        raise ParameterError(
            f"the unit {columns[roles[0]].unit!r} of its {roles[0]} cannot be converted; if it is "
            f"in fact in metres, seconds or radians, say so with {_in_si(columns, roles)}"
        )
    shared = next((columns[a].unit for a in "xy" if a in columns and columns[a].factor), "")
    for role, unit in (("t", stated.time), *((axis, shared or stated.length) for axis in "xyz")):
        if unit and role in columns and not columns[role].unit:
            if " or " in unit:
                example = _in_si(columns, ["t"] if role == "t" else ["x", "y"])
                raise ParameterError(
                    f"its preamble gives the unit as {unit}; choose one, as in {example}"
                )
            columns[role] = columns[role].in_unit(role, unit)
    return columns


def _in_si(columns: Columns, roles: list[str]) -> str:
    si = {"t": "s", "heading": "rad", "lon": "deg", "lat": "deg"}
    return columns_flag(columns, **{role: f"{role}_{si.get(role, 'm')}" for role in roles})


def _with_nanoseconds(labels: Sequence[str]) -> list[str]:
    """`rostopic` prints times in nanoseconds, which from a simulator do not look it."""
    return [
        f"{cell} (ns)" if i == 0 or cell.lower().endswith(".stamp") else cell
        for i, cell in enumerate(labels)
    ]
