"""ROS map_server maps: a YAML file and the image that it names. Unknown cells block."""

import io
import math
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import yaml
from numpy.typing import NDArray
from PIL import Image

from trackenv.arrays import finite_array
from trackenv.errors import FileError, FormatError, ParameterError, unknown_name
from trackenv.files import read_bytes, read_text
from trackenv.formats.raster import map_from_grid
from trackenv.geometry.map import Map


def read_ros_map(path: Path) -> Map:
    try:
        header = yaml.safe_load(read_text(path))
    except (yaml.YAMLError, RecursionError) as error:
        raise ParameterError(f"not valid YAML: {' '.join(str(error).split())}") from None
    for key in ("image", "resolution", "origin", "occupied_thresh", "free_thresh"):
        if not isinstance(header, dict) or header.get(key) is None:
            raise ParameterError(f"a ROS map needs the key {key!r}")
    if header.get("mode", "trinary") != "trinary":
        raise unknown_name("mode", header["mode"], ["trinary"])
    resolution = _number(header, "resolution", 1e-6, math.inf)
    x, y, yaw = finite_array("origin", header["origin"], 3).tolist()

    value = _read_image(_find_image(path, str(header["image"]))).mean(axis=2)
    occupancy = value / 255 if _number(header, "negate", 0, 1) else (255 - value) / 255
    blocked = occupancy > _number(header, "occupied_thresh", 0, 1)
    blocked |= occupancy >= _number(header, "free_thresh", 0, 1)
    return map_from_grid(blocked, resolution, (x, y, yaw), tolerance=0.99)


def _number(header: dict[str, Any], key: str, low: float, high: float) -> float:
    value = float(finite_array(key, header.get(key, 0)))
    if not low <= value <= high:
        raise ParameterError(f"{key} must be from {low:g} to {high:g}, not {value:g}")
    return value


def _find_image(path: Path, name: str) -> Path:
    for image in (path.parent / name, path.parent / PureWindowsPath(name).name):
        if image.is_file():
            return image
    raise FileError(f"{path}: its image {name} does not exist")


def _read_image(path: Path) -> NDArray[np.uint8]:
    data = read_bytes(path)
    try:
        with Image.open(io.BytesIO(data)) as image:
            return np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))
    except (OSError, ValueError, SyntaxError) as error:
        raise FormatError(f"{path} is not a readable image: {error}") from None
