"""trackenv's own maps: `{"version": 1, "bounds": [...], "obstacles": [[[x, y], ...], ...]}`."""

import json
from typing import Any

from trackenv.errors import ParameterError
from trackenv.files import PathLike, as_path, write_text
from trackenv.formats.documents import plain_keys
from trackenv.geometry.map import Map

VERSION = 1


def map_from_json(document: Any) -> Map:
    content = plain_keys(document) if isinstance(document, dict) else {}
    if content.get("version", VERSION) != VERSION:
        raise ParameterError(
            f"it has version {content['version']!r}; this trackenv reads {VERSION}"
        )
    for key in ("bounds", "obstacles"):
        if not isinstance(content.get(key), list):
            raise ParameterError(f'a map needs a list named "{key}"')
    if not isinstance(bounded := content.get("bounded", True), bool):
        raise ParameterError('"bounded" must be true or false')
    return Map(content["bounds"], content["obstacles"], bounded=bounded)


def write_json_map(map: Map, path: PathLike) -> None:
    if as_path(path).suffix.lower() != ".json":
        raise ParameterError(f"cannot save a map as {path}: its name must end in .json")
    pieces = ",\n".join(f"  {json.dumps(piece.tolist())}" for piece in map.obstacles)
    head = {"version": VERSION, "bounds": map.bounds} | ({} if map.bounded else {"bounded": False})
    write_text(path, f'{json.dumps(head)[:-1]}, "obstacles": [\n{pieces}\n]}}\n')
