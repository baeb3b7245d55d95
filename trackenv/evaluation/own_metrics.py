"""The user's own metrics: the episode that they get, and their names."""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from trackenv.arrays import Floats
from trackenv.errors import OwnCodeError, ParameterError
from trackenv.evaluation.episode import VERDICTS, Moment, Outcome
from trackenv.evaluation.own import Function, number_from
from trackenv.scenario.parameters import Scenario

FAULTS = "faults"  # in a result: why each metric that has no number has none

_LONGEST_NAME = 80
# The columns of the journal and of the tables.
_TAKEN = {
    *(field.name for field in dataclasses.fields(Outcome)),
    *VERDICTS,
    *("agent", "run", "episode", "tier", "scenario", "map", "track", "motion", "noise_scale"),
    *("seed", "people", "map_knowledge", "perception", "sweep", "value", "return", "message"),
    *("order", "ending", "ending_beliefs", "bystanders", FAULTS, "Episodes", "Agent", "Note"),
}


@dataclasses.dataclass(frozen=True, eq=False)
class Episode:
    """What a metric gets, for an episode of T steps. It is the env's own, beneath any wrappers.

    Attributes:
        observations: Each entry, with T + 1 rows. The first is from the reset.
        actions: `(T, m)`. Action t answers observation t.
        rewards: `(T,)`, as the wrappers leave them.
        infos: Each entry, with T + 1 rows. One that a wrapper adds is NaN where it is missing.
        scenario: With what `vary` drew.
    """

    observations: dict[str, Floats]
    actions: Floats
    rewards: Floats
    infos: dict[str, Any]
    scenario: Scenario


def check_names(names: Iterable[str]) -> None:
    names = list(names)
    ends = {f"{name} {end}" for name in names for end in ("low", "high")}
    for name in names:
        if not (isinstance(name, str) and name.isprintable() and name.strip()):
            raise ParameterError(f"a metric's name must be one line of text, not {name!r}")
        if len(name) > _LONGEST_NAME:
            raise ParameterError(f"a metric's name has at most {_LONGEST_NAME} letters: {name!r}")
        if name in _TAKEN | ends or name.startswith("vary."):
            raise ParameterError(f"the results already have a column {name!r}; rename that metric")


def measure(
    metrics: Mapping[str, Function], moments: Sequence[Moment], scenario: Scenario
) -> tuple[dict[str, float], dict[str, str]]:
    """Each metric's value, and the faults of those that are NaN."""
    values, faults = dict.fromkeys(metrics, math.nan), {}
    for name, metric in metrics.items() if moments else ():
        try:  # Each gets arrays of its own, which it may write into.
            values[name] = number_from(metric, _episode_of(moments, scenario))
        except OwnCodeError as fault:
            faults[name] = str(fault)
    return values, faults


def fault_lines(results: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    """One for each metric that had a fault in a journal's results."""
    found: dict[str, list[tuple[int, str, str]]] = {}
    for result in results:
        for name, fault in result.get(FAULTS, {}).items():
            found.setdefault(name, []).append((result["episode"], result["agent"], fault))
    for name, faults in found.items():
        episode, agent, fault = min(faults)
        yield (
            f"the metric {name!r} {fault}, in episode {episode} of {agent!r}; "
            f"its figures leave out the {len(faults)} with no number"
        )


def _episode_of(moments: Sequence[Moment], scenario: Scenario) -> Episode:
    actions = [np.ravel(moment.action) for moment in moments[:-1]]
    return Episode(
        _stacked([moment.obs for moment in moments]),
        np.array(actions, np.float64).reshape(len(actions), len(scenario.action_names)),
        np.array([moment.reward for moment in moments[1:]], np.float64),
        _stacked([moment.info for moment in moments]),
        scenario,
    )


def _stacked(steps: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    stacked = {}
    for key, example in {key: value for step in steps for key, value in step.items()}.items():
        try:
            blank = None if isinstance(example, str) else np.full(np.shape(example), np.nan)
            stacked[key] = np.array([step.get(key, blank) for step in steps])
        except ValueError:  # A wrapper's entry may differ in shape from step to step.
            stacked[key] = np.fromiter((step.get(key) for step in steps), object)
    return stacked
