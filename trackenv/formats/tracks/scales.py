"""Units that a file does not state, inferred from whether they give a plausible motion."""

from typing import NamedTuple

import numpy as np

from trackenv.arrays import Floats
from trackenv.errors import ParameterError, warn
from trackenv.formats import geodesy
from trackenv.formats.tracks.columns import Columns, columns_flag
from trackenv.geometry.plane import as_points

_SLOWEST, _FASTEST = 0.03, 45.0  # [m/s] for a target on the move
_NAMES = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_SYMBOLS = {1e-3: "ms", 1e-6: "us", 1e-9: "ns"}


class MotionSummary(NamedTuple):
    """In the units of the numbers that it was measured from."""

    step: float  # the usual time between samples
    speed: float  # the 80th percentile, since the target may stand for long
    extent: float
    is_steady: bool  # it keeps its direction from step to step, unlike noise


def summarise_motion(t: Floats, xy: Floats) -> MotionSummary:
    times, first = np.unique(t, return_index=True)
    if len(times) < 2:
        return MotionSummary(0.0, 0.0, 0.0, False)
    points, steps = as_points(xy[first]), np.diff(times)
    moves, strides = np.abs(np.diff(points)), np.abs(points[2:] - points[:-2])
    speed = np.percentile(moves / np.maximum(steps, 1e-30), 80)
    is_steady = len(strides) > 0 and strides.mean() > 1.5 * moves.mean()
    return MotionSummary(float(np.median(steps)), float(speed), np.ptp(xy, axis=0).max(), is_steady)


def _unix_factor(values: Floats) -> float | None:
    """The unit [s] in which these would be Unix times of recent decades."""
    size = float(np.median(values))
    return next((f for f in (1.0, 1e-3, 1e-6, 1e-9) if 5e8 < size * f < 5e9), None)


def refuse_days(t: Floats, columns: Columns) -> None:
    if 3e4 < np.median(t) < 7e4 and 0 < np.ptp(t) < 2e-4 * len(np.unique(t)):
        raise ParameterError(
            f"its times look like a spreadsheet's days; use {columns_flag(columns, t='t_days')} "
            f"if they are, or {columns_flag(columns, t='t_s')} if they are seconds"
        )


def settled_time_unit(t: Floats) -> tuple[float, str] | None:
    """The factor to seconds and the reason for it, unless the times may be a count of ticks."""
    steps = np.diff(np.unique(t))
    step, unix = np.median(steps) if len(steps) else 0.0, _unix_factor(t)
    if unix and step * unix <= 600:
        return unix, f"Unix time in {_NAMES[unix]}, by its size"
    return (1.0, "seconds, as no unit is named") if step < 4 else None


def time_unit_by_motion(t: Floats, xy: Floats, columns: Columns) -> tuple[float, str]:
    """For times that are too far apart to be likely seconds."""
    motion, in_seconds = summarise_motion(t, xy), columns_flag(columns, t="t_s")
    for factor in _SYMBOLS if motion.is_steady and motion.speed < _SLOWEST else ():
        if 1e-4 <= motion.step * factor <= 2 and _SLOWEST <= motion.speed / factor <= _FASTEST:
            warn(
                f"its times have no unit, and are read as {_NAMES[factor]}, since in seconds it "
                f"would move at {motion.speed:.2g} m/s; confirm that with "
                f"{columns_flag(columns, t=f't_{_SYMBOLS[factor]}')}, or use {in_seconds}"
            )
            return factor, f"{_NAMES[factor]}, by the speed that they give"
    unix = _unix_factor(t)
    likely = next((factor for factor in _SYMBOLS if motion.step * factor < 4), 1e-9)
    # Millimetres per millisecond look like m/s, so many samples far apart are suspect in any case.
    if motion.step > 15 or motion.speed < _SLOWEST or ("x" in columns and len(t) > 100):
        warn(
            f"its times have no unit, and are read as {_NAMES[unix or 1.0]}, which puts samples "
            f"{motion.step * (unix or 1):.3g} s apart; if they are {_NAMES[likely]}, use "
            f"{columns_flag(columns, t=f't_{_SYMBOLS[likely]}')}"
        )
    return unix or 1.0, f"{_NAMES[unix or 1.0]}, as no unit is named"


def are_degrees(t: Floats | None, xy: Floats, may_be_ticks: bool, columns: Columns) -> bool:
    """Whether an x and a y with no unit give a plausible motion as degrees, but not as metres."""
    if not geodesy.could_be_degrees(xy) or np.abs(xy).max() < 1:
        return False
    motion = summarise_motion(np.arange(len(xy), dtype=np.float64) if t is None else t, xy)
    speed = motion.speed * geodesy.METRES_PER_DEGREE
    if t is None:
        fits = motion.extent < 0.03
    else:  # A walk in metres per millisecond looks like a drive in degrees per second.
        fits = motion.extent < 0.9 and 0.1 < speed < (10 if may_be_ticks else _FASTEST)
    if fits and motion.is_steady:
        warn(
            f"its x and y span only {motion.extent:.2g}, and are read as degrees of longitude and "
            f"latitude; confirm that with {columns_flag(columns, x='lon', y='lat')}, or use "
            f"{columns_flag(columns, x='x_m', y='y_m')}"
        )
    return fits and motion.is_steady


def warn_of_scale(t: Floats, xy: Floats, columns: Columns, is_timed: bool) -> None:
    """Warn if a track, read as seconds and metres, has an implausible speed or size."""
    motion = summarise_motion(t, xy)
    has_unit = "x" not in columns or columns["x"].factor is not None
    speed = float(np.median(np.hypot(*np.diff(xy, axis=0).T) / np.diff(t)))
    found = f"it moves at {speed:.3g} m/s" if is_timed else "it is a path"
    found += f" across {motion.extent:.3g} m"
    is_fast = is_timed and speed > _FASTEST
    if has_unit:
        if is_fast and speed > 3 * _FASTEST:
            warn(f"{found}; check the unit of its times, or their rate")
    elif is_fast or motion.extent > (100_000 if is_timed else 3000):
        units = {"millimetres": "mm", "centimetres": "cm"}
        likely, other = list(units)[:: -1 if is_fast and speed < 300 else 1]
        options = {k: columns_flag(columns, x=f"x_{u}", y=f"y_{u}") for k, u in units.items()}
        warn(
            f"{found}; its positions are likely {likely} ({options[likely]}), or else {other} "
            f"({options[other]})"
        )
    elif 0 < motion.speed < 1e-3 and geodesy.could_be_degrees(xy):
        warn(f"{found}; if its x and y are degrees, use {columns_flag(columns, x='lon', y='lat')}")
    elif is_timed and motion.is_steady and motion.speed < _SLOWEST / 3:
        warn(f"{found}; if it is in kilometres, use {columns_flag(columns, x='x_km', y='y_km')}")
