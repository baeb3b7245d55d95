"""Suites: a table with one episode in each row."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

from trackenv.errors import FormatError, ParameterError, unknown_name, warn
from trackenv.files import PathLike
from trackenv.formats.builtin import builtin_names, locate
from trackenv.formats.table import decimal_mark, number_in, plain_name, read_rows

VERSION = 1

_POSE = ("robot_x", "robot_y", "robot_heading")
_COLUMNS = ("tier", "map", "track", "motion", *_POSE, "version")


class SuiteRow(NamedTuple):
    tier: str
    seed: int  # the row's index in its tier
    map: str | None
    track: str | None
    motion: str | None
    robot: tuple[float, ...] | None  # x, y, heading, speed


def read_suite(name_or_path: PathLike) -> list[SuiteRow]:
    """A built-in suite or a CSV file, whose paths are relative to itself."""
    path = locate("suite", name_or_path)
    try:
        return _read(path)
    except ParameterError as error:
        raise FormatError(f"{path}: {error}") from None


def _read(path: Path) -> list[SuiteRow]:
    rows = (row for row in read_rows(path) if not row.is_comment)
    for header in rows:
        names = [plain_name(cell) for cell in header.cells]
        if {"map", "track", "motion"} & set(names):
            break
    else:
        raise ParameterError("a suite needs a header that names a map, a track or a motion")
    for name in filter(None, names):
        if name not in _COLUMNS:
            warn(f"{path}: passing over the {unknown_name('column', name, _COLUMNS)}")
        elif names.count(name) > 1:
            raise ParameterError(f"the column {name!r} appears twice")

    table = {}
    for line, cells, _ in rows:
        if any(cells[len(names) :]):
            raise ParameterError(f"line {line} has more cells than the header")
        table[line] = dict(zip(names, cells, strict=False))
    if not table:
        raise ParameterError("it has no episodes")
    mark = decimal_mark(row.get(key, "") for row in table.values() for key in _POSE)
    suite, seen, spellings = [], Counter[str](), dict[str, str]()
    for line, row in table.items():
        if row.get("version", "") not in ("", str(VERSION)):
            raise ParameterError(f"it has version {row['version']}; this trackenv reads {VERSION}")
        tier, map, track = row.get("tier", ""), row.get("map"), row.get("track")
        tier = spellings.setdefault(tier.casefold(), tier)
        if not (map or track or row.get("motion")):
            raise ParameterError(f"line {line} names no map, track or motion")
        if map not in ("random", *builtin_names("map")):
            map = _beside(path, map)
        robot, motion = _robot(line, row, mark), row.get("motion", "").lower() or None
        suite.append(SuiteRow(tier, seen[tier], map, _beside(path, track), motion, robot))
        seen[tier] += 1
    return suite


def _beside(suite: Path, name: str | None) -> str | None:
    return str((suite.parent / name.replace("\\", "/")).absolute()) if name else None


def _robot(line: int, row: dict[str, str], mark: str) -> tuple[float, ...] | None:
    cells = [row.get(key, "") for key in _POSE]
    try:
        return (*(number_in(cell, mark) for cell in cells), 0.0) if any(cells) else None
    except ValueError:
        raise ParameterError(
            f"line {line}: {', '.join(_POSE)} must be three numbers, or all empty, not {cells}"
        ) from None
