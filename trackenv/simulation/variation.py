"""The tasks that `vary` allows, as a table that the step kernel draws from.

Checking a scenario in Python takes as long as hundreds of steps, so it is done beforehand. Each
combination of choices is a *variant*, with rules and an arena of its own. A range on which the
rules depend linearly is a `Ramp`, which the kernel draws exactly, as low + u · (high − low) with u
uniform in [0, 1]. Any other range becomes a choice among `_LEVELS` evenly spaced values.
"""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import msgspec
import numpy as np

from trackenv.arrays import Floats
from trackenv.compiled import Span, span_of
from trackenv.compiled.records import dtype_of
from trackenv.errors import ParameterError, TrackEnvError
from trackenv.formats import load_map
from trackenv.formats.networks import EvaderHeader, Policy
from trackenv.pickling import Data, Pickled
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.arena import ArenaOwner, arena_key
from trackenv.simulation.rules import rules_of
from trackenv.simulation.state import MOST_RAMPS, Arena, Ramp, Rules, Variants
from trackenv.simulation.task import Setup, Task, TaskSpec
from trackenv.simulation.vary import Range, Vary, nested, read_vary

_LEVELS = 16
_MOST_VARIANTS = 1024
_CHANGE_THE_MAP = ("scale", "target.motion_scale")
_STEERED = "an object steers this env's target, so target.motion cannot be set or drawn"
_TINY = np.finfo(float).tiny  # An integer of the rules, read as a float, is smaller than this.

Values = Mapping[str, Any]


