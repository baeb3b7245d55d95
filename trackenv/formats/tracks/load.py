"""One track from a file: choosing it, and putting its samples in order."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from trackenv.arrays import Floats, positive_number
from trackenv.errors import FormatError, ParameterError, warn
from trackenv.files import PathLike, write_text
from trackenv.formats.builtin import locate
from trackenv.formats.tracks.columns import COLUMNS_HINT
from trackenv.formats.tracks.layouts import agreement
from trackenv.formats.tracks.table import TrackTable, plain_id, read_track_table
from trackenv.geometry.track import Track

FPS_HINT = (
    "it counts frames; give their rate with --fps or fps= (or, if they are seconds, "
    "call that column t with --columns)"
)


def load_track(
    path: PathLike,
    id: int | str | None = None,
    fps: float | None = None,
    columns: str | Sequence[str | None] | None = None,
) -> Track:
    """A track from a table, at the file's own samples.

    Args:
        id: Which track, in a file that holds several.
        fps: Frames a second, where the file counts frames.
        columns: Each column's meaning, in order, where the file does not say: `t` or `frame`, `id`,
            `x`, `y`, `heading`, or `_` for one to skip. A name may have a unit, as in `x_mm`.
    """
    file = locate("route", path)
    return track_in(file, read_tracks(file, fps, columns), id, fps)


def read_tracks(
    file: Path, fps: float | None, columns: str | Sequence[str | None] | None
) -> TrackTable:
    try:
        return read_track_table(file, columns, fps is not None)
    except ParameterError as error:
        raise FormatError(f"{file}: {error}") from None


def ids_by_duration(table: TrackTable) -> list[str]:
    """The longest first, and the lowest id first among equals."""
    if table.ids is None:
        return []
    ids, which = np.unique(table.ids, return_inverse=True)
    clock = table.values.get("t", table.values.get("frame", np.empty(0)))
    first, last = np.full(len(ids), np.inf), np.full(len(ids), -np.inf)
    np.minimum.at(first, which, clock)
    np.maximum.at(last, which, clock)
    spans = dict(zip(ids.tolist(), (last - first).round(6), strict=True))
    return sorted(spans, key=lambda id: (-spans[id], len(id), id))


def track_in(file: Path, table: TrackTable, id: int | str | None, fps: float | None) -> Track:
    ids, unsettled = ids_by_duration(table), []
    if id is not None and not ids:
        unsettled.append(f"it has no column of ids; leave out the id, or {COLUMNS_HINT}")
    elif (id is None and len(ids) > 1) or (id is not None and plain_id(id) not in ids):
        unsettled.append(
            f"it holds {len(ids)} tracks{'' if id is None else f', and none is {id}'}; "
            f"choose one with --id or id= (the longest is {ids[0]})"
        )
    if "frame" in table.values and fps is None:
        unsettled.append(FPS_HINT)
    if unsettled:
        raise FormatError(f"{file}: {'; and '.join(unsettled)}")

    chosen = slice(None) if id is None else table.ids == plain_id(id)
    values = {role: column[chosen] for role, column in table.values.items()}
    if fps is not None:
        values["t"] = (values["frame"] - values["frame"].min()) / positive_number("fps", fps)
    name = f"{file}" + ("" if id is None else f", id {plain_id(id)}")
    try:
        in_radians = "heading" not in values or table.columns["heading"].factor is not None
        track = _assemble(name, values, in_radians)
    except ParameterError as error:
        raise FormatError(f"{name}: {error}") from None
    track.source = name
    _warn_of_oddities(track)
    return track


def _assemble(name: str, values: dict[str, Floats], in_radians: bool) -> Track:
    t, xy = values["t"], np.c_[values["x"], values["y"]]
    known = ~np.isnan(xy).any(axis=1)
    if not known.all():
        warn(f"{name}: {np.count_nonzero(~known)} rows have no position, and are left out")
    t, xy, heading = t[known], xy[known], _heading({k: v[known] for k, v in values.items()})
    if heading is not None and np.isnan(heading).any():
        warn(f"{name}: some headings are missing, so all are taken from the motion")
        heading = None
    if heading is not None and not in_radians:
        heading = _as_radians(name, t, xy, heading)
    if (
        heading is not None
        and agreement(t, xy, np.pi / 2 - heading) > agreement(t, xy, heading) + 0.7
    ):
        warn(f"{name}: its headings look like compass bearings, but are read anticlockwise from x")

    # Rows with the same time become their mean, so that their order in the file does not matter.
    times, first, which, counts = np.unique(t, True, True, True)
    mean = np.column_stack([np.bincount(which, axis) / counts for axis in xy.T]) if len(t) else xy
    clashes = np.unique(which[(xy != xy[first][which]).any(axis=1)])
    if len(clashes) > max(0.4 * len(times), 2):
        raise ParameterError(
            f"{len(clashes)} of its times have several positions; if a column tells tracks apart, "
            f"or holds a finer time, {COLUMNS_HINT}"
        )
    if heading is not None and len(times) < len(t):
        turns = np.bincount(which, np.angle(np.exp(1j * (heading - heading[first][which]))))
        return Track(times, mean, heading[first] + turns / counts)
    return Track(times, mean, None if heading is None else heading[first])


def _heading(values: dict[str, Floats]) -> Floats | None:
    if "qw" not in values or not len(values["qw"]):
        return values.get("heading")
    x, y, z, w = (values[f"q{axis}"] for axis in "xyzw")
    # Yaw means little for a body whose z is not vertical, such as a camera that looks along z.
    if not np.median(np.abs(w * w + z * z - x * x - y * y)) > 0.8:
        return None
    return np.asarray(np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z))


def _as_radians(name: str, t: Floats, xy: Floats, heading: Floats) -> Floats:
    """Beyond a full turn, a heading with no unit is either degrees or unwrapped radians."""
    if np.abs(heading).max(initial=0) <= 2 * np.pi + 0.01:
        return heading
    plain, converted = agreement(t, xy, heading), agreement(t, xy, np.radians(heading))
    if max(plain, converted) < 0.7:
        raise ParameterError(
            "its headings may be in degrees; call their column heading_deg or heading_rad, "
            "in the header or with --columns or columns="
        )
    if converted > plain:
        warn(f"{name}: its headings have no unit, and are read as degrees, which fit the motion")
    return np.radians(heading) if converted > plain else heading


def _warn_of_oddities(track: Track) -> None:
    steps = np.diff(track.t)
    gaps = steps > max(1.0, 2.5 * np.median(steps))
    if gaps.any():
        warn(
            f"{track.source}: {gaps.sum()} long gaps are bridged by straight lines; "
            f"the longest is {steps.max():.3g} s, from {track.t[steps.argmax()]:.6g} s"
        )
    if np.median(track.speeds()) > 60 or np.median(steps) > 15:
        warn(
            f"{track.source}: it moves at {np.median(track.speeds()):.3g} m/s with samples "
            f"{np.median(steps):.3g} s apart; if it is not in metres and seconds, give units "
            "with --columns, as in t_ms,x_mm,y_mm"
        )


def save_track(track: Track, path: PathLike) -> None:
    """As CSV, from which `load_track` gives back the same numbers."""
    columns = {"t": track.t, "x": track.xy[:, 0], "y": track.xy[:, 1]}
    if track.has_heading:
        columns["heading_rad"] = track.heading
    rows = np.column_stack(list(columns.values())).tolist()
    write_text(path, "".join(",".join(map(str, row)) + "\n" for row in [list(columns), *rows]))
