"""A track's frame: which two of three axes span the ground, and how its headings count."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from trackenv.arrays import Floats
from trackenv.errors import ParameterError, warn
from trackenv.formats.tracks.columns import Columns, columns_flag
from trackenv.geometry.plane import as_points

_FLAT = 0.25  # An axis is flat beside another if it spans less than this share of it.
_NOISE_SHARE = 0.03  # A span under this share of the longest is noise.


class GroundPlane(NamedTuple):
    second: str  # the role that becomes y
    sign: int
    reason: str

    def positions(self, values: Mapping[str, Floats]) -> Floats:
        """`(n, 2)` on this plane, or longitudes and latitudes. NaN where there is none."""
        if "lon" not in values:
            return np.column_stack([values["x"], self.sign * values[self.second]])
        degrees = np.column_stack([values["lon"], values["lat"]])
        degrees[~degrees.any(axis=1)] = np.nan  # A receiver with no fix reports 0, 0.
        return degrees


def ground_plane(
    values: Mapping[str, Floats], columns: Columns, stated: str, usual: str
) -> GroundPlane:
    """By the vertical axis that the file states, or else by its motion. Any doubt gets a warning.

    `usual` is the vertical axis in such files.
    """
    span = {axis: _span(values[axis]) for axis in "xyz"}
    up = stated or usual
    other = "y" if up == "z" else "z"
    moves = span[up] > _NOISE_SHARE * max(span.values())
    looks_wrong = moves and span[other] < _FLAT * span[up]
    if looks_wrong and not stated:
        up, other = other, up
    # Seen from above, y up leaves x and −z. A camera's y points down, which leaves x and z.
    sign = -1 if stated == "y" else 1
    spans = ", ".join(f"{axis} {span[axis]:.3g}" for axis in "xyz")
    reason = f"the file has {up} up" if stated else f"{up} is vertical, by the spans {spans}"
    is_steep = span[up] > max(min(span["x"], span[other]), _FLAT * max(span["x"], span[other]))
    if looks_wrong or (is_steep and not stated):
        level = {role: c for role, c in columns.items() if role != "heading" and role[0] != "q"}
        unit = f"_{columns['z'].unit}" * bool(columns["z"].factor)
        y_up, y_down = (columns_flag(level, y="_", z=f"{minus}y{unit}") for minus in ("-", ""))
        warn(
            f"{up} is taken as the height, and its positions span {spans}; to choose, use "
            f"{columns_flag(columns)} for z up, {y_up} for y up, or {y_down} for y down"
        )
    return GroundPlane(other, sign, reason)


def _span(values: Floats) -> float:
    """Without the few outliers that tracking leaves."""
    values = values[~np.isnan(values)]
    if not len(values):
        return 0.0
    return float(np.ptp(np.percentile(values, [1, 99], method="nearest")))


def headings_in(
    values: Mapping[str, Floats], t: Floats, xy: Floats, columns: Columns, is_timed: bool
) -> Floats | None:
    """None if they are better taken from the motion."""
    heading = _yaw(values) if "qw" in values else values.get("heading")
    if heading is None:
        return None
    if np.isnan(heading).any():
        warn("some headings are missing, so all are taken from the motion")
        return None
    if "heading" in columns and columns["heading"].factor is None:
        heading = _as_radians(t, xy, heading, columns)
    along = agreement(t, xy, heading)
    if not is_timed and along < 0.5:  # Race lines often count their headings from north.
        warn("its headings do not point along its path, so they are taken from that")
        return None
    if agreement(t, xy, np.pi / 2 - heading) > along + 0.7:
        # On a straight path, a body that faces sideways looks the same.
        aside = np.hypot(along, agreement(t, xy, heading + np.pi / 2))
        if "qw" not in values and agreement(t, xy, np.pi / 2 - heading) > aside + 0.2:
            warn("its headings turn against its path, and are read as compass bearings")
            return np.pi / 2 - heading
        warn("its headings look like compass bearings, but are read anticlockwise from x")
    return heading


def _yaw(values: Mapping[str, Floats]) -> Floats | None:
    x, y, z, w = (values[f"q{axis}"] for axis in "xyzw")
    # Yaw means little for a body whose z is not vertical, such as a camera that looks along z.
    if not np.median(np.abs(w * w + z * z - x * x - y * y)) > 0.8:
        return None
    return np.asarray(np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z))


def _as_radians(t: Floats, xy: Floats, heading: Floats, columns: Columns) -> Floats:
    """Beyond a full turn, a heading with no unit is either degrees or unwrapped radians."""
    if np.abs(heading).max(initial=0) <= 2 * np.pi + 0.01:
        return heading
    plain, converted = agreement(t, xy, heading), agreement(t, xy, np.radians(heading))
    if max(plain, converted) < 0.7:
        raise ParameterError(
            f"its headings may be in degrees; use {columns_flag(columns, heading='heading_deg')} "
            f"if they are, or else {columns_flag(columns, heading='heading_rad')}"
        )
    if converted > plain:
        warn("its headings have no unit, and are read as degrees, which fit the motion")
    return np.radians(heading) if converted > plain else heading


def agreement(t: Floats, xy: Floats, heading: Floats) -> float:
    """From −1 to 1: how far headings point along the motion, weighted by distance."""
    order = np.argsort(t, kind="stable")
    moves = np.diff(as_points(xy[order]))
    along = (moves * np.exp(-1j * heading[order][:-1])).real.sum()
    return float(along / max(np.abs(moves).sum(), 1e-12))
