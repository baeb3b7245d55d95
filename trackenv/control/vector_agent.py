"""An agent for each env of a vector env, behind one `act`."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from trackenv.arrays import Action, Observation
from trackenv.compiled.threads import in_parallel
from trackenv.control.agent import Agent
from trackenv.errors import ParameterError
from trackenv.geometry.map import Map
from trackenv.scenario.parameters import Scenario


class VectorAgent:
    """Takes batches. It resets an env's agent whenever that env begins an episode.

    Its agents share out `threads`, which pays for planners, as their kernels release the GIL.
    """

    threads = 1

    def __init__(
        self, build: Callable[[Scenario, Map], Agent], envs: Any, threads: int = 1
    ) -> None:
        self._build, self._envs, self.threads = build, envs, threads
        self._scenarios = list(envs.get_attr("scenario"))
        self.agents = list(map(build, self._scenarios, envs.get_attr("known_map")))
        self.reset()

    def reset(self, seed: int | None = None, map: Map | None = None) -> None:
        """Agent i's next episode gets `seed + i`, as env i's does. Maps come from the envs."""
        count = len(self.agents)
        self._seeds = [None if seed is None else seed + i for i in range(count)]
        self._later_seeds, self._is_due = np.random.default_rng(seed), True

    def act(self, obs: Observation) -> Action:
        if not isinstance(obs, Mapping) or np.shape(obs["robot"])[:-1] != (len(self.agents),):
            raise ParameterError(
                f"this agent needs a batch of {len(self.agents)} Dict observations"
            )
        steps = self._envs.get_attr("elapsed_steps")
        if beginning := [i for i, step in enumerate(steps) if self._is_due or step == 0]:
            self._begin(beginning)
        waiting, actions = iter(range(len(self.agents))), list[Any]([None] * len(self.agents))

        def work(_: int) -> None:
            for i in waiting:
                actions[i] = self.agents[i].act({key: batch[i] for key, batch in obs.items()})

        in_parallel(work, min(self.threads, len(self.agents)))
        return np.array(actions, dtype=np.float32)

    def _begin(self, which: list[int]) -> None:
        scenarios, maps = self._envs.get_attr("scenario"), self._envs.get_attr("known_map")
        for i in which:
            if scenarios[i] != self._scenarios[i]:
                self.agents[i] = self._build(scenarios[i], maps[i])
                self._scenarios[i] = scenarios[i]
            self.agents[i].reset(seed=self._seeds[i], map=maps[i])
            self._seeds[i] = int(self._later_seeds.integers(2**31))
        self._is_due = False
