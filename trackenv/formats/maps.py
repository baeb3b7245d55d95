"""Choosing a map's reader."""

from trackenv.errors import FormatError, ParameterError
from trackenv.files import PathLike
from trackenv.formats.builtin import locate
from trackenv.formats.json_map import read_json_map
from trackenv.formats.ros_map import read_ros_map
from trackenv.geometry.map import Map

_READERS = {".json": read_json_map, ".yaml": read_ros_map, ".yml": read_ros_map}


def load_map(path: PathLike) -> Map:
    """A built-in map by name, a JSON map, or a ROS map_server YAML file with its image."""
    file = locate("map", path)
    reader = _READERS.get(file.suffix.lower())
    if reader is None:
        raise FormatError(f"{file} is not a known kind of map ({', '.join(_READERS)})")
    try:
        return reader(file)
    except ParameterError as error:
        raise FormatError(f"{file}: {error}") from None
