"""Opening a row of a comparison as an env: from the cases that it played, or from its folder.

`inputs/tasks.json` has each task's arguments, as its replay command would give them. It is plain
data, where a pickle would hold paths of this machine and run code as it was read.
"""

import itertools
import json
import reprlib
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from trackenv.control.naming import join_options, split_options
from trackenv.errors import FormatError, ParameterError, TrackEnvWarning, warn
from trackenv.evaluation.cases import Case, conditions, seeded_cases, suite_case
from trackenv.evaluation.own import OwnTask
from trackenv.evaluation.runs.folder import INPUTS, read_manifest
from trackenv.evaluation.runs.manifest import own_digests, task_digest
from trackenv.evaluation.trial import Result
from trackenv.files import read_text, write_text
from trackenv.formats import load_track
from trackenv.reporting.commands import SavedInputs, replay_arguments
from trackenv.simulation.motion.steered import Steering
from trackenv.simulation.task import Setup
from trackenv.simulation.vary import json_safe

_TASKS = Path(INPUTS, "tasks.json")
_REMEDY = "call compare again, which resumes, and use the Comparison that it gives"


class Span(NamedTuple):
    """The episodes of a condition, from `first` up to the next span's, which share a task."""

    condition: list[Any]
    first: int
    task: Any  # a `Case`, or in a folder what that is rebuilt from


def spans_of(cases: Sequence[Case], shorten: Callable[[Result], Result]) -> list[Span]:
    firsts = (next(same) for _, same in itertools.groupby(cases, lambda case: id(case.task)))
    return [
        Span(_condition(shorten(conditions(case)) | {"tier": case.tier}), case.episode, case)
        for case in firsts
    ]


def save_spans(folder: Path, spans: Sequence[Span]) -> None:
    saved = SavedInputs(folder / INPUTS)
    with warnings.catch_warnings(action="ignore", category=TrackEnvWarning):  # given once already
        plain = [span._replace(task=_described(span.task, saved))._asdict() for span in spans]
    write_text(folder / _TASKS, json.dumps(plain, default=_plain) + "\n")


def own_row(row: Any, rows: Sequence[Result]) -> Result:
    """The one of `rows` that an index, a dict or a row of a data frame stands for."""

    def key(row: Result) -> tuple[Any, ...]:
        return row["episode"], row["seed"], _condition(row)

    with suppress(LookupError, TypeError, ValueError, AttributeError, StopIteration):
        if isinstance(row, Integral):
            return rows[int(row)]
        return next(each for each in rows if key(each) == key(row))
    raise ParameterError(
        f"env_of takes a row of this comparison's episodes, or an index below {len(rows)}, "
        f"not {reprlib.repr(row)}"
    )


def task_of(row: Result, spans: Sequence[Span]) -> Any:
    condition = _condition(row)
    return [s for s in spans if s.condition == condition and s.first <= row["episode"]][-1].task


def stored_case(folder: Path | None, row: Result) -> Case:
    if folder is None:
        raise ParameterError("a copy of a comparison needs a folder to make envs from; give `out`")
    path = folder / _TASKS
    if not path.exists():
        raise ParameterError(f"{folder} has no {_TASKS.as_posix()} to make envs from; {_REMEDY}")
    try:
        task = task_of(row, [Span(**each) for each in json.loads(read_text(path))])
        if "lacks" in task:
            raise ParameterError(f"{folder} cannot hold {task['lacks']}; {_REMEDY}")
        case = _rebuilt(_anchored(task, folder))
        if task_digest(case.task) != task["digest"]:
            raise ParameterError(f"the files or parts of the task in {folder} have changed since")
    except (json.JSONDecodeError, LookupError, TypeError, AttributeError):
        raise FormatError(f"{path} is damaged; {_REMEDY}") from None
    then, now = read_manifest(folder)["identity"], own_digests(case.own)
    for part in ("rewards", "wrappers"):
        if then.get(part) != now[part]:
            warn(f"the code of the {part} may have changed since {folder} was played")
    return case


def _condition(row: Result) -> list[Any]:
    return [row["tier"], row["noise_scale"], row.get("value")]


def _described(case: Case, saved: SavedInputs) -> dict[str, Any]:
    reward, wrappers = case.own.reward, case.own.wrappers
    if unnamed := [str(each) for each in (reward, *wrappers) if each and not each.name]:
        return {"lacks": f"the code of {', '.join(unnamed)}, which is in no module"}
    if isinstance(case.setup.motion, Steering):
        return {"lacks": "a motion that is an object"}
    try:
        arguments = replay_arguments(case, saved)
        json.dumps(arguments, default=_plain)
    except ParameterError as error:
        return {"lacks": f"its task ({error})"}
    arguments["vary"] = json_safe(arguments["vary"])
    return {
        "arguments": arguments | {"robot": case.robot},
        "reward": reward and _with_files(reward.name, saved.option),
        "wrappers": [_with_files(each.name, saved.option) for each in wrappers],
        "digest": task_digest(case.task),
    }


def _plain(value: object) -> Any:
    if not isinstance(value, np.ndarray | np.generic | range):
        raise ParameterError(f"no file can name a {type(value).__name__}")
    return np.asarray(value).tolist()


def _rebuilt(task: dict[str, Any]) -> Case:
    arguments = task["arguments"]
    setup = Setup(**{name: arguments[name] for name in Setup._fields if name in arguments})
    if arguments["id"] is not None:
        setup = setup._replace(track=load_track(arguments["track"], arguments["id"]))
    if "suite" in arguments:
        case = suite_case(arguments["suite"], setup, arguments["tier"], arguments["episode"], 0)
    else:
        case = seeded_cases(setup, 1, 0)[0]._replace(robot=arguments["robot"])
    return case._replace(own=OwnTask.of(task["reward"], task["wrappers"]))


def _anchored(task: dict[str, Any], folder: Path) -> dict[str, Any]:
    """With whole paths for the files in `inputs`."""

    def whole(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: whole(each) for key, each in value.items()}
        if isinstance(value, list):
            return [*map(whole, value)]
        is_saved = isinstance(value, str) and value.startswith(f"{INPUTS}/")
        return str(folder / value) if is_saved else value

    return task | {
        "arguments": whole(task["arguments"]),
        "reward": task["reward"] and _with_files(task["reward"], whole),
        "wrappers": [_with_files(each, whole) for each in task["wrappers"]],
    }


def _with_files(text: str | None, rename: Callable[[Any], Any]) -> str:
    name, options = split_options(str(text))
    return join_options(name, {key: rename(value) for key, value in options.items()})
