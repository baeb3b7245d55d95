"""`random`: the floor that every agent should beat."""

import numpy as np

from trackenv.arrays import Action, Observation
from trackenv.geometry.map import Map
from trackenv.safety.following import check_obeyed
from trackenv.scenario.parameters import Scenario


class RandomAgent:
    """Draws each action uniformly from the box."""

    def __init__(self, scenario: Scenario, map: Map) -> None:
        check_obeyed(scenario, "random")
        self._rng, self._size = np.random.default_rng(), len(scenario.action_names)

    def reset(self, seed: int | None = None, map: Map | None = None) -> None:
        if seed is not None:
            self._rng = np.random.default_rng(seed)

    def act(self, obs: Observation) -> Action:
        return self._rng.uniform(-1.0, 1.0, self._size).astype(np.float32)
