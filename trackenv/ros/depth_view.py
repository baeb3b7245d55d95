"""Where a depth camera has measured, and what has passed into the places where it has not."""

import math

import numpy as np

from trackenv.arrays import Floats
from trackenv.geometry.plane import Points, as_points
from trackenv.ros.transforms import Moved

_SECTOR = math.radians(1), math.radians(4)  # the least and the most that one is wide
_BAND = math.radians(1)  # of elevation
_BANDS = round(math.pi / _BAND) + 1
_NEAR = 2.0  # [m] from the camera, beyond which nothing is too near or too low to be measured
_THICKNESS = 0.15  # [m] behind a sector's nearest point, within which others are of the same thing
_FOOT = 0.1  # [m] What reaches so near to `min_height` stands on a floor so far below that.
_LEAN = 0.3  # [m] by which a tilted camera's dead zone may reach beyond the nearest floor
_FEWEST = 3  # points of a thing. Fewer are speckle.
_MOST = 4096  # things that are remembered


class View:
    """One frame's valid points in the robot's frame, in sectors round the camera at `eye`.

    A sector is wider than a column of pixels, so one with no point has had no measurement.
    """

    def __init__(self, points: Floats, eye: Floats) -> None:
        self.points, self.eye = points, eye
        self.offsets = self.offsets_of(points)
        column = np.median(np.abs(np.diff(np.angle(self.offsets), append=0.0)))
        self.count = int(math.tau / np.clip(1.5 * column, *_SECTOR))
        self.sectors = self.sector_of(self.offsets)

    def offsets_of(self, points: Floats) -> Points:
        return as_points(points[:, :2] - self.eye[:2])

    def sector_of(self, offsets: Points) -> np.ndarray:
        return np.asarray(np.angle(offsets) // (math.tau / self.count) % self.count, int)

    def greatest(self, values: Floats) -> Floats:
        """In each sector, of a value for each point. It is −∞ where there is none."""
        greatest = np.full(self.count, -math.inf)
        np.maximum.at(greatest, self.sectors, values)
        return greatest

    def nearest_beside(self, offsets: Points) -> Floats:
        """In each sector and its neighbours, since rays that graze a thing take its edges away."""
        nearest, sectors = np.full(self.count, math.inf), self.sector_of(offsets)
        for side in (-1, 0, 1):
            np.minimum.at(nearest, (sectors + side) % self.count, np.abs(offsets))
        return nearest

    def farthest_towards(self, offsets: Points, bottoms: Floats, tops: Floats) -> Floats:
        """Of what was measured towards each upright line, clear of its ends. 0 if nothing was."""
        rays, bands = np.zeros((self.count, _BANDS)), np.arange(_BANDS)
        cells = self.sectors, self._band_of(self.offsets, self.points[:, 2])
        np.maximum.at(rays, cells, np.abs(self.offsets))
        low = self._band_of(offsets, bottoms)[:, None] + 1
        high = np.maximum(self._band_of(offsets, 0.25 * bottoms + 0.75 * tops)[:, None], low)
        is_towards = (low <= bands) & (bands <= high)
        return np.asarray(rays[self.sector_of(offsets)].max(axis=1, initial=0, where=is_towards))

    def _band_of(self, offsets: Points, heights: Floats) -> np.ndarray:
        return np.asarray(np.arctan2(np.abs(offsets), self.eye[2] - heights) / _BAND, int)


class DeadZone:
    """Near things, each an upright line, which are kept until a ray has passed through them.

    One that comes too near, or sinks below the view, may leave the floor behind it in sight. A
    level beam to that floor would pass through it.
    """

    def __init__(self, moved: Moved, min_height: float, facing: complex) -> None:
        self._facing = facing  # the camera's direction on the robot
        self._moved, self._min_height, self._time = moved, min_height, -math.inf
        self._places: Points = np.zeros(0, complex)  # in the robot's frame
        self._heights = np.zeros((0, 2))  # of the bottom and the top
        self._measured = np.zeros(0)  # the distance at which each last was

    def update(self, time: float, view: View, is_obstacle: np.ndarray) -> Floats:
        """Gives the range in each sector beyond which a beam would pass through a hidden one."""
        if len(self._places):
            shift, turn = self._moved(self._time, time)
            self._places = shift + self._places * np.exp(1j * turn)
        eye = complex(*view.eye[:2])
        offsets = self._places - eye
        distances, sectors = np.abs(offsets), view.sector_of(offsets)
        farthest = view.farthest_towards(offsets, *self._heights.T)
        self._measured = np.where(abs(farthest - distances) < _THICKNESS, distances, self._measured)
        # What vanishes where it could still be measured has gone, with nothing in range behind it.
        has_neared = distances < self._measured - 1e-6
        hidden = (farthest == 0) & has_neared & self._is_near(view, offsets)
        kept = hidden | ((farthest > 0) & (farthest - _THICKNESS < distances) & (distances < _NEAR))

        known = np.full(view.count, math.inf)
        np.minimum.at(known, sectors[kept], distances[kept])
        found, heights = self._things_in(view, is_obstacle)
        is_new = np.abs(np.abs(found) - known[view.sector_of(found)]) > _THICKNESS
        self._places = np.r_[self._places[kept], eye + found[is_new]][-_MOST:]
        self._heights, self._time = np.r_[self._heights[kept], heights[is_new]][-_MOST:], time
        self._measured = np.r_[self._measured[kept], np.abs(found[is_new])][-_MOST:]
        return view.nearest_beside(offsets[hidden]) + _THICKNESS

    def holds(self, view: View, directions: Points) -> np.ndarray:
        """Whether it knows of something that may be too close to measure, in each direction."""
        offsets = self._places - complex(*view.eye[:2])
        nearest = view.nearest_beside(offsets[self._is_near(view, offsets)])
        return np.asarray(nearest[view.sector_of(directions)] < math.inf)

    def _is_near(self, view: View, offsets: Points) -> np.ndarray:
        """Whether each is short of the depth from which everything can be measured."""
        is_floor = view.points[:, 2] <= self._min_height
        nearest_floor = (view.offsets[is_floor] / self._facing).real.min(initial=_NEAR)
        return np.asarray((offsets / self._facing).real < nearest_floor + _LEAN)

    def _things_in(self, view: View, is_obstacle: np.ndarray) -> tuple[Points, Floats]:
        """The offset of the nearest in each sector, and the heights of its bottom and its top."""
        distances = np.where(is_obstacle, np.abs(view.offsets), math.inf)
        nearest, heights = -view.greatest(-distances), view.points[:, 2]
        is_part = distances < np.minimum(nearest[view.sectors] + _THICKNESS, _NEAR)
        sectors = np.flatnonzero(np.bincount(view.sectors[is_part]) >= _FEWEST)
        bottoms = -view.greatest(np.where(is_part, -heights, -math.inf))
        bottoms[bottoms < self._min_height + _FOOT] = self._min_height - _FOOT
        tops = view.greatest(np.where(is_part, heights, -math.inf))
        offsets = nearest[sectors] * np.exp(1j * math.tau * (sectors + 0.5) / view.count)
        return offsets.astype(complex), np.c_[bottoms, tops][sectors]
