"""Recognising a table that has no header, from its numbers. An ambiguous one is refused."""

import itertools
import re
from collections.abc import Sequence
from statistics import mode

import numpy as np

from trackenv.arrays import Floats
from trackenv.errors import ParameterError, warn
from trackenv.formats.table import Row, decimal_mark, is_datum, trimmed
from trackenv.formats.tracks.axes import agreement
from trackenv.formats.tracks.cells import is_stamp, numbers_in
from trackenv.formats.tracks.columns import COLUMNS_HINT, Column, Columns, columns_named
from trackenv.formats.tracks.header import TableHead

_UNIX = 1e9  # [s] Any larger count is a time, and no frame number.
_PATH_HINT = "if it is a path without times, use --columns=x,y with --speed or --fps"

_POSE = "x_m,y_m,z_m,qx,qy,qz,qw"
# `ros2 topic echo --csv` prints no names. A message is known by how many fields it has, and by
# how many of them name a frame.
_MESSAGES = {
    (6, 1): ("PointStamped", "x_m,y_m,z_m"),
    (10, 1): ("PoseStamped", _POSE),
    (46, 1): ("PoseWithCovarianceStamped", _POSE),
    (18, 1): ("NavSatFix", "_,_,lat,lon"),
    (11, 2): ("TransformStamped", f"id,{_POSE}"),
    (89, 2): ("Odometry", f"id,{_POSE}"),
}
_STAMP = re.compile(r"\d+(\.0)? \d{1,9}(\.0)?")  # seconds and nanoseconds


def as_numbers(head: TableHead) -> Floats:
    rows = [row for row in head.data if len(row.cells) == head.width]
    lines, columns = [row.line for row in rows], [*zip(*(r.cells for r in rows), strict=True)]
    while not any(columns[-1]):
        columns.pop()
    # A first column of dates is the clock. Ranks plus a fraction make it look like seconds.
    stamps = [_ranks(columns.pop(0)) + 0.25] if is_stamp(columns[0][0]) else []
    mark = decimal_mark(itertools.chain(*columns))
    try:
        return np.column_stack([*stamps, *(numbers_in("cell", c, lines, mark) for c in columns)])
    except ParameterError as error:
        raise ParameterError(f"{error}; if its column is text, {COLUMNS_HINT}") from None


def recognise(table: Floats, has_fps: bool, has_speed: bool = False) -> tuple[str, Columns]:
    """A layout's name and its columns, from the table's first rows."""
    table = table[np.isfinite(table).all(axis=1)]
    found = _path(table, has_speed) or _layout(table) if len(table) > 1 else None
    if found is None:
        raise ParameterError(
            f"it has no header, and its {table.shape[1]} columns are ambiguous; {COLUMNS_HINT}; "
            f"{_PATH_HINT}"
        )
    name, roles = found
    counted = _whole(table[:, 0]) and table[:, 0].max() < _UNIX
    # Three columns may also be x, y and a height or a speed.
    is_doubtful = roles == "clock x y" and not counted and np.abs(table[:, 0]).max() < 1e8
    if is_doubtful and (not np.ptp(table[:, 2]) or _evenness(table[:, 0]) < 0.5):
        warn(f"it has no header, and is read as --columns=t,x,y; {_PATH_HINT}")
    order = roles.replace("clock", "frame" if has_fps or counted else "t").split()
    return name, {role: Column(i) for i, role in enumerate(order) if role != "_"}


def _ranks(stamps: tuple[str, ...]) -> Floats:
    ranks = {stamp: rank for rank, stamp in enumerate(dict.fromkeys(stamps))}
    return np.array([ranks[stamp] for stamp in stamps], dtype=np.float64)


def _path(table: Floats, has_speed: bool) -> tuple[str, str] | None:
    """A layout that has no times."""
    width = table.shape[1]
    if width == 12:
        turns = table.reshape(-1, 3, 4)[..., :3]
        if np.allclose(turns @ turns.transpose(0, 2, 1), np.eye(3), atol=0.02):
            return "KITTI poses", "_ _ _ x _ _ _ y _ _ _ z"
    if width == 2 or (has_speed and width == 3 and not np.ptp(table[:, 2])):
        return "path", "x y"
    return None


