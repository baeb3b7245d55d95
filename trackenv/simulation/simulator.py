"""A batch of episodes: the memory that the step kernel works on, and the calls into it."""

from typing import Any

import numpy as np

from trackenv.arrays import Floats
from trackenv.compiled import pack, zeros
from trackenv.compiled.records import copy_fields
from trackenv.compiled.threads import Shares, share_out
from trackenv.errors import ParameterError, unknown_name
from trackenv.geometry.map import Map
from trackenv.models.robot import Robot
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.arena import ArenaOwner
from trackenv.simulation.outcome import StepLayout
from trackenv.simulation.rules import robot_of, rules_of
from trackenv.simulation.state import Episode
from trackenv.simulation.step import advance_episodes
from trackenv.simulation.task import Task


class Simulator:
    """`size` episodes of a task. The single env has one, and the vector env many."""

    def __init__(self, task: Task, size: int) -> None:
        self.layout, self.owner = StepLayout(task.scenario), ArenaOwner(task)
        self.episodes = zeros(Episode, size)
        self.episodes["rules"] = rules_of(task.scenario, self.owner.clearance)
        self.memory = np.zeros((size, self.owner.memory_size), np.uint8)
        self.rows = np.zeros((size, self.layout.width))  # the latest, which a partial reset repeats
        self._arenas: Any = None

    def request_reset(self, i: int, rng: np.random.Generator | None, robot: Robot | None) -> None:
        """Make the next `advance` begin episode i anew. With `rng`, it begins a new series."""
        episode = self.episodes[i]
        if rng is not None:
            episode["streams"]["episodes"]["state"] = rng.integers(2**63)
        episode["restart"], episode["placed"] = True, robot is not None
        if robot is not None:
            episode["robot"] = robot

    def advance(self, actions: Floats, rows: Floats, shares: Shares, thread: int) -> None:
        """Step the episodes in `shares`, or begin those that are marked, and fill their rows."""
        if self._arenas is None:
            self._arenas = pack(self.owner.arena)
        advance_episodes(
            self._arenas, self.episodes, self.memory, self.rows, actions, rows, shares, thread
        )

    def reset(self, i: int, rng: np.random.Generator | None, robot: Robot | None) -> None:
        """Begin episode i now. Its row is in `rows`."""
        self.request_reset(i, rng, robot)
        self.advance(self.rows, self.rows, share_out(i, i + 1), 0)  # A reset reads no action.
        check_placed(self.rows[i, self.layout.true_robot])

    def map_of(self, i: int) -> Map:
        return self.owner.map_in(self.memory[i])

    def __getstate__(self) -> dict[str, Any]:
        kept = {key: getattr(self, key) for key in ("episodes", "memory", "rows")}
        return {"task": self.owner.task, **kept}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Simulator.__init__(self, state["task"], len(state["episodes"]))
        for key in ("episodes", "memory", "rows"):
            copy_fields(state[key], getattr(self, key))


def start_from(options: dict[str, Any], scenario: Scenario, map: Map | None) -> Robot | None:
    """The start that `reset`'s options ask for, if any."""
    for key in options:
        if key != "robot":
            raise unknown_name("reset option", key, ["robot"])
    return None if options.get("robot") is None else robot_of(options["robot"], scenario, map)


def check_placed(robots: Floats) -> None:
    if np.isnan(robots).any():
        raise ParameterError("the map has no free pose for the robot near the target's start")
