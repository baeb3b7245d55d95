"""Scenarios by name and from TOML files."""

import tomllib
from pathlib import Path

from trackenv.errors import FormatError, ParameterError, unknown_name
from trackenv.files import PathLike, read_text
from trackenv.formats.builtin import builtin_names, locate
from trackenv.simulation.scenario import RANDOM_MAP, Scenario

VERSION = 1


def load_scenario(name_or_path: PathLike | Scenario) -> Scenario:
    """A built-in scenario (`"unicycle"`, `"linear"`, `"indoor"`) or one from a TOML file."""
    if isinstance(name_or_path, Scenario):
        return name_or_path
    path = locate("scenario", name_or_path)
    try:
        return _read(path)
    except (ParameterError, tomllib.TOMLDecodeError, RecursionError) as error:
        raise FormatError(f"{path}: {error}") from None


def _read(path: Path) -> Scenario:
    table = tomllib.loads(read_text(path))
    version, base = table.pop("version", None), table.pop("base", "unicycle")
    if version is None:
        raise ParameterError(f"it has no version; begin it with `version = {VERSION}`")
    if type(version) is not int or version != VERSION:
        raise ParameterError(f"it has version {version!r}, and this trackenv reads {VERSION}")
    if base not in builtin_names("scenario"):
        raise unknown_name("base", base, builtin_names("scenario"))

    # A file's paths are relative to the file, so that it works from any folder.
    for section, key, kind in ((table, "map", "map"), (table.get("target"), "route", "route")):
        name = section.get(key) if isinstance(section, dict) else None
        if isinstance(name, str) and name not in (*builtin_names(kind), RANDOM_MAP):
            section[key] = str((path.parent / Path(name).expanduser()).absolute())  # type: ignore[index]
    return (Scenario() if base == "unicycle" else load_scenario(base)).replace(**table)
