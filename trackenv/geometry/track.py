"""A recorded path of the target."""

import numpy as np
from numpy.typing import ArrayLike

from trackenv.arrays import Floats, finite_array
from trackenv.errors import ParameterError
from trackenv.pickling import Pickled


class Track(Pickled):
    """A target's poses over time.

    Attributes:
        t: `(n,)` increasing times [s], from 0.
        xy: `(n, 2)` positions [m].
        heading: `(n,)` headings [rad]. If none are given, each points along the next move, and
            holds still while the target does.
        has_heading: Whether headings were given.
        source: The file that it came from, if any.
        others: `(m, 4)` rows of `who, t, x, y` for the people who were recorded along with it, in
            order of who and then of time. They are on its clock, so a time may be negative.
        geo_origin: The longitude and latitude of (0, 0), if it was read from degrees.
    """

    # Defaults, which also serve a track that an older release pickled.
    others: Floats = np.zeros((0, 4))
    geo_origin: tuple[float, float] | None = None

    def __init__(
        self,
        t: ArrayLike,
        xy: ArrayLike,
        heading: ArrayLike | None = None,
        *,
        others: ArrayLike | None = None,
    ) -> None:
        times = finite_array("a track's t", t, None)
        if len(times) < 2:
            raise ParameterError(f"a track needs at least 2 samples, not {len(times)}")
        if (np.diff(times) <= 0).any():
            raise ParameterError("a track's times must increase")
        self.t: Floats = times - times[0]
        self.xy = finite_array("a track's xy", xy, len(times), 2)
        if np.abs(self.xy).max() > 1e9 or np.diff(self.t).min() < 1e-12:
            raise ParameterError("a track must lie within 1e9 m, with samples over 1e-12 s apart")
        self.has_heading, self.source = heading is not None, ""
        self.heading = (
            _heading_of_motion(self.xy, self.speeds())
            if heading is None
            else finite_array("a track's heading", heading, len(times))
        )
        if others is not None and np.size(others):
            self.others = _in_order(finite_array("a track's others", others, None, 4), times[0])

    def speeds(self) -> Floats:
        """`(n − 1,)` from each sample to the next [m/s]."""
        return np.asarray(np.hypot(*np.diff(self.xy, axis=0).T) / np.diff(self.t))

    def resampled(self, time_step: float) -> "Track":
        """The track at every multiple of `time_step` [s] that it covers, interpolated linearly."""
        steps = int(self.t[-1] / time_step + 1e-6)
        if steps < 1:
            raise ParameterError(
                f"the track lasts {self.t[-1]:g} s, which is less than a step of {time_step:g} s"
            )
        if steps > 10_000_000:
            raise ParameterError(f"the track lasts {self.t[-1]:g} s; are its times in seconds?")
        t = np.arange(steps + 1) * time_step
        xy = np.column_stack([np.interp(t, self.t, axis) for axis in self.xy.T])
        heading = np.angle(np.exp(1j * np.interp(t, self.t, np.unwrap(self.heading))))
        track = Track(t, xy, heading if self.has_heading else None)
        track.others = self.others  # They keep their own samples, which tell when they come and go.
        track.geo_origin = self.geo_origin
        return track

    def __repr__(self) -> str:
        return f"<Track of {len(self.t)} samples over {self.t[-1]:g} s>"


def _in_order(others: Floats, start: float) -> Floats:
    """One row for each person and time. People are numbered from 1, in the order of their ids."""
    if np.abs(others[:, 2:]).max() > 1e9:
        raise ParameterError("a track's others must lie within 1e9 m")
    others[:, 0] = np.unique(others[:, 0], return_inverse=True)[1] + 1
    others[:, 1] -= start
    others = others[np.lexsort(others.T[::-1])]
    return np.asarray(others[np.r_[True, np.diff(others[:, :2], axis=0).any(axis=1)]])


def _heading_of_motion(xy: Floats, speeds: Floats) -> Floats:
    moves = np.diff(xy, axis=0)
    # A target that stands still jitters in a recording, and must not spin.
    moving = np.flatnonzero(speeds > min(0.05, 0.1 * np.percentile(speeds, 95)))
    if not len(moving):
        return np.zeros(len(xy))
    latest = np.searchsorted(moving, np.arange(len(xy)), side="right") - 1
    dx, dy = moves[moving[np.maximum(latest, 0)]].T
    return np.asarray(np.arctan2(dy, dx))
