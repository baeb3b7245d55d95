"""Scenarios by name and from TOML files."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from trackenv.errors import ParameterError, unknown_name
from trackenv.files import PathLike, as_path, parsing, write_text
from trackenv.formats.builtin import builtin_names, locate
from trackenv.formats.documents import check_version, read_toml
from trackenv.scenario.parameters import RANDOM_MAP, Scenario

VERSION = 1

ScenarioLike = PathLike | Scenario | Mapping[str, Any]


def load_scenario(name_or_path: ScenarioLike) -> Scenario:
    """A built-in scenario (such as `"unicycle"` or `"person"`) or one from a TOML file.

    A dict of settings, which is what `EnvSpec.to_json` makes of a scenario, serves too.
    """
    if isinstance(name_or_path, Scenario):
        return name_or_path
    if isinstance(name_or_path, Mapping):
        return Scenario().replace(**name_or_path)
    with parsing(path := locate("scenario", name_or_path)):
        return _read(path)


def settings_by_name(scenario: Scenario) -> dict[str, Any]:
    """As plain data, with a name for each part."""
    table = dataclasses.asdict(scenario)
    for kind, given in scenario.parts:
        if not (name := kind.name_of(given)):
            raise ParameterError(f"a file cannot hold {given!r}; put it in a module, and name that")
        section, key = kind.SETTING.split(".")
        table[section][key] = name
    return table


def save_scenario(scenario: Scenario, path: Path) -> None:
    """Write every field. Paths are absolute, but for files that lie beside this one."""
    table = settings_by_name(scenario)
    _anchor_paths(table, Path.cwd())
    for section, key in ((table, "map"), (table["target"], "route")):
        if section[key] and Path(section[key]).parent == path.absolute().parent:
            section[key] = f"./{Path(section[key]).name}"
    sections = {key: table.pop(key) for key in list(table) if isinstance(table[key], dict)}
    lines = [f"version = {VERSION}"]
    for name, fields in {"": table, **sections}.items():
        lines += [f"\n[{name}]"] if name else []
        # JSON spells strings, numbers and arrays as TOML does.
        lines += [
            f"{key} = {json.dumps(value, ensure_ascii=False)}"
            for key, value in fields.items()
            if value is not None
        ]
    write_text(path, "\n".join(lines) + "\n")


def _read(path: Path) -> Scenario:
    table = read_toml(path)
    version, base = table.pop("version", None), table.pop("base", "unicycle")
    if version is None:
        raise ParameterError(f"it has no version; begin it with `version = {VERSION}`")
    check_version(version, VERSION)
    if not isinstance(base, str) or base not in builtin_names("scenario"):
        raise unknown_name("base", base, builtin_names("scenario"))

    # A file's paths are relative to the file, so that it works from any folder.
    _anchor_paths(table, path.parent)
    return (Scenario() if base == "unicycle" else load_scenario(base)).replace(**table)


def _anchor_paths(table: dict[str, Any], folder: Path) -> None:
    for section, key in ((table, "map"), (table.get("target"), "route")):
        name = section.get(key) if isinstance(section, dict) else None
        if section and isinstance(name, str) and name not in (*builtin_names(key), RANDOM_MAP):
            section[key] = str((folder / as_path(name)).absolute())
