"""From an observation to a setpoint: the agent, the speed limit and the shield."""

import logging
import math
from collections.abc import Mapping
from typing import Any

from trackenv.arrays import Floats, finite_array
from trackenv.bodies.motion import action_for, apply_action
from trackenv.compiled import Records, entry, load, pack, view
from trackenv.control.agent import Agent
from trackenv.control.registry import AgentName, build_agent
from trackenv.control.shielded import (
    Shield,
    Shielded,
    ShieldedAgent,
    diagnostics_of,
    proposal_of,
    risk_of,
)
from trackenv.geometry.map import Map
from trackenv.models.robot import Controls, Robot, Velocity
from trackenv.observation.row import Layout, ObservationRow
from trackenv.safety.coverage import check_strict
from trackenv.safety.following import check_following
from trackenv.safety.margins import RISK, ShieldSettings, shield_settings_of
from trackenv.safety.shield import start_of
from trackenv.scenario.model import model_of
from trackenv.scenario.parameters import Scenario

STANDSTILL = 0.0, 0.0

_log = logging.getLogger("trackenv")


class Driver:
    """An agent that raises gives a standstill.

    Attributes:
        error: What the agent raised last, until it works again.
        shielded: Whether the shield changed its last action.
    """

    def __init__(
        self, scenario: Scenario, map: Map, agent: AgentName, options: Mapping[str, Any]
    ) -> None:
        self._map, self._name, self._options = map, agent, options
        self.build_agent(scenario)
        self._risk = min(risk_of(self.agent), RISK)
        self._shield = Shield(scenario, map, self._risk)
        self._shield.map.reset(map)
        self._layout, self._limits = Layout(scenario), model_of(scenario).robot
        self._sensed, self.shielded = scenario, False
        self.error: Exception | None = None
        self._checked: tuple[Scenario, Agent] | None = None

    def build_agent(self, scenario: Scenario) -> None:
        check_following(scenario)
        shielded = scenario.replace(shield=True)
        self.agent = build_agent(self._name, shielded, self._map, **self._options)

    def sense_as(self, scenario: Scenario) -> None:
        self._sensed = scenario
        self._shield.settings = pack(shield_settings_of(scenario, self._risk))

    def begin(self, seed: int | None) -> None:
        try:
            self.agent.reset(seed=seed, map=self._map)
        except Exception as error:
            self._report(error)

    def drive(self, row: Floats, hold: int, speed_limit: float | None) -> tuple[float, float]:
        """The speed and the turn rate, if the next ones follow `hold` steps later."""
        try:
            self._check_sensors()
            wanted = proposal_of(self.agent, self._layout.observation(row.copy()))
            setpoint = self.safe_setpoint(row, wanted, hold, speed_limit)
            # A user's agent may have a shield of its own inside it.
            ours = isinstance(self.agent, ShieldedAgent) and not isinstance(self.agent, Shielded)
            inner = not ours and diagnostics_of(self.agent).shielded
        except Exception as error:
            self._report(error)
            return STANDSTILL
        self.error, self.shielded = None, bool(self._shield.changed or inner)
        return STANDSTILL if speed_limit == 0 else setpoint

    def safe_setpoint(
        self, row: Floats, action: Any, hold: int, speed_limit: float | None
    ) -> tuple[float, float]:
        turn, throttle = finite_array("the action", action, 2).tolist()
        settings: Any = self._shield.settings
        limits, dt = self._limits, hold * self._sensed.time_step
        settings["limits"]["max_speed"] = limits.max_speed
        start, fastest = _start(settings, row), math.inf
        if speed_limit is not None:
            least, most = _throttles(settings, start, speed_limit, dt)
            throttle = min(max(throttle, least), most)
            # The shield must know the true speed, and offer no greater one in the action's place.
            speed = row[self._layout.columns["robot"]][3]
            known = max(speed_limit, abs(speed), abs(start.speed))
            settings["limits"]["max_speed"] = min(known, limits.max_speed)
            fastest = max(speed_limit, abs(start.speed) - limits.max_braking * dt)
        safe = Controls(*self._shield(row, (turn, throttle), hold).tolist())
        speed, turn_rate = _setpoint(settings, start, safe, dt)
        return min(max(speed, -fastest), fastest), turn_rate

    def _check_sensors(self) -> None:
        """The robot's may not be the scenario's, as when a camera's points come for scans."""
        if self._checked != (self._sensed, self.agent):
            check_strict(self._sensed)
            if check := getattr(self.agent, "check_scenario", None):
                check(self._sensed)
            self._checked = self._sensed, self.agent

    def _report(self, error: Exception) -> None:
        if self.error is None:
            _log.error("the agent failed, so the robot stands still", exc_info=error)
        self.error = error


@entry
def _start(shield_settings: Records[ShieldSettings], row: Floats) -> Robot:
    return start_of(load(ShieldSettings, shield_settings[0]), view(ObservationRow, row))


@entry
def _throttles(
    shield_settings: Records[ShieldSettings], start: Robot, speed: float, dt: float
) -> tuple[float, float]:
    """Those that come nearest to −`speed` and to `speed` within `dt`."""
    limits = load(ShieldSettings, shield_settings[0]).limits
    least = action_for(limits, start, Velocity(-speed, 0.0, 0.0), dt)
    return least.throttle, action_for(limits, start, Velocity(speed, 0.0, 0.0), dt).throttle


@entry
def _setpoint(
    shield_settings: Records[ShieldSettings], start: Robot, action: Controls, dt: float
) -> tuple[float, float]:
    limits = load(ShieldSettings, shield_settings[0]).limits
    return apply_action(limits, start, action, dt).speed, action.turn * limits.max_turn_rate
