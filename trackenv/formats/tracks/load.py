"""One track from a file: choosing it, and giving it a clock."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from trackenv.arrays import Floats, positive_number
from trackenv.errors import FormatError, ParameterError, TrackEnvWarning, warn
from trackenv.files import PathLike, parsing, write_text
from trackenv.formats.bags import is_bag
from trackenv.formats.builtin import locate
from trackenv.formats.tracks.axes import GroundPlane, ground_plane
from trackenv.formats.tracks.columns import COLUMNS_HINT, Columns, columns_flag
from trackenv.formats.tracks.header import geo_origin_line
from trackenv.formats.tracks.samples import Notes, build_track, others_in
from trackenv.formats.tracks.schema import GIVEN
from trackenv.formats.tracks.table import TrackTable, plain_id, read_bag_table, read_track_table
from trackenv.geometry.track import Track

_TARGET = "target"  # the id that is taken if none is given


def load_track(
    path: PathLike,
    id: int | str | None = None,
    fps: float | None = None,
    columns: str | Sequence[str | None] | None = None,
    speed: float | None = None,
    topic: str | None = None,
) -> Track:
    """A track from a table, a workbook, GPX, TrajNet++, JuPedSim or a bag, at its own samples.

    Args:
        id: Which track, in a file that holds several. The rest become its `others`. The default
            is the one called `target`.
        fps: Frames a second, where the file counts frames; or rows a second, where it has no times.
        columns: Each column's meaning, in order, where the file does not say: `t` or `frame`, `id`,
            `x` and `y` or `lon` and `lat`, `heading`, or `_` for one to skip. A name may have a
            unit, as in `x_mm`, and a minus sign, as in `-y`.
        speed: At which to follow a path that has no times [m/s].
        topic: Which of a bag's topics. On `/tf`, `id` names the child frame.
    """
    file = locate("route", path)
    return track_in(file, read_tracks(file, fps, columns, speed, topic), id, fps, speed)


def read_tracks(
    file: Path,
    fps: float | None,
    columns: str | Sequence[str | None] | None,
    speed: float | None = None,
    topic: str | None = None,
) -> TrackTable:
    if fps is not None and speed is not None:
        raise ParameterError("fps and speed each set a track's times; give only one")
    if is_bag(file):
        if columns is not None:
            raise ParameterError(f"{file} is a bag, and has no columns; name a topic")
        return read_bag_table(file, topic)
    if topic is not None:
        raise ParameterError(f"a topic is for a bag, and {file} is not one")
    with _naming_file(str(file)):
        return read_track_table(file, columns, fps is not None, speed is not None)


def ids_by_duration(table: TrackTable) -> list[str]:
    """The longest first, and the lowest id first among equals."""
    if table.ids is None:
        return []
    ids, which = np.unique(table.ids, return_inverse=True)
    seen = ~np.isnan(table.values["x" if "x" in table.values else "lon"])
    clock = table.values.get("t", table.values.get("frame"))
    if clock is None:
        lengths = np.bincount(which, seen)
    else:
        first, last = np.full(len(ids), np.inf), np.full(len(ids), -np.inf)
        np.minimum.at(first, which[seen], clock[seen])
        np.maximum.at(last, which[seen], clock[seen])
        lengths = (last - first).round(6)
    spans = dict(zip(ids.tolist(), lengths, strict=True))
    return sorted(spans, key=lambda id: (-spans[id], len(id), id))


def missing_clock(table: TrackTable) -> str | None:
    """What to give, if the file alone does not time its rows."""
    if "t" in table.values or table.schema.stated.rate:
        return None
    if "frame" in table.values:
        as_seconds = columns_flag(table.columns, frame="t_s")
        return (
            "it counts frames; give their rate with --fps or fps= "
            f"(or, if they are seconds, use {as_seconds})"
        )
    return (
        "it has no times; give a speed in m/s with --speed or speed=, or its rows a second with "
        "--fps or fps= (or, if a column holds times, call it t with --columns or columns=)"
    )


def track_in(
    file: Path,
    table: TrackTable,
    id: int | str | None,
    fps: float | None,
    speed: float | None = None,
) -> Track:
    return explained_track(file, table, id, fps, speed)[0]


def explained_track(
    file: Path, table: TrackTable, id: int | str | None, fps: float | None, speed: float | None
) -> tuple[Track, Notes]:
    """A track, and notes on how its time, axes, units and id were read."""
    fps = fps if fps is None else positive_number("fps", fps)
    speed = speed if speed is None else positive_number("speed", speed)
    if id is None and table.ids is not None and _TARGET in table.ids:
        id = _TARGET
    missing = [_missing_id(table, id), None if fps or speed else missing_clock(table)]
    if any(missing):
        raise FormatError(f"{file}: {'; and '.join(filter(None, missing))}")

    chosen = slice(None) if id is None else table.ids == plain_id(id)
    values = {role: column[chosen] for role, column in table.values.items()}
    columns = table.schema.bodies.get(plain_id(id), table.columns)
    name = f"{file}" + ("" if id is None else f", id {plain_id(id)}")
    with _naming_file(name):
        plane = _plane(table, values, columns)
        values["t"], clock = _clock(values, columns, table, fps, speed)
        track, notes = build_track(values, columns, table.schema, plane, speed)
        if isinstance(chosen, np.ndarray) and speed is None:  # Paths without times share no clock.
            others = others_in(table, chosen, track, plane, "origin" in notes)
            heading, origin = track.heading if track.has_heading else None, track.geo_origin
            track = Track(track.t, track.xy, heading, others=others)
            track.geo_origin = origin
    track.source = name
    notes["time"] = ": ".join(filter(None, [clock, notes["time"]]))
    return track, notes | {"id": table.id_source or "none: no column tells tracks apart"}


def _missing_id(table: TrackTable, id: int | str | None) -> str | None:
    ids = ids_by_duration(table)
    if id is not None and not ids:
        return f"it has no column of ids; leave out the id, or {COLUMNS_HINT}"
    if (id is None and len(ids) > 1) or (id is not None and plain_id(id) not in ids):
        return (
            f"it holds {len(ids)} track{'s' * (len(ids) > 1)}"
            f"{'' if id is None else f', and none is {id}'}; "
            f"choose one with --id or id= (the longest is {ids[0]})"
        )
    return None


def _plane(table: TrackTable, own: dict[str, Floats], columns: Columns) -> GroundPlane:
    schema = table.schema
    # All people walk on one floor, so all rows show it. A body's markers are at several heights.
    values = own if len(schema.bodies) > 1 else table.values
    if schema.reason == GIVEN or "z" not in values or np.isnan(values["z"]).mean() > 0.999:
        return GroundPlane("y", 1, schema.reason)
    usual = "y" if schema.layout.startswith("KITTI") else "z"
    return ground_plane(values, columns, schema.stated.up, usual)


def _clock(
    values: dict[str, Floats],
    columns: Columns,
    table: TrackTable,
    fps: float | None,
    speed: float | None,
) -> tuple[Floats, str]:
    """Each row's time, and where that comes from."""
    if "t" in values:
        roles = [role for role in ("date", "t", "nanosec") if role in columns]
        places = " and ".join(str(columns[role].index + 1) for role in roles)
        unit = "dates or times of day" if columns["t"].unit == "iso" else columns["t"].unit
        said = f"column {places}, {table.schema.reason}"
        return values["t"], said + f": {unit}" * (columns["t"].factor is not None)
    count = values.get("frame", np.arange(len(next(iter(values.values()))), dtype=np.float64))
    if speed is not None:
        return count, f"the distance along the path at {speed:g} m/s, as --speed says"
    stated = table.schema.stated.rate
    if fps and stated and abs(fps / stated - 1) > 0.01:
        warn(f"it states {stated:g} frames a second, and is read at {fps:g}")
    rate = fps or stated or 1.0
    counted = f"frames in column {columns['frame'].index + 1}" if "frame" in values else "rows"
    source = "--fps says" if fps else "the file states"
    return (count - count.min()) / rate, f"{counted} at {rate:g} a second, as {source}"


@contextmanager
def _naming_file(name: str) -> Iterator[None]:
    """Put a file's name before the errors and the warnings of its readers."""
    with parsing(name), warnings.catch_warnings(record=True, action="always") as caught:
        yield
    for warning in caught or ():
        if warning.category is TrackEnvWarning:
            warn(f"{name}: {warning.message}")
        else:
            place = warning.filename, warning.lineno
            warnings.warn_explicit(warning.message, warning.category, *place)


def save_track(track: Track, path: PathLike, with_others: bool = False) -> None:
    """As CSV, from which `load_track` gives back the same numbers. With others, its id is 0."""
    columns = {"t_s": track.t, "x_m": track.xy[:, 0], "y_m": track.xy[:, 1]}
    if track.has_heading:
        columns["heading_rad"] = track.heading
    rows = [list(columns), *np.column_stack(list(columns.values())).tolist()]
    if with_others:
        rows = [["id", *rows[0]], *([0, *row] for row in rows[1:])]
        rows += [
            [int(who), *row, *[0.0] * track.has_heading] for who, *row in track.others.tolist()
        ]
    origin = geo_origin_line(*track.geo_origin) if track.geo_origin else ""
    write_text(path, origin + "".join(",".join(map(str, row)) + "\n" for row in rows))
