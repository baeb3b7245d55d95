"""trackenv's own maps: `{"version": 1, "bounds": [...], "obstacles": [[[x, y], ...], ...]}`."""

import json
from pathlib import Path

from trackenv.errors import ParameterError
from trackenv.files import PathLike, as_path, read_text, write_text
from trackenv.geometry.map import Map

VERSION = 1


def read_json_map(path: Path) -> Map:
    try:
        content = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise ParameterError(f"not valid JSON: {error}") from None
    for key in ("bounds", "obstacles"):
        if not isinstance(content, dict) or not isinstance(content.get(key), list):
            raise ParameterError(f'a map needs a list named "{key}"')
    if content.get("version", VERSION) != VERSION:
        raise ParameterError(
            f"it has version {content['version']!r}; this trackenv reads {VERSION}"
        )
    return Map(content["bounds"], content["obstacles"])


def write_json_map(map: Map, path: PathLike) -> None:
    if as_path(path).suffix.lower() != ".json":
        raise ParameterError(f"cannot save a map as {path}: its name must end in .json")
    pieces = ",\n".join(f"  {json.dumps(piece.tolist())}" for piece in map.obstacles)
    head = json.dumps({"version": VERSION, "bounds": map.bounds})[:-1]
    write_text(path, f'{head}, "obstacles": [\n{pieces}\n]}}\n')
