"""Tracks as CSV with the columns `t,x,y[,heading]`."""

import csv

import numpy as np

from trackenv.errors import FormatError, ParameterError
from trackenv.files import PathLike, read_text, write_text
from trackenv.formats.builtin import locate
from trackenv.geometry.track import Track


def load_track(path: PathLike) -> Track:
    """A track from a CSV file with the header `t,x,y` or `t,x,y,heading`."""
    file = locate("route", path)
    header, *rows = (row for row in csv.reader(read_text(file).splitlines()) if any(row))
    names = [name.strip().lower() for name in header]
    if sorted(names) not in (["t", "x", "y"], ["heading", "t", "x", "y"]):
        raise FormatError(f"{file}: the header must be t,x,y or t,x,y,heading")
    try:
        table = dict(zip(names, np.array(rows, dtype=np.float64).T, strict=True))
        return Track(table["t"], np.c_[table["x"], table["y"]], table.get("heading"))
    except (ValueError, ParameterError) as error:
        raise FormatError(f"{file}: {error}") from None


def save_track(track: Track, path: PathLike) -> None:
    """As CSV, from which `load_track` gives back the same numbers."""
    columns = {"t": track.t, "x": track.xy[:, 0], "y": track.xy[:, 1]}
    if track.has_heading:
        columns["heading"] = track.heading
    rows = np.column_stack(list(columns.values())).tolist()
    write_text(path, "".join(",".join(map(str, row)) + "\n" for row in [list(columns), *rows]))
