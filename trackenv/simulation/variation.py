"""The tasks that `vary` allows, as a table that the step kernel draws from.

Checking a scenario in Python takes as long as hundreds of steps, so it is done beforehand. Each
combination of choices is a *variant*, with rules and an arena of its own. A range that enters the
rules linearly is a *ramp*, which the kernel draws exactly. Any other range is a choice of levels.
"""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from trackenv.arrays import Floats
from trackenv.compiled import Span, span_of
from trackenv.compiled.records import dtype_of
from trackenv.errors import ParameterError, TrackEnvError
from trackenv.formats import load_map
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.arena import ArenaOwner, arena_key
from trackenv.simulation.rules import rules_of
from trackenv.simulation.state import MOST_RAMPS, Arena, Ramp, Rules, Variants
from trackenv.simulation.task import Recipe, Task, make_recipe
from trackenv.simulation.vary import Range, Vary, nested, read_vary

_LEVELS = 16
_MOST_VARIANTS = 1024
_SIZE_THE_ARENA = ("scale", "target.motion_scale")
_STEERED = "an object steers this env's target, so target.motion cannot be set or drawn"
_TINY = np.finfo(float).tiny  # Among words, whatever is smaller is a count.

Values = Mapping[str, Any]


class Variation:
    """A recipe and what is drawn for each episode. Without `vary` it has one variant."""

    def __init__(self, recipe: Recipe, vary: Vary | None = None, steered: bool = False) -> None:
        self._options = read_vary(vary, recipe.scenario)
        self.recipe, self.vary, self.steered = recipe, dict(vary or {}), steered
        if steered and "target.motion" in self._options:
            raise ParameterError(_STEERED)
        self._read_map = functools.cache(load_map)
        self.base = recipe.task()
        self._ranges: dict[str, Range] = {}
        self._ramps = np.array(self._find_ramps(), dtype_of(Ramp))
        self._choices = self._combinations()
        if self._ranges and not self._ramps_hold():
            self._ranges, self._ramps = {}, self._ramps[:0]
            self._choices = self._combinations()

        # An arena that suits the top of each range, such as the largest radius, suits all of it.
        self.tasks = [self.task_at(i, np.ones(MOST_RAMPS)) for i in range(len(self._choices))]
        distinct = {arena_key(task): task for task in self.tasks}
        owners = {key: ArenaOwner(task, steered) for key, task in distinct.items()}
        self.owners = [owners[arena_key(task)] for task in self.tasks]
        pairs = zip(self.tasks, self.owners, strict=True)
        self.rules = np.array(
            [rules_of(t.scenario, o.clearance) for t, o in pairs], dtype_of(Rules)
        )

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

    def corners(self) -> list[Scenario]:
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
        return Variation(self.recipe.changed(changes), vary, self.steered)

    def replaced(self, scenario: Scenario) -> "Variation":
        """With another scenario altogether. The map and the track stay if it names the same map."""
        same = scenario.map == self.recipe.scenario.map and not scenario.target.route
        recipe = self.recipe._replace(scenario=scenario, fitted=False)
        return Variation(recipe if same else make_recipe(scenario), self.vary, self.steered)

    def __reduce__(self) -> tuple[Any, ...]:
        return Variation, (self.recipe, self.vary, self.steered)

    def _task(self, values: Values) -> Task:
        if not values:
            return self.base
        try:
            return self.recipe.changed(nested(values), self._read_map).task()
        except TrackEnvError as error:
            raise ParameterError(f"vary can draw {dict(values)}, but {error}") from None

    def _find_ramps(self) -> list[Ramp]:
        tops = {k: v.at(1) if isinstance(v, Range) else v[0] for k, v in self._options.items()}
        ramps: list[Ramp] = []
        for name, option in self._options.items():
            if not isinstance(option, Range) or name in _SIZE_THE_ARENA:
                continue
            low, third, high = (
                _words(self._task(tops | {name: option.at(u)})) for u in (0, 1 / 3, 1)
            )
            moved = np.flatnonzero(low != high).tolist()
            free = len(self._ranges) < MOST_RAMPS and all(r.word not in moved for r in ramps)
            reals = np.all(np.abs(high - low)[moved] >= _TINY)
            if moved and free and reals and _agree(third, low + (high - low) / 3):
                ramps += [Ramp(len(self._ranges), word, low[word], high[word]) for word in moved]
                self._ranges[name] = option
        return ramps

    def _ramps_hold(self) -> bool:
        """Whether they give the right rules in every variant. Two settings may act on one rule."""
        rng, ramps = np.random.default_rng(0), self._ramps
        for variant in range(len(self._choices)):
            self.task_at(variant, np.zeros(MOST_RAMPS))  # raises if the low ends do not suit it
            fractions = rng.random(MOST_RAMPS)
            words = _words(self.task_at(variant, np.ones(MOST_RAMPS)))
            rise = fractions[ramps["fraction"]] * (ramps["high"] - ramps["low"])
            words[ramps["word"]] = ramps["low"] + rise
            if not _agree(words, _words(self.task_at(variant, fractions))):
                return False
        return True

    def _combinations(self) -> list[Values]:
        lists = {
            name: option.levels(_LEVELS) if isinstance(option, Range) else option
            for name, option in self._options.items()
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


def _words(task: Task) -> Floats:
    """A task's rules as the kernel's ramps see them."""
    return np.array([rules_of(task.scenario, 0.0)], dtype_of(Rules)).view(np.float64)


def _agree(words: Floats, others: Floats) -> bool:
    counts = np.abs(words) < _TINY
    return np.allclose(words, others, rtol=1e-12, atol=0) and (words == others)[counts].all().item()


def _is_in(name: str, changes: Values) -> bool:
    section, _, key = name.partition(".")
    given = changes.get(section, {})
    return key in given if isinstance(given, Mapping) else True
