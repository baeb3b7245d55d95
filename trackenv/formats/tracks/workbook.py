"""A sheet of an Excel workbook, as the rows of a table."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from trackenv.errors import ParameterError, warn
from trackenv.files import read_bytes
from trackenv.formats import limits
from trackenv.formats.table import Row, is_datum, row_of
from trackenv.formats.tracks.columns import names_a_position

_TOP = 100  # rows and columns by which a sheet is chosen


def workbook_rows(path: Path) -> Iterator[Row]:
    """Of the first sheet that names a position, or else of the first that has numbers."""
    import openpyxl

    file = io.BytesIO(read_bytes(path, limits.TABLE_BYTES))
    try:
        _check_archive(file)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            limits.check_limit(len(book.worksheets), limits.SHEETS, "sheets")
            tops = [(sheet, list(_rows(sheet, _TOP))) for sheet in book.worksheets]
            sheets = [s for s, top in tops if any(names_a_position(row.cells) for row in top)]
            sheets = sheets or [s for s, top in tops if any(map(_has_numbers, top))]
            rows = list(_rows(sheets[0])) if sheets else []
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


def _rows(sheet: Any, most: int | None = None) -> Iterator[Row]:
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
