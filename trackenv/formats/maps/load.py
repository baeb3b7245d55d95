"""Choosing a map's reader and checking its options, and reading trackenv's own JSON."""

import functools
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import shapely

from trackenv.arrays import finite_array, positive_number
from trackenv.errors import FormatError, ParameterError
from trackenv.files import PathLike
from trackenv.formats.builtin import locate
from trackenv.formats.documents import check_version, plain_keys, read_json
from trackenv.formats.maps import image
from trackenv.formats.maps.drawing import read_opentraj_map
from trackenv.formats.maps.geojson import is_geojson, map_from_geojson
from trackenv.formats.maps.movingai import read_movingai_map
from trackenv.geometry.map import FILE_VERSION, Map

Reader = Callable[..., Map]  # It takes a path, and those of `load_map`'s options that apply.

_JSON = (".json", ".geojson")  # These are told apart by their content.
_READERS: dict[str, tuple[str, Reader]] = {
    ".yaml": ("ROS map_server", image.read_ros_map),
    ".yml": ("ROS map_server", image.read_ros_map),
    ".map": ("MovingAI", read_movingai_map),
    ".xml": ("OpenTraj", read_opentraj_map),
    **dict.fromkeys(image.SUFFIXES, ("plain image", image.read_image_map)),
}
SUFFIXES = (*_JSON, *_READERS)


def load_map(
    path: PathLike,
    *,
    resolution: float | None = None,
    origin: Sequence[float] | None = None,
    thickness: float | None = None,
    tolerance: float | None = None,
) -> Map:
    """A built-in map by name, or a file: JSON, ROS YAML, MovingAI, an image, OpenTraj or GeoJSON.

    Args:
        resolution: A cell's side [m], for an image or a MovingAI map. For GeoJSON that is not in
            degrees, the length of its unit [m].
        origin: Their lower left corner, `(x, y)` or `(x, y, yaw)`. For GeoJSON, the longitude and
            latitude of (0, 0).
        thickness: Of a wall that is drawn as a line [m].
        tolerance: How far a grid's walls may grow to smooth their staircases [m].
    """
    options = {"resolution": resolution, "thickness": thickness, "tolerance": tolerance}
    return read_map(path, origin=origin, **options)[1]


def read_map(path: PathLike, **options: Any) -> tuple[str, Map]:
    """The name of the file's format, and the map."""
    file = locate("map", path)
    options = {key: _checked(key, value) for key, value in options.items() if value is not None}
    try:
        name, reader = _reader_of(file)
        for key in options.keys() - inspect.signature(reader).parameters.keys():
            raise ParameterError(f"the option {key} does not apply to the format {name}")
        return name, reader(**options)
    except (ParameterError, shapely.errors.GEOSException) as error:
        raise FormatError(f"{file}: {error}") from None


def _reader_of(file: Path) -> tuple[str, Reader]:
    suffix = file.suffix.lower()
    if suffix in _JSON:
        if is_geojson(document := read_json(file)):
            return "GeoJSON", functools.partial(map_from_geojson, document)
        return "trackenv JSON", functools.partial(_map_from_json, document)
    if suffix not in _READERS:
        raise ParameterError(f"not a known kind of map ({', '.join(SUFFIXES)})")
    name, reader = _READERS[suffix]
    return name, functools.partial(reader, file)


def _checked(key: str, value: Any) -> Any:
    if key != "origin":
        return positive_number(key, value, or_zero=key == "tolerance")
    numbers = finite_array(key, value, None).tolist()
    if len(numbers) not in (2, 3):
        raise ParameterError(f"origin must be x, y or x, y, yaw, not {numbers}")
    return [*numbers, 0.0][:3]


def _map_from_json(document: Any) -> Map:
    """`{"version": 1, "bounds": [...], "obstacles": [[[x, y], ...], ...]}`"""
    content = plain_keys(document) if isinstance(document, dict) else {}
    check_version(content.get("version", FILE_VERSION), FILE_VERSION)
    for key in ("bounds", "obstacles"):
        if not isinstance(content.get(key), list):
            raise ParameterError(f'a map needs a list named "{key}"')
    if not isinstance(bounded := content.get("bounded", True), bool):
        raise ParameterError('"bounded" must be true or false')
    return Map(
        content["bounds"],
        content["obstacles"],
        bounded=bounded,
        geo_origin=content.get("geo_origin"),
    )
