"""Each kind of file that holds tracks, but for bags, as the rows of a table."""

import datetime
import io
import itertools
import json
import re
import sqlite3
import warnings
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from trackenv.errors import ParameterError, missing_extra, warn
from trackenv.files import open_file, read_bytes, read_text
from trackenv.formats import limits
from trackenv.formats.documents import columns_of, open_database, plain_keys
from trackenv.formats.table import Row, is_datum, read_lines, row_of, rows_in
from trackenv.formats.tracks import mocap
from trackenv.formats.tracks.columns import names_a_position

_LOSS_NOTICE = re.compile(
    r'[\s",;]*(a message was lost!!!|total count( change)?: ?\d+(---)?)[\s",;]*', re.IGNORECASE
)

_HDF5_FIELDS = ["frame", "id", "x", "y"]

_SHEET_TOP = 100  # rows and columns by which a sheet is chosen


def rows_of(path: Path) -> tuple[str, Iterator[Row]]:
    """The name of the file's format, unless it is plain text, and its rows."""
    if path.suffix.lower() in (".xls", ".xlsb", ".ods", ".numbers"):
        raise ParameterError("this kind of workbook is not read; save it as .xlsx or .csv")
    format, reader = _FORMATS.get(path.suffix.lower(), ("", _text_rows))
    return format, mocap.one_section(iter(reader(path)))


def _text_rows(path: Path) -> Iterator[Row]:
    return rows_in(_without_loss_notices(read_lines(read_text(path, limits.TABLE_BYTES))))


def _without_loss_notices(lines: list[str]) -> list[str]:
    """`ros2 topic echo` prints three lines among its rows for a message that did not arrive."""
    notices = {i for i, line in enumerate(lines) if _LOSS_NOTICE.fullmatch(line)}
    if losses := sorted(i for i in notices if "!" in lines[i]):
        warn(
            f"`ros2 topic echo` lost messages at {len(losses)} of its lines, first at line "
            f"{losses[0] + 1}; the track runs straight across them"
        )
    return ["" if i in notices else line for i, line in enumerate(lines)] if notices else lines


def _gpx_rows(path: Path) -> Iterator[Row]:
    """Each track is an id, or each route if there are none. A row's line is its point's number."""
    import gpxpy.gpx

    text = read_text(path, limits.MAP_BYTES).lstrip()
    limits.check_xml(text.encode(errors="replace"), limits.XML_TAGS)
    try:
        gpx = gpxpy.parse(text)
    except (gpxpy.gpx.GPXException, ValueError, OverflowError) as error:
        raise ParameterError(f"not valid GPX: {str(error)[:200]}") from None
    paths: list[tuple[str | None, Sequence[gpxpy.gpx.GPXTrackPoint | gpxpy.gpx.GPXRoutePoint]]] = [
        (track.name, [point for segment in track.segments for point in segment.points])
        for track in gpx.tracks
        if track.get_points_no()
    ]
    paths = paths or [(route.name, route.points) for route in gpx.routes if route.points]
    if not paths:
        raise ParameterError("it has no track and no route; waypoints alone are not a path")
    names = [" ".join((name or "").split()) for name, _ in paths]
    if not all(names) or len(set(names)) < len(names):
        names = [str(number + 1) for number in range(len(paths))]
    points = [(name, point) for name, (_, own) in zip(names, paths, strict=True) for point in own]
    untimed = sum(point.time is None for _, point in points)
    is_timed = untimed < len(points)
    if is_timed and untimed:
        warn(f"{untimed} points have no time that can be read, and are left out")
    yield Row(0, ["lon", "lat", "id", *["time"] * is_timed], False)
    for number, (name, point) in enumerate(points, 1):
        if point.time or not is_timed:
            time = [point.time.isoformat()] if point.time else []
            yield Row(number, [str(point.longitude), str(point.latitude), name, *time], False)


