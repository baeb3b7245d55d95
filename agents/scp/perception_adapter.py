"""Perception as SCP needs it: convex obstacles, and a target that is in the line of sight."""

import cmath
import math
from typing import Any

from trackenv.arrays import Observation
from trackenv.belief.ekf import Belief
from trackenv.compiled import zeros
from trackenv.geometry.map import Map
from trackenv.geometry.slots import with_slots
from trackenv.geometry.world import World
from trackenv.models.pose import Covariance, Pose, Twist
from trackenv.observation.belief_state import BeliefState
from trackenv.scenario.model import senses_of
from trackenv.scenario.parameters import Scenario

from ..planning.distance_field import DistanceField
from ..planning.plan import least_distance
from ..planning.rate_adapter import RateAdapter
from .surroundings import CORNERS, SLOTS, fill_slots, lookahead_of

_FOLLOWING_GAP = 0.5, 1.6  # [s] at the target's top speed: the least and the most to its body
_CERTAIN = Covariance(1e-3, 0.0, 0.0, 1e-3, 0.0, 1e-3)
_BAND = 0.25  # of `follow.distance`, to each side
_CLOSING = 1.0  # [1/s] the rate at which an error in that distance may shrink


class PerceptionAdapter(RateAdapter):
    def __init__(self, scenario: Scenario, map: Map, planning_step: float | None) -> None:
        super().__init__(scenario, map, planning_step)
        self._senses, (_, limits, sensor, *_) = senses_of(scenario), self.model
        self._field: Any = zeros(DistanceField, 1)
        self._field["cell"] = 2 * self._senses.cell
        self._slotted: World | None = None
        # A narrower band of ranges leaves people room, and keeps the robot near enough for doors.
        least, speed = least_distance(scenario), self.model.target_speed
        near, far = (min(least + time * speed, sensor.max_range) for time in _FOLLOWING_GAP)
        if distance := scenario.follow.distance:
            near, far = (1.0 - _BAND) * distance, (1.0 + _BAND) * distance
        self._usual = self.model._replace(
            sensor=sensor._replace(min_range=min(near, 0.5 * (least + far)), max_range=far),
            robot=limits._replace(radius=limits.radius + self._senses.cell),
        )

    def reset(self, map: Map | None) -> None:
        super().reset(map)
        self._slotted = None

    def world(self) -> World:
        if self._slotted is None:
            self._slotted = with_slots(self.map.world(), SLOTS, CORNERS)
        return self._slotted

    def adapted(self, obs: Observation, state: BeliefState) -> BeliefState:
        state, self.model = super().adapted(obs, state), self._usual
        here, target, senses = self._start.pose.position, state.target.mean.position, self._senses
        fill_slots(self.world(), self._row, here, 2 * senses.cell, senses.person_radius)
        known, radius = self.map.world(), self._scenario.robot.radius
        aim, remaining = lookahead_of(self._field, known, self._row, here, target, radius)
        self._fastest = math.inf
        if not remaining:
            if distance := self._scenario.follow.distance:
                mean, control = state.target.mean, state.control
                velocity = control.velocity * cmath.rect(1, mean.heading)
                receding = (velocity * cmath.rect(1, -cmath.phase(target - here))).real
                self._fastest = receding + _CLOSING * (abs(target - here) - distance)
                if abs(cmath.phase((target - here) * cmath.rect(1, -self._start.pose.heading))) > 1:
                    self._fastest = max(self._fastest, 0.0)  # Reversing would not lead away.
            return state
        sensor, speed = self.model.sensor, 0.3 * self.model.target_speed
        reach = max(sensor.max_range - 2 * remaining, 0.25 * sensor.max_range)
        self.model = self.model._replace(sensor=sensor._replace(min_range=0.0, max_range=reach))
        onwards = (aim - here) / max(abs(aim - here), 1e-9)
        if self.model.target_size == 3:
            pose, control = Pose(aim, cmath.phase(onwards)), Twist(complex(speed), 0.0)
        else:
            pose, control = Pose(aim, 0.0), Twist(speed * onwards, 0.0)
        return BeliefState(state.robot, Belief(pose, _CERTAIN), control)

    def action(self, turn: float, throttle: float) -> tuple[float, float]:
        """A plan may end anywhere in the band, so the speed is capped to keep `follow.distance`."""
        limits, dt = self._usual.robot, self._scenario.time_step
        change = (max(self._fastest, -limits.max_reverse_speed) - self._start.speed) / dt
        most = change / (limits.max_acceleration if change > 0 else limits.max_braking)
        return turn, max(min(super().action(turn, throttle)[1], most), -1.0)

    def _smoothed(self, control: Twist) -> Twist:
        return control  # A track's velocity is filtered already.
