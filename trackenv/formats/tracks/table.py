"""A file of tracks, read into one array for each column that matters."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from trackenv.arrays import Floats
from trackenv.errors import ParameterError
from trackenv.formats.table import Row, decimal_mark, is_datum, number_in, plain_name, read_rows
from trackenv.formats.tracks.columns import (
    COLUMNS_HINT,
    Columns,
    columns_given,
    columns_named,
    is_unit,
    names_a_position,
)
from trackenv.formats.tracks.layouts import recognise
from trackenv.formats.tracks.times import is_stamp, seconds_of_numbers, seconds_of_stamps

_SAMPLE = 5000  # rows from which the layout is found
_MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none")


class TrackTable(NamedTuple):
    layout: str
    columns: Columns
    values: dict[str, Floats]  # by role, in SI where the unit is known; NaN where missing
    ids: np.ndarray | None  # as text


def read_track_table(
    path: Path, given: str | Sequence[str | None] | None, has_fps: bool
) -> TrackTable:
    rows = read_rows(path)
    head = list(itertools.islice(rows, _SAMPLE))
    header, data = _split_header(head)
    width = Counter(len(row.cells) for row in data).most_common(1)[0][0]
    if given is not None:
        layout, (columns, count) = "table", columns_given(given)
        if count > width:
            raise ParameterError(f"columns lists {count} names, but the table has {width} columns")
    elif header:
        layout, columns = "table with a header", columns_named(header)
    else:
        layout, columns = recognise(_as_numbers(data, width), has_fps)
    columns = _needed(columns, header, has_fps)
    if header and given is None:
        width = len(header)

    later = (row for row in rows if not row.is_comment)
    lines, cells = _cells(itertools.chain(data, later), header, columns, width)
    ids = cells.pop("id", None)
    if dates := cells.pop("date", None):
        cells["t"] = [f"{date}T{time}" for date, time in zip(dates, cells["t"], strict=True)]
    values = {}
    if "t" in cells and is_stamp(cells["t"][0]):
        values["t"] = seconds_of_stamps(cells.pop("t"), lines)
    mark = decimal_mark(itertools.chain(*cells.values()))
    for role, texts in cells.items():
        numbers, factor = _numbers(role, texts, lines, mark), columns[role].factor
        values[role] = (
            seconds_of_numbers(numbers, factor) if role == "t" else numbers * (factor or 1)
        )
    names = None if ids is None else _ids(ids)
    # A column of row numbers is sometimes called id.
    if names is not None and len(set(names)) == len(names) > 2:
        names = None
    return TrackTable(layout, columns, values, names)


def plain_id(id: object) -> str:
    """The same text for 171, "171.0" and "1.71e+02"."""
    text = str(id).strip()
    try:
        number = int(text) if text.isdigit() else float(text.replace(",", "."))
    except ValueError:
        return text
    return str(int(number)) if "_" not in text and number % 1 == 0 else text


def _ids(cells: list[str]) -> np.ndarray:
    plain = {cell: plain_id(cell) for cell in set(cells)}
    return np.array([plain[cell] for cell in cells], dtype=object)


def _split_header(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The header, if there is one, and the data. Titles and comments are dropped."""
    named = [i for i, row in enumerate(rows[:200]) if names_a_position(row.cells)]
    after = next((i for i in named if not rows[i].is_comment), 0)
    start = next((i for i in range(after, len(rows)) if _is_data(rows[i])), None)
    if start is None:
        raise ParameterError("it has no rows with a time, an x and a y")
    width = len(_trimmed(rows[start].cells))
    header: list[str] = []
    for i, row in enumerate(rows[:start]):
        cells = _trimmed(row.cells)
        # Prose that happens to say "x" and "y" is told from a header by its length.
        if i in named and (len(cells) == width or (not row.is_comment and not header)):
            header = cells
        elif header and any(map(is_unit, cells)) and not any(map(is_datum, cells)):
            units = (cell.strip("()[]") if is_unit(cell) else "" for cell in [*cells, *[""] * 99])
            header = [f"{n} ({u})" if u else n for n, u in zip(header, units, strict=False)]
        elif header and not row.is_comment:
            start = i  # a damaged first row, which must not pass for a title
            break
        elif not header and i == start - 1 and len(cells) == width and not row.is_comment:
            header = cells
    return header, [row for row in rows[start:] if not row.is_comment]