def _trajnet_rows(path: Path) -> Iterator[Row]:
    text = read_text(path, limits.MAP_BYTES)
    limits.check_nesting(text, 2 * limits.ROWS)
    rows, rates, predicted = [], set(), 0
    frames: dict[str, set[int]] = defaultdict(set)
    for number, line in enumerate(read_lines(text), 1):
        if not line.strip():
            continue
        kind, fields = _trajnet_record(line, number)
        if kind == "scene":
            rates.add(str(fields.get("fps")))
        elif fields.get("prediction_number") is not None:
            predicted += 1
        else:
            rows.append(Row(number, [str(fields[key]) for key in "fpxy"], False))
            if isinstance(fields["f"], int | float) and abs(fields["f"]) < 1e15:
                frames[str(fields["p"])].add(round(fields["f"]))
    if predicted:
        warn(f"{predicted} rows are predictions, and are left out")
    yield from _frame_table_head(_trajnet_rate(rates, frames))
    yield from rows


def _trajnet_record(line: str, number: int) -> tuple[str, dict[str, Any]]:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError) as error:
        cause = getattr(error, "msg", error)  # Its own place would always be on line 1.
        raise ParameterError(f"line {number} is not valid JSON: {cause}") from None
    for kind, fields in plain_keys(record).items() if isinstance(record, dict) else ():
        fields = plain_keys(fields) if isinstance(fields, dict) else None
        if fields and (kind == "scene" or (kind == "track" and fields.keys() >= set("fpxy"))):
            return kind, fields
    raise ParameterError(
        f'line {number} is not the JSON of TrajNet++: a "scene", or a "track" with f, p, x and y'
    )


def _trajnet_rate(rates: set[str], frames: dict[str, set[int]]) -> float:
    """0 if it is unknown. A scene's `fps` counts samples, which are several frames apart."""
    steps = Counter(b - a for own in frames.values() for a, b in itertools.pairwise(sorted(own)))
    try:
        return float(min(rates)) * steps.most_common(1)[0][0] if len(rates) == 1 and steps else 0.0
    except ValueError:
        return 0.0


def _frame_table_head(rate: float) -> list[Row]:
    """The first rows of a table of frame, id, x and y [m]. An absurd rate is left to the user."""
    comment = [Row(0, [f"frame rate: {rate:.12f}"], True)] if 1e-3 < rate < 1e6 else []
    return [*comment, Row(0, ["frame", "id", "x_m", "y_m"], False)]


def _sqlite_rows(path: Path) -> Iterator[Row]:
    """JuPedSim's trajectories."""
    with open_file(path):
        pass  # This names the cause if it cannot be read.
    try:
        with closing(open_database(path)) as database:
            if not {"frame", "id", "pos_x", "pos_y"} <= {*columns_of(database, "trajectory_data")}:
                raise ParameterError(
                    "it is not JuPedSim's, which has a table trajectory_data of frame, id, pos_x "
                    "and pos_y; export its track as CSV"
                )
            (count,) = database.execute("SELECT count(*) FROM trajectory_data").fetchone()
            metadata = {}
            if columns_of(database, "metadata"):
                metadata = dict(database.execute("SELECT key, value FROM metadata"))
            records = database.execute("SELECT frame, id, pos_x, pos_y FROM trajectory_data")
            yield from _frame_rows(records, count, metadata.get("fps"))
    except sqlite3.Error as error:
        raise ParameterError(f"not a whole SQLite file ({error}); copy it again") from None


def _hdf5_rows(path: Path) -> Iterator[Row]:
    """A file of Jülich's Pedestrian Dynamics Data Archive."""
    try:
        import h5py
    except ImportError:
        raise missing_extra("reading HDF5", "data") from None
    with open_file(path) as stream:
        try:
            with h5py.File(stream, "r") as file:
                table = file.get("trajectory")
                names = table.dtype.names if isinstance(table, h5py.Dataset) else None
                if not set(_HDF5_FIELDS) <= set(names or ()) or table.ndim != 1:
                    raise ParameterError(
                        "it is not in the Pedestrian Dynamics Data Archive's format, which has a "
                        "data set trajectory of frame, id, x and y; export its track as CSV"
                    )
                limits.check_limit(len(table), limits.ROWS, "rows")
                records, rate = (
                    table.fields(_HDF5_FIELDS)[:],
                    {**file.attrs, **table.attrs}.get("fps"),
                )
        except (OSError, KeyError, RuntimeError, OverflowError) as error:
            raise ParameterError(f"not a whole HDF5 file ({error}); copy it again") from None
    yield from _frame_rows((record.item() for record in records), len(records), rate)


