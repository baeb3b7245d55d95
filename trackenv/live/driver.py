"""From an observation to a setpoint: the agent, the speed limit and the shield."""

import logging
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from trackenv.arrays import Floats, finite_array
from trackenv.bodies.motion import action_for, apply_action, clipped, read_action, write_action
from trackenv.compiled import Records, entry, kernel, load, pack, scratch, store, view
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
from trackenv.geometry.plane import norm, shortened
from trackenv.models.robot import Controls, Robot, RobotLimits, Velocity, velocity_of
from trackenv.observation.row import Layout, ObservationRow, observed_robot
from trackenv.safety.coverage import check_strict
from trackenv.safety.following import check_following
from trackenv.safety.margins import RISK, ShieldSettings, shield_settings_of
from trackenv.safety.shield import start_of
from trackenv.scenario.model import model_of
from trackenv.scenario.parameters import Scenario

STANDSTILL = Velocity(0.0, 0.0, 0.0)

_AT_ONCE = 1e9  # [rad/s²]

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
        self._packed = pack(self._limits)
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

    def drive(self, row: Floats, hold: int, speed_limit: float | None) -> Velocity:
        """The setpoint, if the next one follows `hold` steps later."""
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
    ) -> Velocity:
        wanted = np.array(finite_array("the action", action, self._limits.body.actions))
        dt, limit = hold * self._sensed.time_step, math.inf if speed_limit is None else speed_limit
        start = _slow_to(self._shield.settings, self._packed, row, wanted, limit, dt)
        return _setpoint(self._packed, start, self._shield(row, wanted, hold), limit, dt)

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


@kernel
def _ground_speed(robot: Robot) -> float:
    return norm(complex(robot.speed, robot.lateral_speed))


@entry
def _slow_to(
    shields: Records[ShieldSettings],
    robots: Records[RobotLimits],
    numbers: Floats,
    action: Floats,
    limit: float,
    dt: float,
) -> Robot:
    """Hold the action and the shield to a speed limit. Gives the robot when the action applies."""
    limits, row, shield = load(RobotLimits, robots[0]), view(ObservationRow, numbers), shields[0]
    store(shield.limits, limits)
    start = start_of(load(ShieldSettings, shield), row)
    asked = clipped(read_action(limits, action, 0))
    after = apply_action(limits, start, asked, dt)
    if _ground_speed(after) > limit:
        allowed = shortened(complex(after.speed, after.lateral_speed), limit)
        slower = action_for(limits, start, Velocity(allowed.real, 0.0, allowed.imag), dt)
        write_action(limits, Controls(asked.turn, slower.throttle, slower.lateral, 0.0), action, 0)
    # The shield must know the true speed, and offer no greater one in the action's place.
    known = max(limit, _ground_speed(observed_robot(limits, row)), _ground_speed(start))
    shield.limits.max_speed = min(known, limits.max_speed)  # type: ignore[misc]
    return start


@entry
def _setpoint(
    robots: Records[RobotLimits], start: Robot, action: Floats, limit: float, dt: float
) -> Velocity:
    """The velocity that the action leads to. The base itself ramps its turn rate up to that."""
    nimble = scratch(RobotLimits, 1)[0]
    store(nimble, load(RobotLimits, robots[0]))
    if nimble.max_turn_acceleration:
        nimble.max_turn_acceleration = _AT_ONCE  # type: ignore[misc]
    limits = load(RobotLimits, nimble)
    after = apply_action(limits, start, read_action(limits, action, 0), dt)
    fastest = max(limit, _ground_speed(start) - limits.max_braking * dt)
    if _ground_speed(after) <= fastest:
        return velocity_of(after)
    share = fastest / _ground_speed(after)
    # A body that steers keeps to its arc, since it could drive no tighter one.
    turn_rate = after.turn_rate * (share if limits.body.turning_radius else 1.0)
    return Velocity(share * after.speed, turn_rate, share * after.lateral_speed)
