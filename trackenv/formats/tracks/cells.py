"""From the cells of a table's rows to an array of numbers or seconds for each role."""

import datetime
import functools
import itertools
import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from trackenv.arrays import Floats
from trackenv.errors import ParameterError
from trackenv.formats.table import Row, decimal_mark, number_in, trimmed
from trackenv.formats.tracks.columns import DATE_ORDERS, Columns, columns_flag

if TYPE_CHECKING:
    from dateutil.parser import parser

_MISSING = ("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none")

Cells = dict[int, list[str]]  # by the index of their column

_DURATION = re.compile(r"(?:(\d{1,4}):)?(\d\d?):(\d\d(?:[.,]\d*)?)")  # h:mm:ss or mm:ss
_STAMP = re.compile(r".*[:/]|\d{4}-\d\d-\d\d|\d{8}T|\d\d?[-.]\w{1,9}[-.](\d\d|\d{4})( |$)")
_DAY_AND_MONTH = re.compile(r"(?<![\d:./-])(\d\d?)([-./ ]) ?(\d\d?)\2 ?\d{2,4}(?![\d:])")
_MONTHS = (  # beside English: German, French, Spanish, Italian, Portuguese and Dutch
    "januar jän jänner janv janvier ene enero gen gennaio janeiro januari",
    "februar févr février febrero febbraio fev fevereiro februari",
    "mär mrz märz mars marzo março mrt maart",
    "avr avril abr abril aprile",
    "mai mayo mag maggio maio mei",
    "juni juin junio giu giugno junho",
    "juli juil juillet julio lug luglio julho",
    "août ago agosto augustus",
    "septembre septiembre set settembre setembro",
    "okt oktober octobre octubre ott ottobre out outubro",
    "novembre noviembre novembro",
    "dez dezember déc décembre dic diciembre dicembre dezembro",
)
_NO_DATE = datetime.datetime(4, 1, 1)  # for the parts that a time leaves out; it is a leap year


def collect_cells(
    rows: Iterable[Row], header: list[str], indices: set[int], width: int, ragged: bool = False
) -> tuple[list[int], Cells]:
    """Each row's line, and the cells of some columns. A `ragged` row may leave out empty cells."""
    lines: list[int] = []
    kept: Cells = {index: [] for index in indices}
    needed, usual = max(indices) + 1, 0
    for line, cells, is_comment in rows:
        if is_comment or (header and cells[: len(header)] == header):  # from joined files
            continue
        if ragged:
            cells = cells + [""] * (width - len(cells))
        usual = usual or min(len(trimmed(cells)), width)
        if len(cells) < max(needed, usual) or any(cells[width:]):
            raise ParameterError(f"line {line} has {len(cells)} cells, and should have {width}")
        lines.append(line)
        for index, column in kept.items():
            column.append(cells[index])
    if not lines:
        raise ParameterError("it has no rows with an x and a y")
    return lines, kept


def values_of(cells: Cells, lines: list[int], columns: Columns) -> dict[str, Floats]:
    """In SI where the unit is known, and NaN where missing. Ids are left out."""
    texts = {role: cells[column.index] for role, column in columns.items() if role != "id"}
    values, dates = {}, texts.pop("date", None)
    if "t" in texts and is_stamp(texts["t"][0]):
        stamps = texts.pop("t")
        if dates and stamps[0].partition(":")[0].isdecimal():
            stamps = [f"{_day(date)} {time}" for date, time in zip(dates, stamps, strict=True)]
        values["t"] = _seconds_of_stamps(stamps, lines, columns)
    mark = decimal_mark(itertools.chain(*texts.values()))
    for role, own in texts.items():
        numbers, (_, factor, _, sign) = numbers_in(role, own, lines, mark), columns[role]
        if role == "t" and factor not in (None, 1):
            numbers -= numbers.min()  # A large count would lose its last digits in scaling.
        values[role] = sign * numbers * (factor or 1)
    fraction = values.pop("nanosec", None)
    # It is a fraction only beside whole seconds. Otherwise it repeats the time in another unit.
    if fraction is not None and fraction.max() < 1 and not (values["t"] % 1).any():
        values["t"] = values["t"] - values["t"].min() + fraction
    return values


def _day(date: str) -> str:
    """A spreadsheet gives a date as its midnight."""
    return date.removesuffix("00:00:00").rstrip("T ")


def numbers_in(role: str, cells: Sequence[str], lines: Sequence[int], mark: str) -> Floats:
    numbers = np.empty(len(cells))
    for i, cell in enumerate(cells):
        try:
            numbers[i] = number = number_in(cell, mark)
        except ValueError:
            numbers[i] = number = math.nan if cell.lower() in _MISSING else math.inf
        if role == "z" and abs(number) > 1e20:
            numbers[i] = math.nan  # It may be only a height, which is not needed.
        elif abs(number) > 1e20 or (role in ("t", "nanosec", "frame") and math.isnan(number)):
            raise ParameterError(f"line {lines[i]}: the {role} {cell!r:.40} is not a usable number")
    return numbers


