"""From a table's rows to a track and the other people in it, with notes on how it was read."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from trackenv.arrays import Floats
from trackenv.errors import ParameterError, warn
from trackenv.formats import geodesy
from trackenv.formats.tracks import scales
from trackenv.formats.tracks.axes import GroundPlane, headings_in
from trackenv.formats.tracks.columns import COLUMNS_HINT, Column, Columns, columns_flag
from trackenv.formats.tracks.schema import GIVEN, Schema
from trackenv.formats.tracks.table import TrackTable
from trackenv.geometry.plane import as_points
from trackenv.geometry.track import Track

Notes = dict[str, str]
_FAR, _FAST = 0.5, 2.5  # [m], [m/s] A jump exceeds both, and a sensor's noise seldom does.
_LAGS = range(2, 9)  # rows from one sample of a track to its next, where tracks interleave

_FARTHEST = 1e9  # [m] the limit that `Track` sets on a position


def build_track(
    values: Mapping[str, Floats],
    columns: Columns,
    schema: Schema,
    plane: GroundPlane,
    speed: float | None,
) -> tuple[Track, Notes]:
    """With a `speed` [m/s], the times in `values` only put the rows in order."""
    xy = plane.positions(values)
    if plane.second == "z":  # A heading about another axis is of no use on this plane.
        values = {"t": values["t"]}
        kept = {r: c for r, c in columns.items() if r in ("t", "date", "frame", "id", "x")}
        columns = kept | {"y": columns["z"]._replace(sign=plane.sign)}
    pair = ("x", "y") if "x" in columns else ("lon", "lat")
    known = ~np.isnan(xy).any(axis=1)
    if not known.all():
        warn(f"{np.count_nonzero(~known)} rows have no position, and are left out")
    if known.sum() < 2:
        raise ParameterError(f"a track needs at least 2 samples, not {known.sum()}")
    rows = np.flatnonzero(known)[np.argsort(values["t"][known], kind="stable")]
    values = {role: column[rows] for role, column in values.items()}

    start = float(xy[rows[0], 0]), float(xy[rows[0], 1])
    t, xy, notes = _in_si(values["t"], xy[rows], columns, is_timed=speed is None)
    first, second = (_column_text(columns[role]) for role in pair)
    notes["axes"] = f"{pair[0]} is {first} and {pair[1]} is {second}: {plane.reason}"
    if "origin" in notes and schema.reason != GIVEN:
        values = {}  # A heading that comes with degrees is most often a compass bearing.
    if speed is not None:
        t = np.r_[0, np.hypot(*np.diff(xy, axis=0).T).cumsum()].round(9) / speed
    heading = headings_in(values, t, xy, columns, speed is None)
    track = _merged(t, xy, heading) if speed is None else _without_repeats(t, xy, heading)
    track.geo_origin = start if "origin" in notes else schema.stated.geo_origin
    if speed is None:
        _warn_of_breaks(t, xy, track)
    in_metres = {r: c for r, c in columns.items() if r != "x" or "origin" not in notes}
    scales.warn_of_scale(track.t, track.xy, in_metres, speed is None)
    return track, notes


def _column_text(column: Column) -> str:
    return "minus " * (column.sign < 0) + f"column {column.index + 1}"


def _in_si(t: Floats, xy: Floats, columns: Columns, is_timed: bool) -> tuple[Floats, Floats, Notes]:
    clock: tuple[float, str] | None = 1.0, ""
    if "t" in columns and columns["t"].factor is None:
        scales.refuse_days(t, columns)
        clock = scales.settled_time_unit(t)
    t = t if clock is None or clock[0] == 1 else (t - t[0]) * clock[0]
    has_unit = "x" in columns and columns["x"].factor is not None
    if "lon" in columns or (
        not has_unit and scales.are_degrees(t if is_timed else None, xy, clock is None, columns)
    ):
        why = "as named" if "lon" in columns else "by how little they change"
        notes = {
            "units": f"degrees, {why}, projected to metres east and north of the origin",
            "origin": f"{xy[0, 0]:.8f},{xy[0, 1]:.8f}: its first fix, unless a map has one",
        }
        xy = _projected(xy, columns)
    elif has_unit:
        notes = {"units": f"{columns['x'].unit}, as stated"}
    else:
        notes = {"units": "metres, as no unit is named"}
    if clock is None:
        clock = scales.time_unit_by_motion(t, xy, columns)
        t = (t - t[0]) * clock[0]
    return t, xy, notes | {"time": clock[1]}


def _projected(degrees: Floats, columns: Columns) -> Floats:
    if not geodesy.could_be_degrees(degrees):
        raise ParameterError(
            f"its lon and lat reach {np.abs(degrees).max(axis=0).tolist()}, and are not degrees; "
            f"use {columns_flag(columns, lon='lat', lat='lon')} if they are swapped, or "
            f"{columns_flag(columns, lon='x_m', lat='y_m')} if they are metres"
        )
    metres = geodesy.project(degrees, degrees[0].tolist())
    if metres is None:
        raise ParameterError(
            f"it goes over {geodesy.FARTHEST // 1000} km from its start, which is too far for one "
            "plane; keep a part of it"
        )
    return metres


def _without_repeats(t: Floats, xy: Floats, heading: Floats | None) -> Track:
    times, first = np.unique(t, return_index=True)
    return Track(times, xy[first], None if heading is None else heading[first])


def _merged(t: Floats, xy: Floats, heading: Floats | None) -> Track:
    """Rows with the same time become their mean, so that their order does not matter."""
    times, first, which, counts = np.unique(t, True, True, True)
    mean = np.column_stack([np.bincount(which, axis) / counts for axis in xy.T])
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


def _warn_of_breaks(t: Floats, xy: Floats, track: Track) -> None:
    if len(found := np.flatnonzero(_jumps(t, xy))):
        length, when = np.hypot(*(xy[found[0] + 1] - xy[found[0]])), t[found[0]] - t[0]
        warn(
            f"its rows make {len(found)} jumps, first by {length:.3g} m at {when:.6g} s, and may "
            f"belong to several tracks; if a column holds their ids, {COLUMNS_HINT}"
        )
    steps = np.diff(track.t)
    gaps = steps > max(1.0, 2.5 * np.median(steps))
    if gaps.any():
        warn(
            f"{gaps.sum()} long gaps are bridged by straight lines; "
            f"the longest is {steps.max():.3g} s, from {track.t[steps.argmax()]:.6g} s"
        )


def _jumps(t: Floats, xy: Floats) -> np.ndarray:
    """Which of the steps between rows, in order of time, no one target would make."""
    points = as_points(xy)

    def speeds(lag: int) -> Floats:
        spans = np.maximum(t[lag:] - t[:-lag], 1e-9)
        return np.asarray(np.abs(points[lag:] - points[:-lag]) / spans)

    moves, speed = np.diff(points), speeds(1)
    large = (np.abs(moves) > _FAR) & (speed > _FAST)
    if len(moves) < 2:
        return np.zeros(len(moves), dtype=np.bool_)
    beside = np.pad(speed, 1, "reflect")
    sudden = (speed > 5 * np.maximum(beside[:-2], beside[2:])) | (np.diff(t) == 0)
    # Interleaved paths zigzag: their net speed is far below that of each step.
    progress = np.full(len(moves), np.inf)
    for lag in _LAGS[: len(moves) - 1]:
        progress[lag - 1 :] = np.minimum(progress[lag - 1 :], speeds(lag))
    zigzag = large & (speed > 3 * progress) & np.r_[False, (moves[1:] * moves[:-1].conj()).real < 0]
    is_common = zigzag.sum() >= np.clip(0.05 * len(moves), 3, 20)
    return np.asarray((large & sudden) | (zigzag & is_common))


def others_in(
    table: TrackTable, own: NDArray[np.bool_], track: Track, plane: GroundPlane, in_degrees: bool
) -> Floats | None:
    """Rows of `who, t, x, y` for all who are there at some time of `track`, whose rows are `own`.

    Their faulty rows are left out in silence, since most uses of a track never look at them.
    """
    values, bodies = table.values, len(table.schema.bodies)
    clock = values.get("t", values.get("frame"))
    if clock is None and bodies > 1:  # They stand side by side, so each line is one time.
        clock = np.tile(np.arange(len(own) // bodies, dtype=np.float64), bodies)
    if clock is None or table.ids is None:
        return None
    xy = plane.positions(values)
    known = np.isfinite(clock) & (np.abs(xy) <= _FARTHEST).all(axis=1)
    target, rest = np.flatnonzero(known & own), np.flatnonzero(known & ~own)

    # The others get the track's clock, which runs from 0 at its first row to its end at the last.
    first, last = target[clock[target].argmin()], target[clock[target].argmax()]
    t = (clock[rest] - clock[first]) * (track.t[-1] / (clock[last] - clock[first]))
    places = xy[rest]
    if in_degrees:
        places = geodesy.project_each(places, xy[first].tolist())
    ranks = {id: rank for rank, id in enumerate(sorted(set(table.ids), key=lambda i: (len(i), i)))}
    who = np.array([ranks[id] for id in table.ids[rest]], np.intp)
    begun, unended = (np.bincount(who, when) > 0 for when in (t <= track.t[-1], t >= 0))
    kept = (begun & unended)[who] & np.isfinite(places).all(axis=1)
    return np.column_stack([who, t, places])[kept]
