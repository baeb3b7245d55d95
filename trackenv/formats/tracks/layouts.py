"""Recognising a table that has no header, from its numbers. What could be two things is refused."""

import numpy as np

from trackenv.arrays import Floats
from trackenv.errors import ParameterError
from trackenv.formats.tracks.columns import COLUMNS_HINT, Column, Columns

_UNIX = 1e9  # [s] Any larger count is a time, and no frame number.


def recognise(table: Floats, has_fps: bool) -> tuple[str, Columns]:
    """A layout's name and its columns, from the table's first rows."""
    table = table[np.isfinite(table).all(axis=1)]
    found = _layout(table) if len(table) > 1 else None
    if found is None:
        raise ParameterError(
            f"it has no header, and its {table.shape[1]} columns are ambiguous; {COLUMNS_HINT}"
        )
    name, roles = found
    counted = _whole(table[:, 0]) and table[:, 0].max() < _UNIX
    clock = "frame" if has_fps or counted else "t"
    return name, {role: Column(i) for i, role in enumerate([clock, *roles.split()]) if role != "_"}


def agreement(t: Floats, xy: Floats, heading: Floats) -> float:
    """From −1 to 1: how far headings point along the motion, weighted by distance."""
    order = np.argsort(t, kind="stable")
    moves = np.diff(xy[order, 0] + 1j * xy[order, 1])
    along = (moves * np.exp(-1j * heading[order][:-1])).real.sum()
    return float(along / max(np.abs(moves).sum(), 1e-12))


def _layout(table: Floats) -> tuple[str, str] | None:
    width, first = table.shape[1], table[:, 0]
    if width == 8 and np.allclose(np.linalg.norm(table[:, 4:], axis=1), 1, atol=0.02):
        return "TUM", "x y _ qx qy qz qw"
    if width == 4 and len(set(first)) > 0.6 * len(first) and _is_clock(table):
        is_angle = np.abs(table[:, 3]).max() < 7 and not (_has_ids(table) and _whole(first))
        if is_angle and agreement(first, table[:, 1:3], table[:, 3]) > 0.8:
            return "table", "x y heading"
    if (
        width == 3
        and _is_clock(table)
        and not (_has_ids(table) and len(set(first)) < len(first) / 2)
    ):
        return "table", "x y"
    if width < 4 or not _has_ids(table):
        return None
    if width == 8 and _whole(first) and not np.ptp(table[:, 3]):
        return "ETH obsmat", "id x _ y"
    if width == 6 and table[:, 4].min() >= 0 and np.abs(table[:, 5]).max() < 7:
        return "THÖR", "id x y _ heading"
    # Frame and id are both whole numbers. In their right order, tracks are the smoother.
    if width == 4 and _roughness(table, 1, 0) <= _roughness(table, 0, 1):
        return "UCY", "id x y"
    return None


def _whole(values: Floats) -> bool:
    return bool((values == values.round()).all())


def _has_ids(table: Floats) -> bool:
    ids = table[:, 1]
    return _whole(ids) and len(set(ids)) <= max(len(ids) / 2, 1)


def _is_clock(table: Floats) -> bool:
    """Whether the first column is more like time than the others are."""

    def evenness(values: Floats) -> float:
        steps = np.diff(np.unique(values))
        if len(steps) < len(values) / 3:
            return 0.0
        return float((np.abs(steps - np.median(steps)) < 0.2 * np.median(steps)).mean())

    steady = [evenness(values) for values in table.T]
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