def is_stamp(cell: str) -> bool:
    """Whether a cell is a date or a time of day, and not a plain number."""
    return bool(_STAMP.match(cell))


def _seconds_of_stamps(cells: Sequence[str], lines: Sequence[int], columns: Columns) -> Floats:
    """From dates or `h:mm:ss`, counted from any fixed moment."""
    is_day_first = _is_day_first(cells, lines, columns)
    moments = [_moment(cell, line, is_day_first) for cell, line in zip(cells, lines, strict=True)]
    forms = [(moment.tzname(), moment.year == _NO_DATE.year) for moment in moments]
    for form, cell, line in zip(forms, cells, lines, strict=True):
        if form != forms[0]:
            raise ParameterError(f"line {line}: the time {cell!r:.40} is not written like the rest")
    seconds = np.array([(moment - moments[0]).total_seconds() for moment in moments])
    if moments[0].year == _NO_DATE.year and np.ptp(seconds) > 23 * 3600:
        raise ParameterError("its times of day pass midnight; give them with their dates and years")
    return seconds


def _moment(cell: str, line: int, is_day_first: bool) -> datetime.datetime:
    if duration := _DURATION.fullmatch(cell):
        hours, minutes, rest = (float(part.replace(",", ".")) for part in duration.groups("0"))
        since = datetime.timedelta(hours=hours, minutes=minutes, seconds=rest)
        return _NO_DATE.replace(tzinfo=_zone(None, None)) + since
    text = re.sub("_|(GMT|UTC)(?=[-+])", " ", cell[:100].upper())  # dateutil negates GMT+1.
    text = re.sub(r" (\d\d)\.(\d\d)\.(?=\d\d(,\d+)?$)", r" \1:\2:", text)  # as in Finland
    dayfirst = is_day_first and bool(
        _DAY_AND_MONTH.search(cell)
    )  # It would read 2024-03-01 as y-d-m.
    # It would take a stray number for a year, and the date 2024:03:01 for a time.
    if is_stamp(cell) and cell.count(":") < 4:
        with suppress(ValueError, ArithmeticError, TypeError):
            return _parser().parse(text, _NO_DATE, tzinfos=_zone, dayfirst=dayfirst)
    raise ParameterError(
        f"line {line}: cannot read the time {cell!r:.40}; "
        "use seconds, or ISO 8601 as in 2024-03-01T12:00:00.5"
    )


@functools.cache
def _parser() -> "parser":
    from dateutil.parser import parser, parserinfo

    class Words(parserinfo):
        JUMP = (*parserinfo.JUMP, "de")  # type: ignore[assignment]
        MONTHS = tuple((*a, *b.split()) for a, b in zip(parserinfo.MONTHS, _MONTHS, strict=True))  # type: ignore[assignment]

    return parser(Words())


def _zone(name: str | None, offset: int | None) -> datetime.tzinfo:
    """Times with offsets can be compared. Others can only if they all name the same zone."""
    shift = datetime.timedelta(seconds=offset or 0)
    return datetime.timezone(shift, name or "" if offset is None else "UTC")


def _is_day_first(cells: Sequence[str], lines: Sequence[int], columns: Columns) -> bool:
    """One order must hold for all dates such as 01/02/2024. If both do, and differ, it raises."""
    said = [columns[role].unit for role in ("t", "date") if role in columns]
    orders = {
        key for key, spelling in DATE_ORDERS.items() for u in said if re.fullmatch(spelling, u)
    }
    orders, doubtful = orders or set(DATE_ORDERS), None
    for cell, line in zip(cells, lines, strict=True):
        if date := _DAY_AND_MONTH.search(cell):
            months = {"mdy": int(date[1]), "dmy": int(date[3])}
            orders = {order for order in orders if months[order] <= 12}
            if not orders:
                raise ParameterError(
                    f"line {line}: the date {date[0]} does not fit the order of day and month in "
                    "the others or in --columns; correct it, or write ISO 8601"
                )
            # No locale that writes a date with dots puts the month first.
            if months["mdy"] != months["dmy"] and date[2] != ".":
                doubtful = doubtful or (date[0], line)
    if doubtful and len(orders) > 1:
        dmy, mdy = (_moment(*doubtful, is_day_first) for is_day_first in (True, False))
        raise ParameterError(
            f"line {doubtful[1]}: the date {doubtful[0]} is either {dmy.day} {dmy:%B %Y} "
            f"({columns_flag(columns, t='t_dmy')}) or {mdy.day} {mdy:%B %Y} "
            f"({columns_flag(columns, t='t_mdy')}); choose one, or write ISO 8601"
        )
    return "dmy" in orders
