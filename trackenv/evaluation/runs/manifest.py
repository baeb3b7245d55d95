"""The content of `run.json`."""

import dataclasses
import datetime
import hashlib
import importlib.metadata
import json
import platform
import uuid
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from trackenv._version import VERSION as RELEASE
from trackenv.errors import warn
from trackenv.evaluation.cases import Case, name_of
from trackenv.evaluation.contenders import Contender, code_digest
from trackenv.evaluation.own import OwnTask
from trackenv.evaluation.runs.fingerprint import Fingerprint, UnreadableValue
from trackenv.evaluation.runs.folder import SOURCES, VERSION, Manifest
from trackenv.evaluation.runs.identity import AgentIdentity, identify
from trackenv.geometry.map import Map
from trackenv.parts.part import Part, by_name
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.task import Task

_LIBRARIES = ("gymnasium", "numba", "numpy", "scipy", "shapely")
_PERCEPTION_VERSION = 4  # raised by a release that changes the episodes of scenarios with people


def describe_run(
    contenders: Sequence[Contender],
    cases: Sequence[Case],
    settings: dict[str, Any],
    identities: Sequence[AgentIdentity] | None = None,
) -> Manifest:
    identities = identities or [
        identify(contender.factory, cases[0].task, cases[0].own) for contender in contenders
    ]
    tasks = {id(case.task): case.task for case in cases}
    digests = {key: task_digest(task) for key, task in tasks.items()}
    perceives = any(task.scenario.has_perception for task in tasks.values())
    firsts: dict[tuple[float, str], Case] = {}
    for case in cases:
        firsts.setdefault((float(case.setup.noise_scale), repr(case.swept)), case)
    return {
        "format": "trackenv-run",
        "version": VERSION,
        "started": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "agents": list(dict.fromkeys(contender.label for contender in contenders)),
        "runs": _by_agent(contenders, lambda contender: contender.run),
        "curves": _by_agent(contenders, _learning_curve),
        "episodes": len(cases),
        "metrics": list(cases[0].own.metrics),
        "settings": _as_json(settings | cases[0].own.described()),
        "scenarios": [
            {"noise_scale": scale, **_as_json(dataclasses.asdict(case.task.scenario))}
            | {"map": name_of(case.task.scenario.map)}
            for (scale, _), case in sorted(firsts.items(), key=lambda item: item[0][0])
        ],
        "versions": {
            "trackenv": RELEASE,
            "python": platform.python_version(),
            "platform": platform.platform(),
            **{name: importlib.metadata.version(name) for name in _LIBRARIES},
        },
        # What must match for a run to resume. Files count by content, so that they may move.
        "identity": {
            "agents": _digest(contender.key for contender in contenders),
            SOURCES: _digest(map(code_digest, contenders)),
            "episodes or settings": _digest(
                (case.tier, digests[id(case.task)], int(case.seed), case.robot, *_varied(case))
                for case in cases
            ),
        }
        | own_digests(cases[0].own)
        | ({"motion": own_digest(cases[0].setup.own_motion())} if cases[0].motion else {})
        | ({"simulated people and perception": _PERCEPTION_VERSION} if perceives else {}),
        "fingerprints": {
            contender.key: identity._asdict()
            for contender, identity in zip(contenders, identities, strict=True)
        },
    }


def _by_agent(contenders: Sequence[Contender], fact: Callable[[Contender], Any]) -> dict[str, Any]:
    """A list for each agent of which it is known."""
    found: dict[str, list[Any]] = {}
    for contender in contenders:
        if value := fact(contender):
            found.setdefault(contender.label, []).append(value)
    return found


def _learning_curve(contender: Contender) -> list[list[float]]:
    curve = contender.policy.header.training.get("curve", []) if contender.policy else []
    return [[point["steps"], point["success"]] for point in curve]


def task_digest(task: Task) -> str:
    arrays = [np.array(task.map.bounds), *task.map.obstacles] if task.map else []
    arrays += [task.track.xy, task.track.heading] if task.track else []
    arrays += [task.track.others] if task.track and task.scenario.people == "recorded" else []
    settings = dataclasses.asdict(task.scenario)
    for kind, given in task.scenario.parts:
        section, key = kind.SETTING.split(".")
        settings[section][key] = _part_digest(kind, given)
    # Only departures from the defaults count, so that a new setting leaves old runs resumable.
    changes = _changes(settings, dataclasses.asdict(Scenario()))
    changes.pop("map", None)
    return _digest([changes, *(array.round(9).tolist() for array in arrays)])


def own_digests(own: OwnTask) -> dict[str, str | None]:
    """None for a part that is not given, which is how older runs read."""
    parts = {
        "rewards": own.reward and [own.reward.call],
        "wrappers": [each.call for each in own.wrappers],
        "metrics": [(name, own.metrics[name].call) for name in sorted(own.metrics)],
    }
    return {name: own_digest(part) if part else None for name, part in parts.items()}


def check_trained_under(contender: Contender, own: OwnTask) -> None:
    """A policy refuses to play without its wrappers' classes, but cannot see their settings."""
    trained = contender.policy.header.training.get("wrappers", ()) if contender.policy else ()
    for each in trained if own.wrappers else ():
        if each["needs"] and each["digest"] not in (own_digest(w.call) for w in own.wrappers):
            warn(
                f"{contender.key} was trained under the wrapper {each['name']}, "
                "and none here has the same code and values"
            )


def own_digest(value: object) -> str:
    """One that cannot be read gets a new one each time, so that its run is never resumed."""
    try:
        return Fingerprint()(value)
    except UnreadableValue:
        return uuid.uuid4().hex


def _varied(case: Case) -> list[Any]:
    """Nothing where nothing is swept or drawn, so that runs from before those still resume."""
    drawn = dict(case.drawn)
    for kind, _ in case.task.scenario.parts:
        if kind.SETTING in drawn:
            drawn[kind.SETTING] = [_part_digest(kind, each) for each in drawn[kind.SETTING]]
    return [case.swept] * bool(case.swept) + [
        json.dumps([name, isinstance(values, tuple), values], default=_content)
        for name, values in sorted(drawn.items())
    ]


def _part_digest(kind: type[Part], given: Any) -> str:
    """A built-in one counts by its name, however it was given, and a user's own by its code."""
    part = kind.find(given)
    name = by_name(part)
    return str(name) if name in kind.BUILT_IN else own_digest(part)


def _content(value: object) -> object:
    return task_digest(Task(Scenario(), value, None)) if isinstance(value, Map) else _plain(value)


def _as_json(values: dict[str, Any]) -> Any:
    return json.loads(json.dumps(values, default=_plain))


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else name_of(value)


def _changes(values: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _changes(value, defaults[key]) if isinstance(value, dict) else value
        for key, value in values.items()
        if value != defaults[key]
    }


def _digest(parts: Iterable[Any]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(json.dumps(part, sort_keys=True).encode())
    return digest.hexdigest()[:16]