def _layout(table: Floats) -> tuple[str, str] | None:
    width, first = table.shape[1], table[:, 0]
    if width == 8 and np.allclose(np.linalg.norm(table[:, 4:], axis=1), 1, atol=0.02):
        return "TUM", "clock x y z qx qy qz qw"
    if width == 4 and len(set(first)) > 0.6 * len(first) and _is_clock(table):
        is_angle = np.abs(table[:, 3]).max() < 7 and not (_has_ids(table) and _whole(first))
        if is_angle and agreement(first, table[:, 1:3], table[:, 3]) > 0.8:
            return "table", "clock x y heading"
    if width == 3 and _is_clock(table):
        has_several_ids = _has_ids(table) and len(set(first)) < len(first) / 2
        return None if has_several_ids else ("table", "clock x y")
    if width == 5 and _whole(table[:, :2]):
        steps = np.diff(table[:, :2], axis=0)
        # PeTrack counts frames within each id. Ids that count up within each frame look the same,
        # but read as frames they give a rougher path.
        if (steps == (0, 1)).all(axis=1).mean() > 0.7 and (
            _roughness(table, 0, 1) < _roughness(table, 1, 0)
        ):
            return "PeTrack", "id frame x y"
    if width < 4 or not _has_ids(table):
        return None
    if width == 8 and _whole(first) and not np.ptp(table[:, 3]):
        return "ETH obsmat", "clock id x _ y"
    if width == 6 and table[:, 4].min() >= 0 and np.abs(table[:, 5]).max() < 7:
        return "THÖR", "clock id x y _ heading"
    # Frame and id are both whole numbers. Their right order is the one with the smoother tracks.
    if width == 4 and _roughness(table, 1, 0) <= _roughness(table, 0, 1):
        return "UCY", "clock id x y"
    return None


def _whole(values: Floats) -> bool:
    return bool((values == values.round()).all())


def _has_ids(table: Floats) -> bool:
    ids = table[:, 1]
    return _whole(ids) and len(set(ids)) <= max(len(ids) / 2, 1)


def _evenness(values: Floats) -> float:
    """The share of steps that are near the usual one."""
    steps = np.diff(np.unique(values))
    if len(steps) < len(values) / 3:
        return 0.0
    return float((np.abs(steps - np.median(steps)) < 0.2 * np.median(steps)).mean())


def _is_clock(table: Floats) -> bool:
    """Whether the first column is more like time than the others are."""
    steady = [_evenness(values) for values in table.T]
    rising = [bool((np.diff(values) >= 0).all() and np.ptp(values)) for values in table.T]
    if rising[0]:
        return not any(
            up and even > steady[0] + 0.5 for up, even in zip(rising, steady, strict=True)
        )
    return steady[0] > 0.5 and steady[0] >= max(steady) - 0.2


def _roughness(table: Floats, id: int, clock: int) -> float:
    """The usual distance between a track's samples."""
    ordered = table[np.lexsort((table[:, clock], table[:, id]))]
    steps = np.hypot(*np.diff(ordered[:, 2:4], axis=0).T)[np.diff(ordered[:, id]) == 0]
    return float(np.median(steps)) if len(steps) > len(table) / 4 else np.inf


def ros2_message(data: Sequence[Row]) -> tuple[str, Columns] | None:
    """The type and the columns of rows that begin with a stamp and the name of a frame.

    Most rows decide, so that a faulty one is refused for its own fault.
    """
    sample = [trimmed(row.cells) for row in data[:50]]
    rows = [row for row in sample if len(row) >= 6 and _STAMP.fullmatch(" ".join(row[:2]))]
    if 2 * len(rows) <= len(sample):
        return None
    # A frame number and an id, followed by a label, begin in the same way.
    if 0 < max(float(row[1]) for row in rows) < 100_000 or is_datum(rows[0][2]):
        return None
    found = _MESSAGES.get(mode((len(row), 1 if is_datum(row[3]) else 2) for row in rows))
    if found is None:
        return None
    return f"ros2 topic echo, {found[0]}", columns_named(f"sec,nanosec,_,{found[1]}".split(","))
