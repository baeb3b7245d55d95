"""The `trackenv run` command that plays one episode of a comparison again, on any machine."""

import re
import shlex
import sys
from pathlib import Path
from typing import Any

from trackenv.control.naming import join_options
from trackenv.control.registry import factory_and_options
from trackenv.evaluation.cases import Case
from trackenv.evaluation.contenders import Contender
from trackenv.evaluation.setting_text import spell_setting
from trackenv.formats.builtin import builtin_names
from trackenv.formats.policy import Policy
from trackenv.reporting.inputs import SavedInputs

_FLAGS = {"steps": "episode-steps"}  # those that are not called as the setting is

_PLAIN = re.compile(r"[\w./:+-]+", re.ASCII)
_SPECIAL_IN_DOUBLE_QUOTES = re.compile(r'["$`\\%!\n“”„]')


def replay_command(contender: Contender, case: Case, inputs: Path) -> str:
    """To be run in the folder that holds `inputs`, where all that is not built in is saved."""
    saved, settings = SavedInputs(inputs), case.setup._asdict() | _episode(case)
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
    if case.setup.region is not None:
        settings["region"] = ",".join(repr(float(each)) for each in case.setup.region)
    words = ["trackenv", "run", _agent(contender, saved)]
    words += [word for each in vary.items() for word in ("--vary", spell_setting(*each))]
    for name, value in settings.items():
        flag = "--" + _FLAGS.get(name, name).replace("_", "-")
        if isinstance(value, bool):
            words.append(flag if value else flag.replace("--", "--no-"))
        elif value is not None:
            words += [flag, str(value)]
    return " ".join(map(quoted, words))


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
        suite, row, seed = case.row
        picked = {"suite": suite, "tier": case.tier, "row": row, "seed": seed}
        return dict.fromkeys(("map", "track", "motion")) | picked
    flags = {"robot": case.robot and ",".join(map(repr, case.robot)), "seed": case.seed}
    setup = case.setup
    if setup.track is None:
        # The scenario's own map keeps its start poses, which naming a copy would drop.
        is_own = case.task.scenario.map == setup.settings().map
        return flags | ({"map": None} if is_own else {})
    return flags


def _agent(contender: Contender, saved: SavedInputs) -> str:
    options = factory_and_options(contender.factory)[1]
    options = {key: saved.option(value) for key, value in options.items()}
    name = saved.policy(contender.policy) if contender.policy else contender.name
    return join_options(name or "MODULE:CLASS", options)
