"""MovingAI grid benchmarks: `type`, `height`, `width` and `map`, then a character for each cell."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from trackenv.errors import ParameterError
from trackenv.files import read_text
from trackenv.formats import limits
from trackenv.formats.maps.raster import map_from_grid
from trackenv.geometry.map import Map

_PASSABLE, _BLOCKING = ".GS", "@OTW"


def read_movingai_map(
    path: Path, resolution: float = 1.0, origin: Sequence[float] = (0, 0, 0), tolerance: float = 0.0
) -> Map:
    text = read_text(path, limits.MAP_BYTES)
    start = re.search(r"^[ \t]*map[ \t]*\n", text[:1000], re.MULTILINE | re.IGNORECASE)
    head = text[: start.start()].lower() if start else ""
    sizes = dict(re.findall(r"^[ \t]*(height|width)[ \t]+([0-9]{1,12})[ \t]*$", head, re.MULTILINE))
    if not start or len(sizes) < 2:
        raise ParameterError("a MovingAI map begins with the lines type, height, width and map")
    height, width = int(sizes["height"]), int(sizes["width"])
    limits.check_limit(height * width, limits.PIXELS, "cells")
    limits.check_limit(text.count("\n"), limits.ROWS, "rows")

    rows = text[start.end() :].split()
    if len(rows) != height or not rows:
        raise ParameterError(f"its height is {height}, but it has {len(rows)} rows")
    for number, row in enumerate(rows, 1):
        if len(row) != width:
            raise ParameterError(f"its width is {width}, but row {number} has {len(row)} cells")
        if strange := row.strip(_PASSABLE + _BLOCKING):
            raise ParameterError(
                f"row {number} has the cell {strange[0]!r}, not one of {_PASSABLE + _BLOCKING}"
            )
    blocks = np.zeros(128, np.bool_)
    blocks[list(_BLOCKING.encode())] = True
    cells = np.frombuffer("".join(rows).encode(), np.uint8).reshape(height, width)
    return map_from_grid(blocks[cells], resolution, origin, tolerance)
