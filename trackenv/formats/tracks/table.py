"""A file of tracks, read into one array for each column that matters, with an id for each row."""

import itertools
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from trackenv.arrays import Floats
from trackenv.errors import ParameterError
from trackenv.formats import limits
from trackenv.formats.bags import TRANSFORMS, BagError, open_bag, seconds_of
from trackenv.formats.tracks import sources
from trackenv.formats.tracks.cells import collect_cells, is_stamp, values_of
from trackenv.formats.tracks.columns import Column, Columns, columns_named
from trackenv.formats.tracks.header import Metadata, TableHead, split_head
from trackenv.formats.tracks.schema import GIVEN, HEADER, Schema, schema_of
from trackenv.geometry.plane import as_points

_SAMPLE = 5000  # rows from which the layout is found

_POSES = (
    "nav_msgs/Odometry",
    "geometry_msgs/PoseStamped",
    "geometry_msgs/PoseWithCovarianceStamped",
    "geometry_msgs/PointStamped",
    "geometry_msgs/TransformStamped",
)


class TrackTable(NamedTuple):
    layout: str
    columns: Columns  # of the first body, where each has its own
    values: dict[str, Floats]  # by role, in SI where the unit is known; NaN where missing
    ids: np.ndarray | None  # as text
    schema: Schema = Schema("table", {})
    id_source: str = ""  # where the ids were found, and why there


def read_track_table(
    path: Path, given: str | Sequence[str | None] | None, has_fps: bool, has_speed: bool = False
) -> TrackTable:
    format, rows = sources.rows_of(path)
    head = split_head(list(itertools.islice(rows, _SAMPLE)))
    schema = schema_of(head, given, has_fps, has_speed)
    columns, is_wide = next(iter(schema.bodies.values())), "" not in schema.bodies
    width = len(head.header) if head.header and (given is None or is_wide) else head.width
    source = f"column {columns['id'].index + 1}, {schema.reason}" if "id" in columns else ""
    searched = not (source or is_wide) and schema.reason == HEADER
    if searched and (index := _unnamed_ids(head, columns, width)) is not None:
        columns["id"], source = Column(index), f"column {index + 1}, which parts it into paths"

    indices = {column.index for own in schema.bodies.values() for column in own.values()}
    rows = itertools.chain(head.data, rows)
    lines, cells = collect_cells(rows, head.header, indices, width, is_wide)
    limits.check_limit(len(lines) * len(schema.bodies), limits.CELLS, "positions")
    parts = [values_of(cells, lines, own) for own in schema.bodies.values()]
    roles = set.intersection(*map(set, parts))
    values = {role: np.concatenate([part[role] for part in parts]) for role in sorted(roles)}
    if "t" in columns and is_stamp(cells[columns["t"].index][0]):
        for own in schema.bodies.values():
            own["t"] = own["t"]._replace(factor=1, unit=own["t"].unit or "iso")

    ids = _ids_in(cells[columns["id"].index]) if "id" in columns else None
    if is_wide:
        schema = schema._replace(bodies={plain_id(k): own for k, own in schema.bodies.items()})
        ids = np.repeat(np.array(list(schema.bodies), dtype=object), len(lines))
        source = "the names above the columns"
        if len(ids) != len(parts) * len(lines):
            raise ParameterError("two of its bodies have the same name")
    elif ids is not None and len(set(ids)) == len(ids) > 2:
        ids, source = None, ""  # A column of row numbers is sometimes called id.
    layout = format if format and schema.reason in (HEADER, GIVEN) else schema.layout
    return TrackTable(layout, columns, values, ids, schema, source)


def _unnamed_ids(head: TableHead, columns: Columns, width: int) -> int | None:
    """The index of a column that holds ids under a name that we do not know."""
    used = {column.index for column in columns.values()}
    others = set(range(min(width, 100, *(len(row.cells) for row in head.data)))) - used
    if not others:
        return None
    lines, cells = collect_cells(head.data, head.header, used | others, width)
    try:
        with warnings.catch_warnings(action="ignore"):
            values = values_of(cells, lines, columns)
    except ParameterError:
        return None  # Reading the whole table raises it, unless later rows settle it.
    xy = np.column_stack([values[role] for role in ("x", "y", "lon", "lat") if role in values])
    clock = values.get("t", values.get("frame", np.arange(len(xy), dtype=np.float64)))
    return _separating_column(clock, xy, {index: cells[index] for index in sorted(others)})


