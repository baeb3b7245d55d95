"""An `EnvSpec` that holds a whole task as JSON, and so needs no file and no built-in name."""

import json
from typing import Any

from gymnasium.envs.registration import EnvSpec

from trackenv.envs.env import TargetTrackingEnv
from trackenv.errors import FormatError, ParameterError
from trackenv.evaluation.cases import Source
from trackenv.geometry.map import Map
from trackenv.geometry.track import Track
from trackenv.scenario.files import load_scenario, settings_by_name
from trackenv.simulation.task import Task
from trackenv.simulation.vary import json_safe

VERSION = 1


def portable_spec(source: Source) -> EnvSpec:
    """As it reads back from JSON, so that its env is the one that others will make from it."""
    if source.motion:
        raise ParameterError("a data set cannot hold an evader's file; name a built-in motion")
    (scenario, map, track), vary = source.task, source.vary and json_safe(source.vary)
    crowded = "recorded" in (scenario.people, *(vary or {}).get("people", ()))
    described = {
        "version": VERSION,
        "scenario": settings_by_name(scenario),
        "map": map and {"bounds": map.bounds, "obstacles": map.obstacles},
        "track": track and _arguments_of(track, crowded),
    }
    kwargs = {"task": described, "vary": vary, "numeric_info": True}
    plain = json.loads(json.dumps(kwargs, default=lambda array: array.tolist()))
    return EnvSpec("TargetTracking-v0", f"{__name__}:make_env", kwargs=plain)


def _arguments_of(track: Track, with_others: bool) -> dict[str, Any]:
    return {
        "t": track.t,
        "xy": track.xy,
        "heading": track.heading if track.has_heading else None,
        "others": track.others if with_others else None,
    }


def make_env(task: dict[str, Any], **arguments: Any) -> TargetTrackingEnv:
    """Data sets hold this function's path. `arguments` are the env's."""
    if task.get("version") != VERSION:
        raise FormatError(
            f"the task has version {task.get('version')!r}; this trackenv reads {VERSION}"
        )
    map, track = task["map"] and Map(**task["map"]), task["track"] and Track(**task["track"])
    return TargetTrackingEnv(Task(load_scenario(task["scenario"]), map, track), **arguments)
