"""The agents of a comparison: their labels and their factories."""

import collections
import functools
import glob
import hashlib
import inspect
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, cast

from trackenv.control.naming import join_options, split_options
from trackenv.control.registry import (
    AgentFactory,
    AgentName,
    factory_and_options,
    find_agent,
    marked,
    title_of,
)
from trackenv.errors import FileError, ParameterError, warn
from trackenv.evaluation.short_paths import ShortPaths
from trackenv.files import PathLike
from trackenv.formats.policy import OPENING, POOL, Policy, is_unfinished

Runs = AgentName | Sequence[AgentName]  # one agent; a list or a pattern has its training runs
Agents = AgentName | Iterable[Runs] | Mapping[str, Runs]

_SEEDED = re.compile(r"(.*)\.\d+\.npz")


class Contender(NamedTuple):
    """An agent, or one of its training runs."""

    label: str
    factory: AgentFactory
    name: str | None  # what `trackenv run` knows it by, less its options
    is_named: bool = False  # given as text, and not as an object
    run: str = ""  # its own label, if it is one of several

    @property
    def key(self) -> str:
        return f"{self.label}: {self.run}" if self.run else self.label

    @property
    def policy(self) -> Policy | None:
        """If it is a policy file."""
        policy = getattr(factory_and_options(self.factory)[0], "keywords", {}).get("policy")
        return policy if isinstance(policy, Policy) else None


def contenders_of(agents: Agents, whole_paths: bool = False) -> list[Contender]:
    """A label that is made from a path has only its end, unless `whole_paths` is set."""
    if isinstance(agents, str) or callable(agents) or not isinstance(agents, Iterable):
        agents = [agents]
    given = list(agents.values() if isinstance(agents, Mapping) else agents)
    runs = [_runs_of(each) for each in given]
    names = [_name(each) for each in (*given, *(run for own in runs for run in own))]
    shorten: Callable[[Any], Any] = (lambda label: label) if whole_paths else ShortPaths(names)
    if isinstance(agents, Mapping):
        labels, seeds = list(map(str, agents)), []
    else:
        labels = [shorten(_label(each)) for each in given]
        seeds = _separate_seeds(labels)
    if not labels:
        raise ParameterError("name at least one agent to compare")
    for label in labels:
        if labels.count(label) > 1:
            raise ParameterError(f"two agents are called {label!r}; each needs a name of its own")
    contenders = []
    for label, own in zip(labels, runs, strict=True):
        factories, run_labels = [*map(find_agent, own)], _run_labels(shorten([*map(_label, own)]))
        contenders += [
            Contender(marked(label, *factories), factory, _name(run), isinstance(run, str), part)
            for run, factory, part in zip(own, factories, run_labels, strict=True)
        ]
    pooled = {label for label, each in zip(labels, given, strict=True) if _has_runs(each)}
    for each in contenders:
        if each.policy and is_unfinished(each.policy):
            if each.label in pooled or each.label in seeds:
                raise _unfinished(each.name or each.key)
            warn(f"{each.label} is from a training run that has not finished")
    return contenders


def _unfinished(run: str) -> FileError:
    return FileError(
        f"{run} is from a training run that has not finished, and would count as a whole one; "
        "resume it with the same `trackenv train` command, or move its files away"
    )


def _has_runs(agent: Runs) -> bool:
    """Whether it is a list or a pattern."""
    if not isinstance(agent, str | os.PathLike):
        return isinstance(agent, list | tuple)
    name = _name(agent) or ""
    return bool(re.search(r"[*?]|\[.+\]", name)) and not os.path.isfile(name)  # noqa: PTH113


def _runs_of(agent: Runs) -> list[Any]:
    if not isinstance(agent, list | tuple):
        return _matches(cast(PathLike, agent)) if _has_runs(agent) else [agent]
    runs = [run for each in agent for run in _runs_of(each)]
    if not runs:
        raise ParameterError("an agent's list of training runs is empty")
    for run, count in collections.Counter(str(r) if _is_text(r) else id(r) for r in runs).items():
        if count > 1:
            name = run if isinstance(run, str) else "an object"
            raise ParameterError(f"{name} is listed twice; that would count as two training runs")
    return runs