def _is_data(row: Row) -> bool:
    filled, data = sum(map(bool, row.cells)), sum(map(is_datum, row.cells))
    return not row.is_comment and (data >= 3 or (data == 2 and filled == 3))


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max(i + 1 for i, cell in enumerate(cells) if cell)]


def _as_numbers(data: list[Row], width: int) -> Floats:
    rows = [row for row in data if len(row.cells) == width]
    lines, columns = [row.line for row in rows], [*zip(*(r.cells for r in rows), strict=True)]
    while not any(columns[-1]):
        columns.pop()
    # Fractions mark these as times, which no layout takes for frame numbers.
    stamps = [seconds_of_stamps(columns.pop(0), lines) + 0.25] if is_stamp(columns[0][0]) else []
    mark = decimal_mark(itertools.chain(*columns))
    try:
        return np.column_stack([*stamps, *(_numbers("cell", c, lines, mark) for c in columns)])
    except ParameterError as error:
        raise ParameterError(f"{error}; if its column is text, {COLUMNS_HINT}") from None


def _needed(columns: Columns, header: list[str], has_fps: bool) -> Columns:
    if not {"x", "y"} <= columns.keys():
        if any(plain_name(cell).startswith("lat") for cell in header):
            raise ParameterError("its positions are degrees of latitude; project them to metres")
        raise ParameterError(f"no columns are named x and y; {COLUMNS_HINT}")
    if "t" not in columns and "date" in columns:
        columns["t"] = columns.pop("date")
    if has_fps and "frame" not in columns:
        raise ParameterError(f"fps is for frame numbers, and no column holds any; {COLUMNS_HINT}")
    if not columns.keys() & {"t", "frame"}:
        raise ParameterError(f"no column is named t or frame; {COLUMNS_HINT}")
    unused = {"t", "date"} if has_fps or "t" not in columns else {"frame"}
    quaternion = {"qx", "qy", "qz", "qw"}
    if "heading" in columns or not quaternion <= columns.keys():
        unused |= quaternion
    return {role: column for role, column in columns.items() if role not in unused}


def _cells(
    rows: Iterable[Row], header: list[str], columns: Columns, width: int
) -> tuple[list[int], dict[str, list[str]]]:
    lines: list[int] = []
    kept: dict[str, list[str]] = {role: [] for role in columns}
    needed, usual = max(column.index for column in columns.values()) + 1, 0
    for line, cells, _ in rows:
        if header and cells[: len(header)] == header:
            continue  # Files were joined.
        usual = usual or min(len(_trimmed(cells)), width)
        if len(cells) < max(needed, usual) or any(cells[width:]):
            raise ParameterError(f"line {line} has {len(cells)} cells, and should have {width}")
        lines.append(line)
        for role, column in columns.items():
            kept[role].append(cells[column.index])
    return lines, kept


def _numbers(role: str, cells: Sequence[str], lines: Sequence[int], mark: str) -> Floats:
    numbers = np.empty(len(cells))
    for i, cell in enumerate(cells):
        try:
            numbers[i] = number = number_in(cell, mark)
        except ValueError:
            numbers[i] = number = math.nan if cell.lower() in _MISSING else math.inf
        if abs(number) > 1e20 or (role in ("t", "frame") and math.isnan(number)):
            raise ParameterError(f"line {lines[i]}: the {role} {cell!r:.40} is not a usable number")
    return numbers
