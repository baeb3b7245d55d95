"""Exports of Vicon and OptiTrack Motive, which give each marker or body columns of its own."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from trackenv.formats.table import Row, is_datum, plain_name
from trackenv.formats.tracks.columns import (
    Column,
    Columns,
    columns_named,
    role_of,
    unit_in,
)
from trackenv.formats.tracks.header import Metadata, TableHead

_WITH_POSITIONS = ("trajectories", "objects", "segments")
_SECTIONS = (*_WITH_POSITIONS, "devices", "joints", "model_outputs", "events")


class MocapExport(NamedTuple):
    tool: str
    bodies: dict[str, Columns]  # by name
    stated: Metadata


def one_section(rows: Iterator[Row]) -> Iterator[Row]:
    """Of a Vicon export, the first section that has positions. Any other table passes whole."""
    first = list(itertools.islice(rows, 2))
    rows = itertools.chain(first, rows)
    if len(first) < 2 or _title(first[0]) not in _SECTIONS or not is_datum(first[1].cells[0]):
        return rows
    rows = itertools.dropwhile(lambda row: _title(row) not in _WITH_POSITIONS, rows)
    title = list(itertools.islice(rows, 1))
    return itertools.chain(title, itertools.takewhile(lambda r: _title(r) not in _SECTIONS, rows))


def mocap_export_in(head: TableHead, stated: Metadata) -> MocapExport | None:
    if not head.preamble or not head.header:
        return None
    if [plain_name(cell) for cell in head.header[:2]] == ["frame", "sub_frame"]:
        capture = _vicon(head, stated)
    elif any(plain_name(row.cells[0]) == "format_version" for row in head.preamble):
        capture = _motive(head, stated)
    else:
        return None
    return capture if capture.bodies else None


def _title(row: Row) -> str:
    return "" if any(row.cells[1:]) else plain_name(row.cells[0])


def _vicon(head: TableHead, stated: Metadata) -> MocapExport:
    """A name stands over the first of its columns, and the rate has a row to itself."""
    names = next((_cells(row, head) for row in head.preamble[::-1] if not row.cells[0]), [])
    for i in range(1, len(names)):
        names[i] = names[i] or names[i - 1]
    alone = (row.cells[0] for row in head.preamble if not any(row.cells[1:]))
    rate = next((cell for cell in alone if cell.replace(".", "", 1).isdecimal()), "0")
    stated = stated._replace(rate=float(rate) or stated.rate, up=stated.up or "z")
    bodies = _bodies(head, dict(enumerate(names or _numbered(head))))
    return MocapExport("Vicon", bodies, stated._replace(length=stated.length or "mm"))


def _motive(head: TableHead, stated: Metadata) -> MocapExport:
    """Rows above the header give each column's type, its name, and what it measures."""
    rows = {plain_name("".join(row.cells[:2])): _cells(row, head) for row in head.preamble}
    blank = [""] * len(head.labels)
    types, names = rows.get("type", blank), rows.get("name") or _numbered(head)
    measures = rows.get("", ["position"] * len(blank))
    positions = [i for i, measure in enumerate(measures) if plain_name(measure) == "position"]
    # A rigid body's markers are listed too, and would only make it harder to choose.
    rigid = [i for i in positions if plain_name(types[i]) == "rigid_body"]
    bodies = _bodies(head, {i: names[i] or "1" for i in rigid or positions})
    return MocapExport("Motive", bodies, stated._replace(up=stated.up or "y"))


def _numbered(head: TableHead) -> list[str]:
    """Where the names have been cut away, each x begins another body."""
    return list(map(str, itertools.accumulate(int(role_of(cell) == "x") for cell in head.labels)))


def _cells(row: Row, head: TableHead) -> list[str]:
    return (row.cells + [""] * len(head.labels))[: len(head.labels)]


def _bodies(head: TableHead, owners: dict[int, str]) -> dict[str, Columns]:
    """Each owner's first x, y and z. Any later ones are velocities or copies."""
    clock = {k: v for k, v in columns_named(head.labels[:2]).items() if k in ("t", "frame")}
    bodies: dict[str, Columns] = {}
    for index, name in owners.items():
        if (role := role_of(head.labels[index])) in ("x", "y", "z"):
            column = Column(index).in_unit(role, unit_in(head.labels[index], role))
            bodies.setdefault(name, dict(clock)).setdefault(role, column)
    return {name: columns for name, columns in bodies.items() if {"x", "y"} <= columns.keys()}