def _frame_rows(records: Iterable[tuple[Any, ...]], count: int, rate: Any) -> Iterator[Row]:
    limits.check_limit(count, limits.ROWS, "rows")
    if not count:  # JuPedSim buffers its last hundred frames until it is closed.
        raise ParameterError("it has no positions; in JuPedSim, call the writer's close() first")
    try:
        rate = float(np.ravel(rate)[0])
    except (TypeError, ValueError, IndexError):
        rate = 0.0
    yield from _frame_table_head(rate)
    for number, record in enumerate(records, 1):
        yield Row(number, ["" if value is None else str(value) for value in record], False)


def _workbook_rows(path: Path) -> Iterator[Row]:
    """Of the first sheet that names a position, or else of the first that has numbers."""
    import openpyxl

    file = io.BytesIO(read_bytes(path, limits.TABLE_BYTES))
    try:
        _check_archive(file)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            limits.check_limit(len(book.worksheets), limits.SHEETS, "sheets")
            tops = [(sheet, list(_sheet_rows(sheet, _SHEET_TOP))) for sheet in book.worksheets]
            sheets = [s for s, top in tops if any(names_a_position(row.cells) for row in top)]
            sheets = sheets or [s for s, top in tops if any(map(_has_numbers, top))]
            rows = list(_sheet_rows(sheets[0])) if sheets else []
    except ParameterError:
        raise
    except Exception as error:  # openpyxl passes on whatever damage causes in its parsers.
        raise ParameterError(f"not a readable workbook: {error!r:.100}") from None
    if len(sheets) > 1:
        warn(
            f"{len(sheets)} sheets hold tracks, and the first, {sheets[0].title!r}, is read; "
            "to read another, move it to the front"
        )
    width = max((len(row.cells) for row in rows), default=0)
    return (row._replace(cells=row.cells + [""] * (width - len(row.cells))) for row in rows)


def _check_archive(file: io.BytesIO) -> None:
    limits.check_limit(file.getvalue().count(b"PK\x01\x02"), 10 * limits.SHEETS, "parts")
    with zipfile.ZipFile(file) as archive:
        parts = archive.infolist()
        limits.check_limit(sum(p.file_size for p in parts), limits.TABLE_BYTES, "bytes, unpacked")
        for part in parts:
            with archive.open(part) as stream:
                data = stream.read(part.file_size)
            if data[:4].strip(b"\xff\xfe\0").startswith(b"<") and b"\0" in data[:4]:
                data = data.replace(b"\0", b"")  # UTF-16, whose marks are then those of ASCII
            if data.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<"):
                is_sheet = "worksheets/" in part.filename  # The other parts are held whole.
                limits.check_xml(data, limits.CELLS if is_sheet else limits.XML_TAGS)


def _sheet_rows(sheet: Any, most: int | None = None) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs state a wrong size.
    count = width = 0
    for line, values in enumerate(sheet.iter_rows(1, most, 1, most, values_only=True), 1):
        limits.check_limit(line, limits.ROWS, "rows")
        if values:
            width = max(width, len(values))
            limits.check_limit(count := count + width, limits.CELLS, "cells")
            cells = ["" if value is None else _text(value) for value in values]
            if any(cells):
                yield row_of(line, cells)


def _text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        return str(value.total_seconds())
    return value.isoformat() if isinstance(value, datetime.date) else str(value).strip()


def _has_numbers(row: Row) -> bool:
    return sum(map(is_datum, filter(None, row.cells))) > 1


_FORMATS = {
    ".gpx": ("GPX", _gpx_rows),
    ".ndjson": ("TrajNet++", _trajnet_rows),
    ".jsonl": ("TrajNet++", _trajnet_rows),
    ".xlsx": ("Excel", _workbook_rows),
    ".xlsm": ("Excel", _workbook_rows),
    **dict.fromkeys((".sqlite", ".sqlite3", ".db"), ("JuPedSim", _sqlite_rows)),
    **dict.fromkeys((".h5", ".hdf5", ".hdf"), ("Pedestrian Dynamics Data Archive", _hdf5_rows)),
}
