"""The `trackenv run` command that plays one episode of a comparison again."""

import shlex
from pathlib import Path

from trackenv.evaluation.cases import Case
from trackenv.evaluation.entrants import Entrant
from trackenv.formats.builtin import builtin_names
from trackenv.formats.tracks.load import save_track
from trackenv.geometry.map import Map
from trackenv.geometry.track import Track
from trackenv.scenario.files import load_scenario, save_scenario
from trackenv.scenario.parameters import RANDOM_MAP, Scenario


def replay_command(entrant: Entrant, case: Case, inputs: Path) -> str:
    """Whatever was given as an object is saved in `inputs`, so that the command can name it."""
    scenario, map, track, motion, noise_scale = case.setup
    if isinstance(map, Map) and track is None:
        # The scenario's own map keeps its start poses, which naming a file would drop.
        map = None if case.task.scenario.map == load_scenario(scenario).map else map
    if isinstance(scenario, Scenario):
        save_scenario(scenario, scenario := inputs / "scenario.toml")
    if isinstance(map, Map):
        map.save(map := inputs / "map.json")
    if isinstance(track, Track):
        save_track(track, track := inputs / "track.csv")

    flags = {
        "--scenario": _located("scenario", scenario),
        "--map": _located("map", map),
        "--track": _located("route", track),
        "--motion": motion,
        "--noise-scale": repr(float(noise_scale)),
        "--robot": case.robot and ",".join(repr(value) for value in case.robot),
        "--seed": str(case.seed),
    }
    words = ["trackenv", "run", entrant.name or "MODULE:CLASS"]
    words += [word for flag, value in flags.items() if value for word in (flag, value)]
    return shlex.join(words)


def _located(kind: str, name: str | Path | object) -> str | None:
    if name is None or (isinstance(name, str) and name in (RANDOM_MAP, *builtin_names(kind))):
        return name
    return str(Path(str(name)).expanduser().absolute())
