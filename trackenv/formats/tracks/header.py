"""The top of a table: its preamble, with the metadata that it states, and its header."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from trackenv.errors import ParameterError
from trackenv.formats.table import Row, is_datum, trimmed, words_in
from trackenv.formats.tracks.columns import (
    METRES,
    PIXELS,
    SECONDS,
    Units,
    factor_of,
    is_unit,
    name_and_unit,
    names_a_position,
)

_PREAMBLE = 200  # rows in which a header is looked for

_NUMBER = r"(\d{1,6}(?:[.,]\d+)?)"
_RATES = (
    rf"export frame rate\W{{1,4}}{_NUMBER}",
    rf"\b(?:frame[ _]?rate|fps|frames per second)(?: ?[(\[]\w+[)\]])?\W{{1,4}}{_NUMBER}",
    rf"(?<![\d.,]){_NUMBER} ?fps\b",
    rf"^frequency\W{{1,4}}{_NUMBER}",
)
_LENGTHS = r"coordinates?|coords|positions?|lengths?|distances?|values|x\W{0,3}(?:and )?y"
_TIMES = r"times?|timestamps?|t"
_UP = r"\b([yz])(?:[ -]axis)?(?: is| points)?[ _-]up\b|\b(?:up|vertical)[ _]?axis\W{1,4}([yz])\b"
_GEO_ORIGIN = r"wgs 84 origin: (-?\d+\.\d+) e (-?\d+\.\d+) n"


class TableHead(NamedTuple):
    preamble: list[Row]
    header: list[str]  # as it is written, or empty
    labels: list[str]  # the header, or a comment that may be one, with the units from under it
    data: list[Row]
    width: int


def split_head(rows: list[Row]) -> TableHead:
    named = [i for i, row in enumerate(rows[:_PREAMBLE]) if names_a_position(row.cells)]
    start = _first_data(rows, next((i for i in named if not rows[i].is_comment), 0))
    # The first row may end in empty cells, which may or may not have names.
    widths = range(len(trimmed(rows[start].cells)), len(rows[start].cells) + 1)
    at, header = _header(rows[: min(start, _PREAMBLE)], named, widths)
    labels, is_comment = header, bool(header) and rows[at].is_comment
    for i in range(at + 1, min(start, _PREAMBLE)) if header else ():
        cells = _cells_of(rows[i], widths)
        if any(map(is_unit, cells)) and not any(map(is_datum, cells)):
            is_prose = rows[i].is_comment and not _is_units(cells)
            labels = labels if is_prose else _with_units(labels, cells)
        elif not rows[i].is_comment and "".join(cells).strip("-"):  # Dashes stand for no unit.
            start = i  # a damaged first row, which must not pass for a title
            break
    if is_comment and not names_a_position(header):
        at, header = start, []
    data = [row for row in rows[start:] if not row.is_comment]
    width = Counter(len(row.cells) for row in data).most_common(1)[0][0]
    remarks = [row for row in rows[at + 1 : start] if row.is_comment]
    preamble = rows[:at] + remarks if header else rows[:start]
    return TableHead(preamble[:_PREAMBLE], header, labels, data, width)


def _first_data(rows: list[Row], after: int) -> int:
    """The first row with three numbers, or else with two, as in a path without times."""
    pair = None
    for i in range(after, len(rows)):
        count = 0 if rows[i].is_comment else sum(map(is_datum, rows[i].cells))
        if count >= 3 or (count == 2 and sum(map(bool, rows[i].cells)) == 3):
            return i
        if count == 2 and pair is None:
            pair = i
    if pair is None:
        raise ParameterError("it has no rows with an x and a y")
    return pair


def _header(rows: list[Row], named: list[int], widths: range) -> tuple[int, list[str]]:
    """Its place among the rows before the data, and its cells."""
    found: tuple[int, list[str]] | None = None
    for i, row in enumerate(rows):
        cells = _cells_of(row, widths)
        # Prose that happens to say "x" and "y" is told from a header by its length.
        fits = len(cells) in widths and names_a_position(cells)
        if fits or (i in named and (is_rostopic(cells) or not (row.is_comment or found))):
            found = i, cells
    if found or not rows:
        return found or (0, [])
    last = len(rows) - 1 - (len(rows) > 1 and _is_units(rows[-1].cells))
    cells = _cells_of(rows[last], widths)
    return (last, cells) if len(cells) in widths else (0, [])


def _cells_of(row: Row, widths: range) -> list[str]:
    """A header may have another delimiter than its rows, and a comment may have a label."""
    cells = trimmed(row.cells)
    if len(cells) not in widths and all(cells) and (row.is_comment or len(cells) == 1):
        text = re.sub(r"^[\w ]{1,20}: ", "", " ".join(cells))
        for other in (words_in(text), re.split(r" ?[,;\t] ?", text)):
            if len(other) in widths and not any(cell.endswith((",", ";")) for cell in other):
                return other
    return cells


def _is_units(cells: list[str]) -> bool:
    return 2 * sum(map(is_unit, cells)) > sum(map(bool, cells))


def _with_units(labels: list[str], cells: list[str]) -> list[str]:
    labels = list(labels)
    for i, cell in enumerate(cells[: len(labels)]):
        unit = cell.strip("()[]")
        if (is_unit(cell) or unit in PIXELS) and not name_and_unit(labels[i])[1]:
            labels[i] += f" ({unit})"
    return labels


def is_rostopic(header: Sequence[str]) -> bool:
    return len(header) > 1 and all(cell.lower().startswith("field") for cell in header[1:])


class Metadata(NamedTuple):
    length: str = ""  # a unit
    time: str = ""
    rate: float | None = None  # [frames/s]
    up: str = ""  # "y" or "z"
    geo_origin: tuple[float, float] | None = None  # the longitude and latitude of (0, 0)


def geo_origin_line(longitude: float, latitude: float) -> str:
    return f"# WGS 84 origin: {longitude:.14f} E {latitude:.14f} N\n"


def metadata_in(preamble: Sequence[Row]) -> Metadata:
    text = "\n".join(" ".join(filter(None, row.cells))[:2000].lower() for row in preamble)
    rates = (found[1] for rate in _RATES if (found := re.search(rate, text, re.MULTILINE)))
    up, origin = re.search(_UP, text), re.search(_GEO_ORIGIN, text)
    return Metadata(
        _unit(text, _LENGTHS, METRES),
        _unit(text, _TIMES, SECONDS),
        float(next(rates, "0").replace(",", ".")) or None,
        up[1] or up[2] if up else "",
        (float(origin[1]), float(origin[2])) if origin else None,
    )


def _unit(text: str, subject: str, units: Units) -> str:
    """From "Length Units, Meters", "units: s, mm" or "the coordinates are in cm"."""
    text = text.replace("_", " ")
    phrase = rf"\b(?:{subject})\b(?:(?!\bin\b)[^\d\n;.(\[]){{0,40}}?(?:\bin |[(\[](?:in )?|[:=] ?)"
    words = re.findall(rf"{phrase}(\w+)\b(?![/²^])", text)
    owner = rf"(?:^|[\d,;:(] ?|\b(?:{subject}|all|spatial|world|data) ?)"
    for listed in re.findall(rf"{owner}units?\b([^\d\n]{{0,40}})", text, re.MULTILINE):
        words += re.findall(r"(?<![/\w])\w+\b(?![/²^])", listed)[:4]
    # In prose, "in", "h" and "day" are seldom units.
    found = {factor_of(word, units): word for word in words if word not in ("in", "h", "day")}
    found.pop(None, None)
    return " or ".join(found.values())
