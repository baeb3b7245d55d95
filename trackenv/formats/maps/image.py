"""Maps from images: plain ones, and those of ROS's map_server, which a YAML file describes."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps, UnidentifiedImageError

from trackenv.arrays import finite_array
from trackenv.errors import FileError, ParameterError, TrackEnvError, unknown_name, warn
from trackenv.files import open_file
from trackenv.formats import limits
from trackenv.formats.documents import read_yaml
from trackenv.formats.maps.raster import map_from_grid
from trackenv.geometry.map import Map

_NETPBM = ".pgm", ".pbm", ".ppm", ".pnm"  # Pillow's decoder PPM reads them all.
SUFFIXES = ".png", *_NETPBM, ".bmp", ".jpg", ".jpeg", ".tif", ".tiff", ".gif"
_UNEXPLORED = 205  # the grey in which ROS saves what it has not seen

_STRIP = 256  # rows
_DECODERS = ("PNG", "PPM", "BMP", "JPEG", "TIFF", "GIF")

_MODES = ("trinary", "scale", "raw")


class Pixels(NamedTuple):
    """Row 0 is the top. Whole numbers keep a threshold such as 0.196 exact."""

    colour: NDArray[np.uint16]  # red + green + blue, from 0 to 765
    alpha: NDArray[np.uint8] | None  # None if every pixel is opaque


def _read_pixels(path: Path, luma: bool = False) -> Pixels:
    """With `luma`, a colour is first made the grey that looks as bright."""
    with open_file(path, limits.IMAGE_BYTES) as file, warnings.catch_warnings(action="ignore"):
        try:
            with Image.open(file, formats=_DECODERS) as image:
                limits.check_limit(image.width * image.height, limits.PIXELS, "pixels")
                ImageOps.exif_transpose(image, in_place=True)
                return _pixels(image, luma)
        except Image.DecompressionBombError:
            limits.check_limit(limits.PIXELS + 1, limits.PIXELS, "pixels")
            raise
        except TrackEnvError:
            raise
        except Exception as error:  # Each of Pillow's decoders has errors of its own.
            reason = "unknown format" if isinstance(error, UnidentifiedImageError) else error
            raise ParameterError(f"{path.name} is not a readable image: {reason}") from None


def _pixels(image: Image.Image, luma: bool) -> Pixels:
    if image.mode == "F":
        raise ParameterError("its pixels are floating-point numbers; save it with 8 or 16 bits")
    colour = np.empty((image.height, image.width), np.uint16)
    alpha = np.full(colour.shape, 255, np.uint8) if image.has_transparency_data else None
    for top in range(0, image.height, _STRIP):  # A whole copy in each form would take gigabytes.
        rows = slice(top, min(top + _STRIP, image.height))
        strip = image.crop((0, rows.start, image.width, rows.stop))
        if image.mode.startswith("I"):  # 16 bits, which `convert` would clip and not scale
            colour[rows] = 3 * (np.asarray(strip).clip(0, 65535) >> 8)
            continue
        rgba = np.asarray((strip.convert("RGBA").convert("LA") if luma else strip).convert("RGBA"))
        colour[rows] = rgba[..., 0].astype(np.uint16) + rgba[..., 1] + rgba[..., 2]
        if alpha is not None:
            alpha[rows] = rgba[..., 3]
    return Pixels(colour, None if alpha is None or alpha.min() == 255 else alpha)


def read_image_map(
    path: Path,
    resolution: float | None = None,
    origin: Sequence[float] = (0, 0, 0),
    tolerance: float | None = None,
) -> Map:
    """Pixels lighter than middle grey are free, but for ROS's unexplored grey."""
    if resolution is None:
        raise ParameterError(
            "an image has no scale: give its metres per pixel with --resolution or resolution=, "
            "or name the ROS YAML file that goes with it"
        )
    colour, alpha = _read_pixels(path)
    blocked = colour <= 382
    if alpha is not None:
        warn(f"{path}: transparent pixels are read as they look on white")
        blocked[blocked] = (765 - colour[blocked]) * (alpha[blocked] / 255) >= 382.5
    blocked |= colour == 3 * _UNEXPLORED
    return map_from_grid(blocked, resolution, origin, tolerance)


def read_ros_map(path: Path, tolerance: float | None = None) -> Map:
    """Cells are classed as by Nav2's `map_io.cpp`, except that unexplored grey is never free."""
    header = read_yaml(path)
    for key in ("image", "resolution", "origin", "occupied_thresh", "free_thresh"):
        if header.get(key) is None:
            raise ParameterError(f"a ROS map needs the key {key!r}")
    mode = str(header.get("mode") or "trinary").strip().lower()
    if mode not in _MODES:
        raise unknown_name("mode", header["mode"], _MODES)
    resolution = _number(header, "resolution", 1e-6, 1e6)
    origin = finite_array("origin", _without_nan_yaw(header["origin"]), 3).tolist()

    pixels = _read_pixels(_find_image(path, str(header["image"]).strip()), luma=True)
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
        is_free &= (grey != _UNEXPLORED) & (grey != (255 - _UNEXPLORED if negate else _UNEXPLORED))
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
