"""A track's headings from its file, in radians anticlockwise from x."""

from collections.abc import Mapping

import numpy as np

from trackenv.arrays import Floats
from trackenv.errors import ParameterError, warn
from trackenv.formats.tracks.columns import Columns, columns_flag
from trackenv.formats.tracks.layouts import agreement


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
