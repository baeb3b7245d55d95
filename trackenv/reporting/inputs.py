"""Copies of what a comparison read, so that its replay commands need only its folder."""

import dataclasses
import hashlib
import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import msgspec

from trackenv.evaluation.short_paths import ShortPaths, is_rooted
from trackenv.files import PathLike, as_path, write_bytes, writing
from trackenv.formats import load_map, load_track
from trackenv.formats.builtin import builtin_names
from trackenv.formats.policy import Policy, save_policy
from trackenv.formats.tracks.load import save_track
from trackenv.geometry.map import Map
from trackenv.geometry.track import Track
from trackenv.scenario.files import load_scenario, save_scenario
from trackenv.scenario.parameters import RANDOM_MAP, Scenario


class SavedInputs:
    """Each method gives a built-in name back, or else a copy's path from the folder's parent."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder.absolute()

    def scenario(self, given: PathLike | Scenario) -> str:
        if _is_built_in("scenario", given):
            return str(given)
        scenario = load_scenario(given)
        route = self._copied(scenario.target.route, self.track)
        # `Scenario.replace` would take the copy for another map, and drop the start poses.
        portable = dataclasses.replace(
            scenario,
            map=self._copied(scenario.map, self.map) or scenario.map,
            target=dataclasses.replace(scenario.target, route=route or scenario.target.route),
        )
        return self._saved("scenario.toml", lambda path: save_scenario(portable, path))

    def map(self, given: PathLike | Map | None) -> str | None:
        if given is None or given == RANDOM_MAP or _is_built_in("map", given):
            return cast(str | None, given)
        return self._saved("map.json", (given if isinstance(given, Map) else load_map(given)).save)

    def track(self, given: PathLike | Track | None, with_others: bool = False) -> str | None:
        if given is None or _is_built_in("route", given):
            return cast(str | None, given)
        track = given if isinstance(given, Track) else load_track(given)
        return self._saved("track.csv", lambda path: save_track(track, path, with_others))

    def policy(self, policy: Policy) -> str:
        training = policy.header.training
        header = msgspec.structs.replace(policy.header, training=ShortPaths(training)(training))
        portable = dataclasses.replace(policy, header=header)
        return self._saved("policy.npz", lambda path: save_policy(portable, path))

    def option(self, value: Any) -> Any:
        """An agent's own, which may name a file."""
        if not (isinstance(value, str) and is_rooted(value) and os.path.isfile(value)):  # noqa: PTH113
            return ShortPaths(value)(value)
        return self._saved(
            f"file{Path(value).suffix or '.bin'}", lambda p: shutil.copyfile(value, p)
        )

    def _copied(self, name: str | None, copy: Callable[[str], str | None]) -> str | None:
        """The full path of a copy, if a scenario's setting names a file."""
        if name is None or not os.path.isfile(as_path(name)):  # noqa: PTH113 (it never raises)
            return None
        copied = copy(name)
        return None if copied == name else str(self._folder.parent / str(copied))

    def _saved(self, name: str, write: Callable[[Path], object]) -> str:
        """Named by its content, since one comparison may have many of a kind."""
        draft = self._folder / f".{name}"
        try:
            with writing(draft):
                self._folder.mkdir(exist_ok=True)
                write(draft)
            content = draft.read_bytes()
        finally:
            draft.unlink(missing_ok=True)
        name = name.replace(".", f"-{hashlib.sha256(content).hexdigest()[:8]}.")
        write_bytes(self._folder / name, content)
        return f"{self._folder.name}/{name}"


def _is_built_in(kind: str, given: object) -> bool:
    return isinstance(given, str) and given in builtin_names(kind)
