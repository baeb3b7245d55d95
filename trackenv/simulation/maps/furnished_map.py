"""A true map that knows which of its obstacles the camera sees past."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from trackenv.arrays import Floats
from trackenv.geometry.map import Map
from trackenv.geometry.plane import Box, as_xy
from trackenv.pickling import Data

_CORNERS = 16  # of the polygon that stands for a disc


class FurnishedMap(Map):
    """Its obstacles are the opaque pieces, and then one for each `Disc`."""

    def __init__(self, bounds: Box, opaque: Sequence[Floats], discs: Any) -> None:
        self.discs = discs[discs["radius"] > 0]
        ring = np.exp(2j * np.pi * np.arange(_CORNERS) / _CORNERS)
        outlines = self.discs["centre"][:, None] + self.discs["radius"][:, None] * ring
        super().__init__(bounds, [*opaque, *as_xy(outlines)])

    @functools.cached_property
    def opaque(self) -> Map:
        return Map(self.bounds, self.obstacles[: len(self.obstacles) - len(self.discs)])

    def _data(self) -> Data:
        return {"bounds": tuple(self.bounds), "opaque": self.opaque.obstacles, "discs": self.discs}

    def _restore(self, data: Data) -> None:
        FurnishedMap.__init__(self, **data)


def map_with(bounds: Box, opaque: Sequence[Floats], discs: Any) -> Map:
    return FurnishedMap(bounds, opaque, discs) if len(discs) else Map(bounds, opaque)


def opaque_part(map: Map) -> Map:
    """What blocks the camera."""
    return map.opaque if isinstance(map, FurnishedMap) else map
