"""A batch of episodes: the memory that the step kernel works on, and the calls into it."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from trackenv.arrays import Floats
from trackenv.compiled import entry, view, zeros
from trackenv.compiled.records import copy_fields, dtype_of
from trackenv.compiled.threads import Shares, share_out
from trackenv.errors import ParameterError, unknown_name
from trackenv.geometry.map import Map
from trackenv.models.robot import Robot
from trackenv.observation.row import check_same_observation
from trackenv.pickling import Data, Pickled
from trackenv.scenario.parameters import Scenario
from trackenv.simulation import target_view, true_state
from trackenv.simulation.arena import ArenaOwner, MemoryLayout, section
from trackenv.simulation.motion.interface import Memory, TruePerson
from trackenv.simulation.outcome import StepLayout, StepOutcome
from trackenv.simulation.rules import robot_of
from trackenv.simulation.state import Episode, Variants
from trackenv.simulation.step import advance_episodes
from trackenv.simulation.task import Setup, Task
from trackenv.simulation.variation import Variation

NO_ACTIONS = np.zeros((0, 2))
_PERSON_SIZE = dtype_of(TruePerson).itemsize


class Simulator(Pickled):
    """`size` episodes. The single env has one, and the vector env many."""

    def __init__(self, task: Task | Variation, size: int) -> None:
        variation = Variation(Setup(task).spec()) if isinstance(task, Task) else task
        self.layout = StepLayout(variation.tasks[0].scenario)
        self.episodes = zeros(Episode, size)
        self.episodes["rules"] = variation.rules[0]
        self.memory = np.zeros((size, 0), np.uint8)
        self.rows = np.zeros((size, self.layout.width))  # the latest, which a partial reset repeats
        self._tasks: dict[int, tuple[int, Task]] = {}
        self.variations: list[Variation] = []
        self._table: Any = None  # of their `Variants`, once the kernel needs it
        self._check_same_observation([variation])
        self._use([variation])

    @property
    def is_uniform(self) -> bool:
        """Whether all episodes have one scenario."""
        return len(self.variations) == 1 and not self.variations[0].vary

    def request_reset(self, i: int, rng: np.random.Generator | None, robot: Robot | None) -> None:
        """Make the next `advance` begin episode i anew. With `rng`, its streams are seeded anew."""
        episode = self.episodes[i]
        if rng is not None:
            episode["streams"]["episodes"]["state"] = rng.integers(2**63)
        episode["restart"], episode["placed"] = True, robot is not None
        if robot is not None:
            episode["robot"] = robot

    def advance(self, actions: Floats, rows: Floats, shares: Shares, thread: int) -> None:
        """Step the episodes in `shares`, or begin those that are marked, and fill their rows.

        With `NO_ACTIONS`, the episodes that are not marked stay as they are.
        """
        advance_episodes(
            self._variants(), self.episodes, self.memory, self.rows, actions, rows, shares, thread
        )

    def states(self, which: slice) -> NDArray[np.float32]:
        episodes, memory, rows = self.episodes[which], self.memory[which], self.rows[which]
        out = np.empty((len(rows), true_state.SIZE), np.float32)
        true_state.write_states(self._variants(), episodes, memory, rows, out)
        return out

    def target_views(self) -> NDArray[np.float32]:
        """What each target observes, if something steers it."""
        out = np.empty((len(self.rows), target_view.SIZE), np.float32)
        target_view.write_views(self._variants(), self.episodes, self.memory, self.rows, out)
        return out

    def reset(self, i: int, rng: np.random.Generator | None, robot: Robot | None) -> None:
        """Begin episode i now. Its row is in `rows`."""
        self.request_reset(i, rng, robot)
        self.advance(NO_ACTIONS, self.rows, share_out(i, i + 1), 0)
        check_placed(self.rows[i, self.layout.true_robot])

    def copy(self, originals: slice, copies: slice) -> None:
        """Episodes, with their random streams."""
        for array in (self.episodes, self.memory, self.rows):
            for i, j in zip(
                *(range(len(array))[each] for each in (originals, copies)), strict=True
            ):
                array[j] = array[i]  # One at a time, or numpy goes by a copy of them all.
        self._tasks.clear()

    def episode_bytes(self) -> Memory:
        """A row for each episode. numpy copies bytes at once, and a record field by field."""
        return np.ndarray((len(self.episodes), self.episodes.itemsize), np.uint8, self.episodes)

    def variation_of(self, i: int) -> Variation:
        """What episode i was drawn from."""
        return self.variations[self.episodes["variation"].item(i)]  # type: ignore[no-any-return]

    def upcoming(self, i: int) -> Variation:
        """What env i's next episode will be drawn from."""
        return self.variations[self.episodes["next_variation"][i].item()]  # type: ignore[no-any-return]

    def change(self, indices: Sequence[int], change: Callable[[Variation], Variation]) -> None:
        """Draw these envs' next episodes from changed variations. An error changes nothing."""
        episodes, chosen = self.episodes, np.asarray(indices, np.intp)
        old, place = np.unique(episodes["next_variation"][chosen], return_inverse=True)
        variations = self.variations + [change(self.variations[k]) for k in old]
        self._check_same_observation(variations[len(self.variations) :])
        episodes["next_variation"][chosen] = len(self.variations) + place
        unbegun = episodes["number"] == 0
        episodes["variation"][unbegun] = episodes["next_variation"][unbegun]
        # A curriculum makes thousands of variations, so those that are unused are dropped.
        both = np.stack([episodes["variation"], episodes["next_variation"]])
        used, renumbered = np.unique(both, return_inverse=True)
        episodes["variation"], episodes["next_variation"] = renumbered.reshape(both.shape)
        self._use([variations[k] for k in used])

    def scenarios(self) -> list[Scenario]:
        """Those that can occur, with each range at its top."""
        return [task.scenario for each in self.variations for task in each.tasks]

    def task_of(self, i: int) -> Task:
        """Episode i's task, with what was drawn for it."""
        episode = self.episodes[i]
        variation, number = self.variations[episode["variation"]], int(episode["number"])
        if number == 0 or not variation.vary:
            return variation.base  # type: ignore[no-any-return]
        if self._tasks.get(i, (0,))[0] != number:
            self._tasks[i] = number, variation.task_at(episode["variant"], episode["fractions"])
        return self._tasks[i][1]

    def owner_of(self, i: int) -> ArenaOwner:
        episode = self.episodes[i]
        return self.variations[episode["variation"]].owners[episode["variant"]]  # type: ignore[no-any-return]

    def map_of(self, i: int) -> Map:
        return self.owner_of(i).map_in(self.memory[i])

    def known_map_of(self, i: int) -> Map:
        return self.owner_of(i).known_map_in(self.memory[i])

    def others(self, rows: Floats, which: int | slice) -> Floats:
        """For these episodes and their rows: x, y and 1 for each other person, or else zeros."""
        if rows.ndim == 1:
            return self.others(rows[None], slice(which, cast(int, which) + 1))[0]  # type: ignore[no-any-return]
        out = np.zeros((len(rows), self.most_others, 3))
        _write_others(self.memory[which], rows, self.layout.extras["others"], out)
        return out

    def _data(self) -> Data:
        """Each part has its names or its layout with it, so that records are free to grow."""
        return {
            "variations": self.variations,
            "episodes": self.episodes,
            "memory": self.memory,
            "layouts": [[owner.layout for owner in each.owners] for each in self.variations],
            "observations": self.layout.observations(self.rows),
            "outcomes": self._outcomes(),
        }

    def _restore(self, data: Data) -> None:
        variations, episodes = data["variations"], data["episodes"]
        Simulator.__init__(self, variations[0], len(episodes))
        self._use(variations)
        copy_fields(episodes, self.episodes)
        copy_fields(data["outcomes"], self._outcomes())
        for key, values in data["observations"].items():
            self.rows[:, self.layout.columns[key]] = values.reshape(len(values), -1)
        alike = defaultdict(list)
        for i, drawn in enumerate(episodes[["variation", "variant"]].tolist()):
            alike[drawn].append(i)
        for (k, variant), chosen in alike.items():
            was, now = data["layouts"][k][variant], variations[k].owners[variant].layout
            _carry_over(data["memory"], was, self.memory, now, chosen)
            self.derive_rules(variations[k], variant, chosen)

    def derive_rules(self, variation: Variation, variant: int, chosen: list[int]) -> None:
        """Rules hold addresses, which are valid in one process only, so no copy of them will do."""
        episodes, layout = self.episodes, variation.owners[variant].layout
        rules = variation.rules_at(variant, episodes["fractions"][chosen])
        rules[episodes["number"][chosen] == 0] = variation.rules[variant]  # Nothing is drawn yet.
        episodes["rules"][chosen] = rules
        _, (_, perceives) = layout["perception"]
        for i, own in zip(chosen, rules, strict=True) if perceives else ():
            perception = section(self.memory[i], layout, "perception")
            perception["model"], perception["senses"] = own["model"], own["senses"]

    def _outcomes(self) -> Any:
        return self.rows[:, self.layout.outcome.start :].view(dtype_of(StepOutcome))[:, 0]

    def _variants(self) -> Any:
        if self._table is None:
            self._table = np.array([v.variants for v in self.variations], dtype_of(Variants))
        return self._table

    def _use(self, variations: list[Variation]) -> None:
        self.variations = variations
        self._table = None
        self.most_others = max(owner.others for each in variations for owner in each.owners)
        scenarios = self.scenarios()
        self.extras = ["shielded"] * any(scenario.is_shielded for scenario in scenarios)
        self.extras += scenarios[0].belief.info_keys
        self.step_cost = scenarios[0].belief.step_cost
        size = max(owner.memory_size for each in variations for owner in each.owners)
        if size > self.memory.shape[1]:
            self.memory = np.pad(self.memory, ((0, 0), (0, size - self.memory.shape[1])))

    def _check_same_observation(self, variations: list[Variation]) -> None:
        ours = (self.variations or variations)[0].tasks[0].scenario
        for task in (task for each in variations for task in each.tasks):
            if task.scenario is not ours:
                check_same_observation(ours, task.scenario)


