"""trackenv's own maps: `{"version": 1, "bounds": [...], "obstacles": [[[x, y], ...], ...]}`."""

import json
from pathlib import Path

from trackenv.errors import ParameterError
from trackenv.files import read_text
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
