"""`Snapshot`: one episode at one moment, which any simulator of the same task can take up."""

import copy
import functools
import itertools
import pickle
from collections.abc import Iterator
from typing import Any

import numpy as np

from trackenv.arrays import Floats
from trackenv.compiled.records import dtype_of
from trackenv.errors import ParameterError
from trackenv.pickling import Data, Pickled
from trackenv.scenario.settings import Settings
from trackenv.simulation.motion.interface import Memory
from trackenv.simulation.motion.steered import Steering
from trackenv.simulation.simulator import Simulator
from trackenv.simulation.state import Streams
from trackenv.simulation.variation import Variation

_STREAMS = dtype_of(Streams)


class Snapshot(Pickled):
    """What `env.unwrapped.snapshot()` gives. It never changes, so it can be restored many times."""

    def __init__(self, simulator: Simulator, i: int, steering: Steering | None = None) -> None:
        self._episode = simulator.episode_bytes()[i].tobytes()
        self._memory, self._row = simulator.memory[i].tobytes(), simulator.rows[i].tobytes()
        self._variation = simulator.variation_of(i)
        self._steering = None if steering is None else _copy_of(steering)

    def put_into(self, simulator: Simulator, which: slice, seed: int | None = None) -> None:
        """With a seed, the k-th of these episodes draws its chances to come from `seed + k`."""
        place = self._place_among(simulator.variations)
        episodes, memory = simulator.episodes[which], simulator.memory[which]
        # It counts as a new episode here, so that nothing cached for the last one is kept.
        number, upcoming = episodes["number"] + 1, episodes["next_variation"].copy()
        simulator.episode_bytes()[which] = np.frombuffer(self._episode, np.uint8)
        episodes["number"], episodes["next_variation"] = number, upcoming
        episodes["variation"] = place
        own: Memory = np.frombuffer(self._memory, np.uint8)[: memory.shape[1]]
        memory[:, : len(own)] = own
        row: Floats = np.frombuffer(self._row)
        simulator.rows[which] = row
        if (variation := simulator.variations[place]) is not self._variation:
            chosen = list(range(len(simulator.episodes))[which])
            simulator.derive_rules(variation, episodes["variant"][0], chosen)
        for k in range(0 if seed is None else len(episodes)):
            words = np.random.SeedSequence((seed or 0) + k).generate_state(_STREAMS.itemsize // 4)
            episodes["streams"][k] = words.view(_STREAMS)[0]

    def put_steering_into(self, steering: Steering) -> None:
        """In place, since the user may hold the object too."""
        state = copy.deepcopy(vars(self._steering), {id(self._steering): steering})
        vars(steering).clear()
        vars(steering).update(state)

    def check_fits(self, simulator: Simulator, steering: Steering | None) -> None:
        self._place_among(simulator.variations)
        if type(steering) is not type(self._steering):
            theirs, ours = (type(each).__name__ for each in (self._steering, steering))
            raise _another_task(f"the object that steers its target is a {theirs}, not a {ours}")

    def _place_among(self, variations: list[Variation]) -> int:
        if self._variation in variations:
            return variations.index(self._variation)
        reasons = [_difference(self._variation, each) for each in variations]
        if all(reasons):
            raise _another_task(reasons[0])
        return reasons.index("")

    def _data(self) -> Data:
        """As a simulator, whose pickles outlast a change to the records."""
        simulator = Simulator(self._variation, 1)
        self.put_into(simulator, slice(1))
        return {"simulator": simulator, "steering": self._steering}

    def _restore(self, data: Data) -> None:
        Snapshot.__init__(self, data["simulator"], 0, data["steering"])


def _copy_of(steering: Steering) -> Steering:
    try:
        vars(steering)
        return copy.deepcopy(steering)
    except (TypeError, pickle.PicklingError) as error:
        raise ParameterError(
            f"a snapshot holds a copy of the attributes of the {type(steering).__name__} that "
            f"steers the target, and they cannot be copied ({error}); keep its state in plain ones"
        ) from error


def _another_task(reason: str) -> ParameterError:
    return ParameterError(
        f"this snapshot is of another task: {reason}; make the env with the same arguments"
    )


@functools.lru_cache(16)
def _difference(theirs: Variation, ours: Variation) -> str:
    """The first that there is between two tasks, in words."""
    for name, value, own in _settings(theirs.base.scenario, ours.base.scenario):
        if value != own:
            return f"its {name} is {value!r}, and this env's is {own!r}"
    parts = zip(_parts(theirs).items(), _parts(ours).values(), strict=True)
    return next((f"its {name} differs" for (name, part), own in parts if part != own), "")


def _settings(theirs: Settings, ours: Settings, prefix: str = "") -> Iterator[tuple[str, Any, Any]]:
    for name, value in vars(theirs).items():
        if isinstance(value, Settings):
            yield from _settings(value, getattr(ours, name), f"{name}.")
        else:
            yield prefix + name, value, getattr(ours, name)


def _parts(variation: Variation) -> dict[str, Any]:
    """All of a task but its scenario, in forms that compare by value."""
    (_, map, track), evader = variation.base, variation.evader
    weights = [evader.mean, evader.std, *itertools.chain(*evader.layers)] if evader else []
    return {
        "map": map,
        "track": track and [each.tobytes() for each in (track.xy, track.heading, track.others)],
        "vary": variation.options,
        "motion": (variation.steered, [np.asarray(each).tobytes() for each in weights]),
    }