def _carry_over(
    old: Memory, was: MemoryLayout, new: Memory, now: MemoryLayout, episodes: list[int]
) -> None:
    """Their memory, field by field if its layout has changed. A new field is left at zero."""
    is_same, size = was == now, min(old.shape[1], new.shape[1])
    for i in episodes:
        if is_same:
            new[i, :size] = old[i, :size]
        else:
            for name in was.keys() & now.keys():
                copy_fields(section(old[i], was, name), section(new[i], now, name))


@entry
def _write_others(memory: Memory, rows: Floats, column: int, out: Floats) -> None:
    """`rows[:, column]` counts them."""
    for i in range(len(rows)):
        for j in range(int(rows[i, column])):
            person = view(TruePerson, memory[i][(j + 1) * _PERSON_SIZE :])
            if person.radius > 0.0:
                out[i, j, 0], out[i, j, 1] = person.position.real, person.position.imag
                out[i, j, 2] = 1.0


def sample_of(variation: Variation) -> Simulator:
    """An episode that has begun, for its maps."""
    plain = Variation(Setup(variation.base).spec(), None, variation.steered, variation.evader)
    simulator = Simulator(plain, 1)
    if variation.base.map is None:
        simulator.reset(0, None, None)
    return simulator


def start_from(options: dict[str, Any], scenario: Scenario, map: Map | None) -> Robot | None:
    """The start that `reset`'s options ask for, if any."""
    for key in options:
        if key != "robot":
            raise unknown_name("reset option", key, ["robot"])
    return None if options.get("robot") is None else robot_of(options["robot"], scenario, map)


def check_placed(robots: Floats) -> None:
    if np.isnan(robots).any():
        raise ParameterError("the map has no free pose for the robot near the target's start")
