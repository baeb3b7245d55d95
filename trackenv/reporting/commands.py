"""The `trackenv run` command that plays one episode of a comparison again, on any machine.

What the comparison read is copied into its folder, so that the command needs nothing else.
"""

import dataclasses
import hashlib
import os
import re
import shlex
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import msgspec

from trackenv.control.naming import join_options, split_options
from trackenv.control.registry import factory_and_options
from trackenv.evaluation.cases import Case
from trackenv.evaluation.contenders import Contender
from trackenv.evaluation.own import OwnTask
from trackenv.evaluation.setting_text import spell_setting
from trackenv.evaluation.short_paths import ShortPaths, is_rooted
from trackenv.files import PathLike, as_path, write_bytes, writing
from trackenv.formats import load_map, load_track
from trackenv.formats.builtin import builtin_names
from trackenv.formats.policy import Policy, save_policy
from trackenv.formats.tracks.load import save_track
from trackenv.geometry.map import Map
from trackenv.geometry.track import Track
from trackenv.parts.part import by_name
from trackenv.scenario.files import load_scenario, save_scenario
from trackenv.scenario.parameters import RANDOM_MAP, Scenario
from trackenv.simulation.task import FLAGS

_UNNAMED = "MODULE:NAME"
_PLAIN = re.compile(r"[\w./:+-]+", re.ASCII)
_SPECIAL_IN_DOUBLE_QUOTES = re.compile(r'["$`\\%!\n“”„]')


class SavedInputs:
    """Each method gives a built-in name back, or else a copy's path from the folder's parent."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._maps = folder.absolute(), dict[PathLike, str]()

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
        if isinstance(given, Map):
            return self._saved("map.json", given.save)
        if given not in self._maps:  # A suite's rows share their maps, which are slow to read.
            self._maps[given] = self._saved("map.json", load_map(given).save)
        return self._maps[given]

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


def replay_arguments(case: Case, saved: SavedInputs) -> dict[str, Any]:
    """The fields of its setup, with saved files for objects, and the flags that pick the case."""
    settings = case.setup._asdict() | _episode(case)
    settings["scenario"] = saved.scenario(settings["scenario"])
    vary = dict(settings.pop("vary") or {}) | case.drawn
    crowded = "recorded" in (case.task.scenario.people, *vary.get("people", ()))
    settings["map"] = saved.map(settings["map"])
    settings["track"] = saved.track(settings["track"], with_others=crowded)
    if isinstance(own := case.setup.own_motion(), Policy):
        settings["motion"] = saved.policy(own)
    settings["id"] = 0 if crowded and settings["track"] else None
    if "map" in vary:
        vary["map"] = [saved.map(each) for each in vary["map"]]
    vary = {k: list(map(by_name, v)) if isinstance(v, list) else v for k, v in vary.items()}
    return settings | {"vary": vary}


def replay_command(contender: Contender, case: Case, inputs: Path) -> str:
    """To be run in the folder that holds `inputs`, where all that is not built in is saved."""
    saved = SavedInputs(inputs)
    settings = replay_arguments(case, saved)
    vary = settings.pop("vary")
    if case.setup.region is not None:
        settings["region"] = ",".join(repr(float(each)) for each in case.setup.region)
    words = ["trackenv", "run", _agent(contender, saved)]
    words += [word for each in vary.items() for word in ("--vary", spell_setting(*each))]
    for name, value in settings.items():
        flag = "--" + ((name in FLAGS and FLAGS[name].name) or name).replace("_", "-")
        if isinstance(value, bool):
            words.append(flag if value else flag.replace("--", "--no-"))
        elif value is not None:
            words += [flag, str(value)]
    return " ".join(map(quoted, words + _own_flags(case.own, saved)))


def unnamed_parts(own: OwnTask) -> str:
    """Sentences on what a replay command cannot name, such as a lambda or a notebook's function."""
    needed = [str(each) for each in (own.reward, *own.wrappers) if each and not each.name]
    left_out = [repr(name) for name, metric in own.metrics.items() if not metric.name]
    put = f" To replay it, put {', '.join(needed)} in a module, and name that for {_UNNAMED}."
    lacks = f" The command leaves out {', '.join(left_out)}, which no module holds."
    return put * bool(needed) + lacks * bool(left_out)


def _own_flags(own: OwnTask, saved: SavedInputs) -> list[str]:
    def spelled(text: str | None) -> str:
        name, options = split_options(text or _UNNAMED)
        return join_options(name, {key: saved.option(value) for key, value in options.items()})

    words = ["--reward", spelled(own.reward.name)] if own.reward else []
    words += [word for each in own.wrappers for word in ("--wrapper", spelled(each.name))]
    for label, metric in own.metrics.items():
        words += ["--metric", f"{label}={spelled(metric.name)}"] if metric.name else []
    return words


def quoted(word: str) -> str:
    """In a form that sh, cmd and PowerShell read alike, or else for this system's own shell."""
    if _PLAIN.fullmatch(word):
        return word
    if not _SPECIAL_IN_DOUBLE_QUOTES.search(word):
        return f'"{word}"'
    if sys.platform == "win32":  # PowerShell, which takes curly quotes for straight ones
        return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"
    return shlex.quote(word)


def _episode(case: Case) -> dict[str, Any]:
    """The flags that pick the episode, in place of any of the setup's."""
    if case.row and case.row[0] in builtin_names("suite"):
        suite, episode, seed = case.row
        picked = {"suite": suite, "tier": case.tier, "seed": seed or None, "episode": episode}
        return dict.fromkeys(("map", "track", "motion")) | picked
    flags = {"robot": case.robot and ",".join(map(repr, case.robot)), "seed": case.seed}
    if case.seed >= case.episode:  # A row of the user's own suite may have any seed.
        flags |= {"seed": case.seed - case.episode or None, "episode": case.episode}
    setup = case.setup
    if setup.track is None:
        # The scenario's own map keeps its start poses, which naming a copy would drop.
        is_own = case.task.scenario.map == load_scenario(cast(PathLike, setup.scenario)).map
        return flags | ({"map": None} if is_own else {})
    return flags


def _agent(contender: Contender, saved: SavedInputs) -> str:
    options = factory_and_options(contender.factory)[1]
    options = {key: saved.option(value) for key, value in options.items()}
    name = saved.policy(contender.policy) if contender.policy else contender.name
    return join_options(name or "MODULE:CLASS", options)


def _is_built_in(kind: str, given: object) -> bool:
    return isinstance(given, str) and given in builtin_names(kind)