def plain_id(id: object) -> str:
    """The same text for 171, "171.0" and "1.71e+02"."""
    text = str(id).strip()
    try:
        number = int(text) if text.isdigit() else float(text.replace(",", "."))
    except ValueError:
        return text
    return str(int(number)) if "_" not in text and number % 1 == 0 else text


def _ids_in(cells: Sequence[str]) -> np.ndarray:
    plain = {cell: plain_id(cell) for cell in set(cells)}
    return np.array([plain[cell] for cell in cells], dtype=object)


def _separating_column(t: Floats, xy: Floats, others: Mapping[int, Sequence[str]]) -> int | None:
    """The column whose values split the rows into far smoother paths than they make together."""
    known = np.flatnonzero(~np.isnan(xy).any(axis=1))
    order = known[np.argsort(t[known], kind="stable")]
    if len(order) < 4:
        return None
    points = as_points(xy[order])
    best, shortest = None, 0.5 * np.abs(np.diff(points)).mean()
    for index, cells in others.items():
        labels = set(cells)
        if "" in labels or not 1 < len(labels) <= len(order) / 2:
            continue
        if any(label.lstrip("-")[:1].isdigit() and "." in plain_id(label) for label in labels):
            continue  # a measurement
        groups = np.unique(np.array(cells, dtype=object)[order], return_inverse=True)[1]
        grouped = np.argsort(groups, kind="stable")
        within = np.diff(groups[grouped]) == 0
        # With a step of zero, the groups are repeated positions, and not paths.
        if 0 < (step := np.abs(np.diff(points[grouped]))[within].mean()) < shortest:
            spans = np.diff(grouped)[within]
            if np.mean(spans > 1) > 0.2:  # The groups interleave, unlike the phases of one walk.
                best, shortest = index, step
    return best


def read_bag_table(path: Path, topic: str | None) -> TrackTable:
    """Transforms are taken only if they are asked for, or if there is nothing else."""
    with open_bag(path) as bag:
        types: tuple[str, ...] = _POSES
        if topic is not None or not bag.topics_of(_POSES):
            types += TRANSFORMS
        moving = [name for name in bag.topics_of(types) if not name.endswith("tf_static")]
        only = moving[0] if len(moving) == 1 else None
        chosen = bag.choose("poses", types, topic or only, "--topic or topic=")
        samples = [each for _, _, message in bag.messages([chosen]) for each in _poses_in(message)]
        if len({row[0] for _, row in samples}) < 2:
            raise BagError(f"a track needs at least 2 header stamps, and {chosen} has fewer")
    numbers = np.array([row for _, row in samples])
    numbers[~np.isfinite(numbers)] = np.nan
    columns = columns_named(
        ["t_s", "x_m", "y_m", "z_m", "qx", "qy", "qz", "qw"][: numbers.shape[1]]
    )
    values = {role: numbers[:, column.index] for role, column in columns.items()}
    ids = np.array([id for id, _ in samples], object) if bag.types[chosen] in TRANSFORMS else None
    layout = f"bag, {chosen} ({bag.types[chosen]})"
    schema = Schema(layout, {"": columns}, Metadata(up="z"), "the header's stamp")
    return TrackTable(layout, columns, values, ids, schema, "the child frame" * (ids is not None))


def _poses_in(message: Any) -> Iterator[tuple[str, list[float]]]:
    for each in getattr(message, "transforms", [message]):
        pose = each
        while hasattr(pose, "pose"):
            pose = pose.pose
        if hasattr(each, "transform"):
            place, turn = each.transform.translation, each.transform.rotation
        else:
            place, turn = (each.point, None) if pose is each else (pose.position, pose.orientation)
        row = [seconds_of(each.header.stamp), place.x, place.y, place.z]
        row += [] if turn is None else [turn.x, turn.y, turn.z, turn.w]
        yield getattr(each, "child_frame_id", "").lstrip("/"), row
