"""The shield from Python, and agents that act through it.

An action passes it once. Where a scenario `is_shielded`, whoever takes the action sees to that, as
the env and `LiveTracker` do, and so the agent does not.
"""

import dataclasses
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from trackenv.arrays import Action, Floats, Observation, finite_array
from trackenv.compiled import pack
from trackenv.control.agent import Agent, Diagnostics
from trackenv.control.known_map import MapKeeper
from trackenv.errors import ParameterError, warn
from trackenv.geometry.map import Map
from trackenv.observation.row import Layout, row_of
from trackenv.safety.coverage import check_coverage
from trackenv.safety.margins import RISK, shield_settings_of
from trackenv.safety.shield import READS, STRICTLY_READS, shield_row
from trackenv.scenario.model import limits_of, process_bound, sensor_of
from trackenv.scenario.parameters import Scenario


class Shield:
    """`changed` says whether it changed the last action."""

    def __init__(self, scenario: Scenario, map: Map, risk: float = RISK) -> None:
        check_coverage(scenario)
        self.map, self.changed = MapKeeper(scenario, map), False
        self.settings, self._layout = pack(shield_settings_of(scenario, risk)), Layout(scenario)
        self._size = len(scenario.action_names)
        reads = STRICTLY_READS if scenario.safety == "strict" else READS
        self._keys = [key for key in reads if key in self._layout.columns]

    def read(self, obs: Observation) -> Floats:
        """The row that it goes by. Read it before the agent acts, which may write to `obs`."""
        return row_of(obs, self._layout, self._keys)

    def __call__(self, row: Floats, action: Any, hold: int = 1) -> Floats:
        """The nearest safe action, if the next one follows `hold` steps later."""
        safe = np.array(finite_array("the action", action, self._size))
        self.changed = shield_row(self.settings, self.map.world(), row, safe, hold)
        return safe


class ShieldedAgent(ABC):
    """An agent that proposes an action, and takes the shield's answer if `shield` is on."""

    def __init__(self, scenario: Scenario, map: Map, shield: bool, risk: float = RISK) -> None:
        check_shield(shield)
        self._risk, self._bound = risk, process_bound(limits_of(scenario), sensor_of(scenario))
        self._shield = Shield(scenario, map, risk) if shield and not scenario.is_shielded else None

    @abstractmethod
    def propose(self, obs: Observation) -> Any:
        """The action, before any shield."""

    def reset(self, seed: int | None = None, map: Map | None = None) -> None:
        if self._shield:
            self._shield.map.reset(map)
            self._shield.changed = False

    def act(self, obs: Observation) -> Action:
        if self._shield is None:
            return np.asarray(self.propose(obs), np.float32)
        row = self._shield.read(obs)
        return np.array(self._shield(row, self.propose(obs)), np.float32)

    @property
    def _shielded(self) -> bool | None:
        return self._shield.changed if self._shield else None


class Shielded(ShieldedAgent):
    """What `shield=True` makes of any agent. Its other attributes are the agent's own."""

    def __init__(self, agent: Agent, scenario: Scenario, map: Map) -> None:
        super().__init__(scenario, map, True, min(risk_of(agent), RISK))
        self.agent = agent

    def reset(self, seed: int | None = None, map: Map | None = None) -> None:
        super().reset(seed, map)
        self.agent.reset(seed=seed, map=map)

    def propose(self, obs: Observation) -> Any:
        return proposal_of(self.agent, obs)

    def diagnostics(self) -> Diagnostics:
        own = diagnostics_of(self.agent)
        return dataclasses.replace(own, shielded=own.shielded or self._shielded)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "agent":
            raise AttributeError(name)
        return getattr(self.agent, name)


def proposal_of(agent: Agent, obs: Observation) -> Any:
    """For a caller with a shield of its own: the agent's action, before the agent's shield."""
    overridden = getattr(type(agent), "act", None) is not ShieldedAgent.act
    return agent.act(obs) if overridden else agent.propose(obs)  # type: ignore[attr-defined]


def risk_of(agent: Agent) -> float:
    return agent._risk if isinstance(agent, ShieldedAgent) else RISK


def diagnostics_of(agent: Agent) -> Diagnostics:
    explain = getattr(agent, "diagnostics", None)
    own = explain() if callable(explain) else explain
    if not isinstance(own, Diagnostics | None):
        warn(f"diagnostics() must give a Diagnostics; its {type(own).__name__} is left out")
    return own if isinstance(own, Diagnostics) else Diagnostics()


def check_shield(shield: object) -> None:
    if not isinstance(shield, bool):
        raise ParameterError(f"shield must be True or False, not {shield!r}")
