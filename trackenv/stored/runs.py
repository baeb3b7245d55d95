"""A run that began before `ppo` had hardened weights goes on with those that it began with."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from trackenv.control.registry import AgentFactory, Configured, factory_and_options
from trackenv.errors import ParameterError
from trackenv.evaluation.contenders import Contender
from trackenv.evaluation.runs.folder import read_manifest
from trackenv.evaluation.runs.identity import identify
from trackenv.simulation.task import Task


@dataclass(frozen=True)
class FormerDefault(Configured):
    """Its options spell out what an earlier release took by default."""

    identified_as: AgentFactory  # the factory without them


def as_begun(folder: Path, contenders: Sequence[Contender], task: Task) -> list[Contender]:
    stored = read_manifest(folder).get("fingerprints", {})
    return [_as_begun(each, stored.get(each.key), task) for each in contenders]


def _as_begun(contender: Contender, stored: object, task: Task) -> Contender:
    factory, options = factory_and_options(contender.factory)
    if stored and contender.name == "ppo" and options.get("weights") is None:
        former = FormerDefault(factory, options | {"weights": "general"}, contender.factory)
        with suppress(ParameterError):  # Those weights do not fit, so they were not its default.
            then, now = (identify(each, task)._asdict() for each in (former, contender.factory))
            if stored == then != now:
                return contender._replace(factory=former)
    return contender
