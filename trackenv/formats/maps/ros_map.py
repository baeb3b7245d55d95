"""ROS map_server maps: a YAML file and the image that it names. Whatever is not free blocks."""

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
    origin = finite_array("origin", header["origin"], 3).tolist()

    pixels = read_pixels(_find_image(path, str(header["image"]).strip()))
    free = _free_cells(pixels, header, mode)
    freed = np.count_nonzero(free & (pixels.colour == 3 * UNEXPLORED))
    # A few such pixels are only the blurred edges of walls.
    if freed > 0.001 * free.size and mode != "raw":
        warn(
            f"{path}: free_thresh {header['free_thresh']} turns {freed:,} cells of unexplored grey "
            "into free space; 0.196 keeps them unknown in an image with no transparency"
        )
    return map_from_grid(~free, resolution, origin, tolerance)


def _free_cells(pixels: Pixels, header: dict[str, Any], mode: str) -> NDArray[np.bool_]:
    total, channels = pixels.colour, 3
    if mode == "trinary" and pixels.alpha is not None:
        total, channels = total + pixels.alpha, 4  # as ROS 1 does
    value = np.arange(255 * channels + 1) / channels
    if _number(header, "negate", 0, 1):
        value = 255 - value
    # In raw mode a pixel is a percentage, and anything above 100 is unknown.
    occupancy = value / 100 if mode == "raw" else (255 - value) / 255
    is_free = occupancy < _number(header, "free_thresh", 0, 1)
    is_free &= occupancy <= _number(header, "occupied_thresh", 0, 1)
    free: NDArray[np.bool_] = (is_free | (occupancy == 0) & (mode == "raw"))[total]
    if mode == "scale" and pixels.alpha is not None:
        free &= pixels.alpha == 255
    return free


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