class Variation(Pickled):
    """A `TaskSpec` and what is drawn for each episode. Without `vary` it has one variant.

    `evader` takes the place of the shipped one, where the motion is `learned`.
    """

    def __init__(
        self,
        spec: TaskSpec,
        vary: Vary | None = None,
        steered: bool = False,
        evader: Policy | None = None,
    ) -> None:
        self.options = read_vary(vary, spec.scenario)
        self.spec, self.vary, self.steered, self.evader = spec, dict(vary or {}), steered, evader
        if steered and "target.motion" in self.options:
            raise ParameterError(_STEERED)
        self._read_map = functools.cache(load_map)
        self.base = spec.task()
        self._ranges: dict[str, Range] = {}
        self._ramps = np.array(self._find_ramps(), dtype_of(Ramp))
        self._choices = self._combinations()
        if self._ranges and not self._ramps_are_exact():
            self._ranges, self._ramps = {}, self._ramps[:0]
            self._choices = self._combinations()

        # An arena that suits the top of each range, such as the largest radius, suits all of it.
        self.tasks = [self.task_at(i, np.ones(MOST_RAMPS)) for i in range(len(self._choices))]
        # Before the first episode, wrappers and agents go by `base`, so it needs the drawn robot.
        if _kind_of_robot(self.base.scenario) != _kind_of_robot(self.tasks[0].scenario):
            self.base = self.tasks[0]
        distinct = {arena_key(task): task for task in self.tasks}
        owners = {key: ArenaOwner(task, steered, evader) for key, task in distinct.items()}
        self.owners = [owners[arena_key(task)] for task in self.tasks]
        rules = [rules_of(t.scenario, owners[arena_key(t)].clearance) for t in self.tasks]
        self.rules = np.array(rules, dtype_of(Rules))

    @functools.cached_property
    def variants(self) -> Variants:
        """Asking for it compiles the arenas' parts."""
        self._arenas = np.array([owner.arena for owner in self.owners], dtype_of(Arena))
        spans = map(span_of, (self.rules, self._arenas, self._ramps))
        return Variants._make((*spans, Span(0, self.rules.itemsize // 8), len(self._ranges)))

    def task_at(self, variant: int, fractions: Floats) -> Task:
        """The task of an episode that drew these."""
        ranges = zip(self._ranges.items(), fractions.tolist(), strict=False)
        return self._task({**self._choices[variant], **{k: r.at(u) for (k, r), u in ranges}})

    def corner_scenarios(self) -> list[Scenario]:
        """Every variant, and a sample of them with each range at one of its ends."""
        rng, count = np.random.default_rng(0), len(self.tasks) + 200 * bool(self._ranges)
        ends = rng.integers(2, size=(count, MOST_RAMPS)).astype(float)
        return [self.task_at(i % len(self.tasks), ends[i]).scenario for i in range(count)]

    def changed(self, changes: Values) -> "Variation":
        """With other settings, which are then no longer drawn. `vary` replaces what is drawn."""
        changes = dict(changes)
        kept = {name: self.vary[name] for name in self.vary if not _is_in(name, changes)}
        vary = changes.pop("vary", kept)
        if self.steered and _is_in("target.motion", changes):
            raise ParameterError(_STEERED)
        return Variation(self.spec.changed(changes), vary, self.steered, self.evader)

    def replaced(self, scenario: Scenario) -> "Variation":
        """With another scenario altogether. The map and the track stay if it names the same map."""
        same = scenario.map == self.spec.scenario.map and not scenario.target.route
        spec = self.spec._replace(scenario=scenario, fitted=False)
        spec = spec if same else Setup(scenario).spec()
        return Variation(spec, self.vary, self.steered, self.evader)

    def rules_at(self, variant: int, fractions: Floats) -> Any:
        """The `Rules` of episodes that drew these, one for each row of `fractions`."""
        rules = np.repeat(self.rules[variant : variant + 1], len(fractions))
        flat = rules.view(float).reshape(len(rules), -1)
        for fraction, offset, low, high in self._ramps.tolist():
            flat[:, offset] = low + fractions[:, fraction] * (high - low)
        return rules

    def _data(self) -> Data:
        evader = self.evader and vars(self.evader) | {
            "header": msgspec.to_builtins(self.evader.header)
        }
        drawn = {"vary": self.vary, "steered": self.steered, "evader": evader}
        return {"spec": self.spec._asdict(), **drawn}

    def _restore(self, data: Data) -> None:
        if evader := data["evader"]:
            evader = Policy(**evader | {"header": msgspec.convert(evader["header"], EvaderHeader)})
        Variation.__init__(self, TaskSpec(**data["spec"]), data["vary"], data["steered"], evader)

    def __deepcopy__(self, memo: object) -> "Variation":
        """It never changes, and is slow to make."""
        return self

    def _task(self, values: Values) -> Task:
        if not values:
            return self.base
        try:
            return self.spec.changed(nested(values), self._read_map).task()
        except TrackEnvError as error:
            raise ParameterError(f"vary can draw {dict(values)}, but {error}") from None

    def _find_ramps(self) -> list[Ramp]:
        tops = {k: v.at(1) if isinstance(v, Range) else v[0] for k, v in self.options.items()}
        ramps: list[Ramp] = []
        for name, option in self.options.items():
            if not isinstance(option, Range) or name in _CHANGE_THE_MAP:
                continue
            low, third, high = (
                _flat_rules(self._task(tops | {name: option.at(u)})) for u in (0, 1 / 3, 1)
            )
            moved = np.flatnonzero(low != high).tolist()
            free = len(self._ranges) < MOST_RAMPS and all(r.offset not in moved for r in ramps)
            reals = np.all(np.abs(high - low)[moved] >= _TINY)
            if moved and free and reals and _agree(third, low + (high - low) / 3):
                ramps += [Ramp(len(self._ranges), i, low[i], high[i]) for i in moved]
                self._ranges[name] = option
        return ramps

    def _ramps_are_exact(self) -> bool:
        """Whether they give the right rules in every variant. Two settings may act on one rule."""
        rng, ramps = np.random.default_rng(0), self._ramps
        for variant in range(len(self._choices)):
            self.task_at(variant, np.zeros(MOST_RAMPS))  # raises if the low ends do not suit it
            fractions = rng.random(MOST_RAMPS)
            flat = _flat_rules(self.task_at(variant, np.ones(MOST_RAMPS)))
            rise = fractions[ramps["fraction"]] * (ramps["high"] - ramps["low"])
            flat[ramps["offset"]] = ramps["low"] + rise
            if not _agree(flat, _flat_rules(self.task_at(variant, fractions))):
                return False
        return True

    def _combinations(self) -> list[Values]:
        lists = {
            name: option.levels(_LEVELS) if isinstance(option, Range) else option
            for name, option in self.options.items()
            if name not in self._ranges
        }
        if math.prod(map(len, lists.values())) <= _MOST_VARIANTS:
            rows: Any = itertools.product(*lists.values())
        else:
            rng = np.random.default_rng(0)
            rows = zip(*(_shuffled_evenly(each, rng) for each in lists.values()), strict=True)
        return [dict(zip(lists, row, strict=True)) for row in rows]


def _shuffled_evenly(values: Sequence[Any], rng: np.random.Generator) -> list[Any]:
    return [values[i * len(values) // _MOST_VARIANTS] for i in rng.permutation(_MOST_VARIANTS)]


def _flat_rules(task: Task) -> Floats:
    """A task's rules as one flat array, which `Ramp.offset` points into."""
    return np.array([rules_of(task.scenario, 0.0)], dtype_of(Rules)).view(np.float64)


def _agree(flat: Floats, others: Floats) -> bool:
    counts = np.abs(flat) < _TINY
    return np.allclose(flat, others, rtol=1e-12, atol=0) and (flat == others)[counts].all().item()


def _kind_of_robot(scenario: Scenario) -> tuple[object, ...]:
    return scenario.robot.body, scenario.has_dynamics, *scenario.departures


def _is_in(name: str, changes: Values) -> bool:
    section, _, key = name.partition(".")
    given = changes.get(section, {})
    return key in given if isinstance(given, Mapping) else True
