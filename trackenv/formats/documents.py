"""JSON, YAML and TOML, read safely into plain values, and SQLite files, opened for reading only."""

import json
import re
import sqlite3
import tomllib
from pathlib import Path
from typing import Any

import yaml

from trackenv.errors import ParameterError
from trackenv.files import read_text
from trackenv.formats import limits

_TOML_TEXT = re.compile(r'''(?s)""".*?"""|'{3}.*?'{3}|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*'|#[^\n]*''')


def read_json(path: Path) -> Any:
    text = read_text(path, limits.MAP_BYTES)
    limits.check_nesting(text)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise ParameterError(f"not valid JSON: {error}") from None


def read_yaml(path: Path) -> dict[str, Any]:
    """A mapping, with its keys in lower case."""
    text = read_text(path, limits.SETTINGS_BYTES)
    try:
        _check_yaml(text)
        root, content = yaml.compose(text, yaml.SafeLoader), yaml.safe_load(text)
        if root is None or not isinstance(content, dict):
            raise ParameterError("it must hold `key: value` lines")
        _without_repeats([(str(key.value), None) for key, _ in root.value])
    except ParameterError:
        raise
    except (yaml.YAMLError, ValueError, LookupError, AttributeError, RecursionError) as error:
        raise ParameterError(f"not valid YAML: {' '.join(str(error).split())}") from None
    return plain_keys(content)


def _check_yaml(text: str) -> None:
    depth = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        if isinstance(event, yaml.AliasEvent):  # It can make a small file stand for a vast value.
            raise ParameterError("aliases (*name) are not read; write the values out")
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        limits.check_limit(depth, limits.NESTING, "levels of nesting")


def read_toml(path: Path) -> dict[str, Any]:
    """With keys in lower case, in its sections too."""
    text = read_text(path, limits.SETTINGS_BYTES)
    limits.check_nesting(_TOML_TEXT.sub("", text))
    # A key with thousands of dots takes quadratic time.
    limits.check_limit(max(line.count(".") for line in text.split("\n")), 200, "dots in a line")
    try:
        table = plain_keys(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise ParameterError(f"not valid TOML: {error}") from None
    return {key: plain_keys(v) if isinstance(v, dict) else v for key, v in table.items()}


def check_version(found: object, known: int) -> None:
    """Of a file that people write by hand, where 1, 1.0 and "1" mean the same."""
    if not re.fullmatch(rf"{known}(\.0+)?", str(found).strip()):
        raise ParameterError(
            f"it has version {found!r}, and this trackenv reads {known}; correct that, or upgrade"
        )


def plain_keys(mapping: dict[Any, Any]) -> dict[str, Any]:
    return _without_repeats([(str(key).strip().lower(), value) for key, value in mapping.items()])


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise ParameterError(f"the key {key!r} appears twice")
            seen.add(key)
    return mapping


def open_database(path: Path) -> sqlite3.Connection:
    # A writer that died may have left its last rows in the log, which `immutable` would ignore.
    log = Path(f"{path.resolve()}-wal")
    mode = "mode=ro" if log.is_file() and log.stat().st_size else "immutable=1"
    return sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True)


def columns_of(database: sqlite3.Connection, table: str) -> list[str]:
    """Empty if there is no such table."""
    return [name for (name,) in database.execute("SELECT name FROM pragma_table_info(?)", [table])]
