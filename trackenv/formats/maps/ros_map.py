"""ROS map_server maps: a YAML file and the image that it names. Whatever is not free blocks.

Cells are classed as by Nav2's `map_io.cpp`, except that unexplored grey is never free.
"""

import os
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trackenv.arrays import finite_array
from trackenv.errors import FileError, ParameterError, unknown_name, warn
from trackenv.formats.documents import read_yaml
from trackenv.formats.maps.image import UNEXPLORED, Pixels, read_pixels
from trackenv.formats.maps.raster import map_from_grid
from trackenv.geometry.map import Map

_MODES = ("trinary", "scale", "raw")


def read_ros_map(path: Path, tolerance: float | None = None) -> Map:
    header = read_yaml(path)
    for key in ("image", "resolution", "origin", "occupied_thresh", "free_thresh"):
        if header.get(key) is None:
            raise ParameterError(f"a ROS map needs the key {key!r}")
    mode = str(header.get("mode") or "trinary").strip().lower()
    if mode not in _MODES:
        raise unknown_name("mode", header["mode"], _MODES)
    resolution = _number(header, "resolution", 1e-6, 1e6)
    origin = finite_array("origin", _without_nan_yaw(header["origin"]), 3).tolist()

    pixels = read_pixels(_find_image(path, str(header["image"]).strip()), luma=True)
    free = _free_cells(pixels, header, mode)
    if pixels.alpha is not None and not free.any():
        warn(f"{path}: no cell is free, since a pixel that is not opaque is unknown; remove alpha")
    return map_from_grid(~free, resolution, origin, tolerance)


def _without_nan_yaw(origin: Any) -> Any:
    """`map_saver` writes one for a map whose orientation was never set."""
    is_pose = isinstance(origin, list) and len(origin) == 3
    return [*origin[:2], 0] if is_pose and str(origin[2]).lower().lstrip("+-") == "nan" else origin


def _free_cells(pixels: Pixels, header: dict[str, Any], mode: str) -> NDArray[np.bool_]:
    _number(header, "occupied_thresh", 0, 1)  # Only checked: unknown cells block too.
    negate, threshold = _number(header, "negate", 0, 1), _number(header, "free_thresh", 0, 1)
    grey = np.arange(3 * 255 + 1, dtype=np.float32) / 3  # Nav2's precision settles the ties.
    if mode == "raw":  # A pixel is a percentage, and anything above 100 is unknown.
        return np.asarray((grey / 100 <= np.float32(threshold))[pixels.colour])
    occupancy = grey / 255 if negate else 1 - grey / 255
    is_free = occupancy <= np.float32(threshold)
    if mode == "trinary":  # Map savers write this grey beside a `free_thresh` that would free it.
        is_free &= (grey != UNEXPLORED) & (grey != (255 - UNEXPLORED if negate else UNEXPLORED))
    free = np.asarray(is_free[pixels.colour])
    return free if pixels.alpha is None else free & (pixels.alpha == 255)


def _number(header: dict[str, Any], key: str, low: float, high: float) -> float:
    value = float(finite_array(key, header.get(key, 0)))
    if not low <= value <= high:
        raise ParameterError(f"{key} must be from {low:g} to {high:g}, not {value:g}")
    return value


def _find_image(path: Path, name: str) -> Path:
    """Where it is said to be, or else beside the YAML file: the path may be another machine's."""
    base = PureWindowsPath(name).name
    places = [path.parent / option for option in (name, name.replace("\\", "/"), base)]
    places += [file for file in path.parent.glob("*") if file.name.lower() == base.lower()]
    for image in filter(os.path.isfile, places):
        return image
    raise FileError(f"{path}: its image {name} does not exist, nor does {base} beside it")
