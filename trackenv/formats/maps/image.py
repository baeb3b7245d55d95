"""Images as grids of grey, and a plain image as a map."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps, UnidentifiedImageError

from trackenv.errors import ParameterError, TrackEnvError, warn
from trackenv.files import open_file
from trackenv.formats import limits
from trackenv.formats.maps.raster import map_from_grid
from trackenv.geometry.map import Map

_NETPBM = ".pgm", ".pbm", ".ppm", ".pnm"  # Pillow's decoder PPM reads them all.
SUFFIXES = ".png", *_NETPBM, ".bmp", ".jpg", ".jpeg", ".tif", ".tiff", ".gif"
UNEXPLORED = 205  # the grey in which ROS saves what it has not seen

_STRIP = 256  # rows
_DECODERS = ("PNG", "PPM", "BMP", "JPEG", "TIFF", "GIF")


class Pixels(NamedTuple):
    """Row 0 is the top. Whole numbers keep a threshold such as 0.196 exact."""

    colour: NDArray[np.uint16]  # red + green + blue, from 0 to 765
    alpha: NDArray[np.uint8] | None  # None if every pixel is opaque


def read_pixels(path: Path, luma: bool = False) -> Pixels:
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
    colour, alpha = read_pixels(path)
    blocked = colour <= 382
    if alpha is not None:
        warn(f"{path}: transparent pixels are read as they look on white")
        blocked[blocked] = (765 - colour[blocked]) * (alpha[blocked] / 255) >= 382.5
    blocked |= colour == 3 * UNEXPLORED
    return map_from_grid(blocked, resolution, origin, tolerance)