def _matches(agent: PathLike) -> list[Any]:
    """The files of a pattern, in the order of their numbers."""
    pattern, options = split_options(agent) if isinstance(agent, str) else (str(agent), {})
    paths = glob.glob(os.path.expanduser(pattern))  # noqa: PTH207, PTH111
    # What `train` leaves beside a policy is no further run.
    beside = re.compile(r"\.npz\." + (OPENING not in pattern) * rf"|{re.escape(OPENING)}\.npz$")
    paths = [path for path in paths if not beside.search(os.path.basename(path))]  # noqa: PTH119
    for begun in _early_stages(os.path.expanduser(pattern)):  # noqa: PTH111
        if not os.path.exists(begun):  # noqa: PTH110
            raise _unfinished(begun)
    if not paths:
        raise FileError(f"no file matches {pattern}")
    paths.sort(key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), path))
    return [join_options(path, options) for path in paths]


def _early_stages(pattern: str) -> list[str]:
    """The files that runs with a warm-up or a pool write, once they get to their last stage."""
    ending = OPENING + ".npz"
    openings = glob.glob(pattern.removesuffix(".npz") + ending)  # noqa: PTH207
    pools = glob.glob(pattern + POOL)  # noqa: PTH207
    return sorted(
        [path.removesuffix(ending) + ".npz" for path in openings]
        + [path.removesuffix(POOL) for path in pools]
    )


def _run_labels(labels: list[str]) -> list[str]:
    if len(labels) == 1:
        return [""]
    return labels if len(set(labels)) == len(labels) else [str(i) for i in range(len(labels))]


def _separate_seeds(labels: Sequence[str]) -> list[str]:
    """Those that come from a pattern which was not quoted, so that the shell expanded it."""
    stems = {label: match[1] for label in labels if (match := _SEEDED.fullmatch(label))}
    shared = [stem for stem, count in collections.Counter(stems.values()).items() if count > 1]
    for stem in shared:
        warn(f"each {stem}.N.npz counts as an agent; for one agent, give '{stem}.*.npz' in quotes")
    return [label for label, stem in stems.items() if stem in shared]


def code_digest(contender: Contender) -> str:
    """What version 1 of `run.json` knew an agent by: its own source, and a policy file's layers."""
    return hashlib.sha256(_described(contender.factory).encode(errors="replace")).hexdigest()[:16]


def _described(value: Any) -> str:
    if isinstance(value, functools.partial):
        parts = [value.func, *value.args, *sorted(value.keywords), *value.keywords.values()]
        return " ".join(map(_described, parts))
    if not (inspect.isclass(value) or inspect.isfunction(value)):
        return re.sub(r" at 0x\w+", "", repr(value))
    text = value.__qualname__
    for cell in getattr(value, "__closure__", None) or ():
        if isinstance(cell.cell_contents, str | float | int):
            text += repr(cell.cell_contents)
    try:
        return text if value.__module__.startswith("trackenv.") else text + inspect.getsource(value)
    except (OSError, TypeError):
        return text


def _is_text(agent: object) -> bool:
    return isinstance(agent, str | os.PathLike)


def _label(agent: Runs) -> str:
    if isinstance(agent, list | tuple):
        return ", ".join(dict.fromkeys(map(_label, agent)))
    return str(agent) if _is_text(agent) else title_of(agent)


def _name(agent: Runs) -> str | None:
    if _is_text(agent):
        return split_options(agent)[0] if isinstance(agent, str) else str(agent)
    module, name = getattr(agent, "__module__", None), getattr(agent, "__qualname__", "<unnamed>")
    return None if module in (None, "__main__") or "<" in name else f"{module}:{name}"
