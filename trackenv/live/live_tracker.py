"""From a real robot's stamped messages to its wheels, by the same path as in the env."""

import logging
import math
from typing import Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike

from trackenv.arrays import Floats, Observation, check_seed
from trackenv.compiled import Records, entry, load, pack, view
from trackenv.control.coverage import check_strict
from trackenv.control.following import check_following
from trackenv.control.margins import RISK, ShieldSettings, shield_settings_of
from trackenv.control.observation import Layout, ObservationRow
from trackenv.control.registry import AgentName, build_agent
from trackenv.control.shield import start_of
from trackenv.control.shielded import (
    Shield,
    Shielded,
    ShieldedAgent,
    diagnostics_of,
    proposal_of,
    risk_of,
)
from trackenv.files import PathLike
from trackenv.formats import load_map
from trackenv.geometry.map import NO_MAP, Map, world_of
from trackenv.live.beams import beams_of_points, beams_of_scan, scenario_with, source_of
from trackenv.live.inbox import FARTHEST, detections_of, numbers_of, robot_of, time_of
from trackenv.live.odometry import MAX_AGE, Setpoint, Setpoints
from trackenv.live.perceiver import Perceiver
from trackenv.live.sensors import EARLY, TOO_LATE, OdometryReading, Sensors
from trackenv.models.robot import Controls, Robot, apply_action
from trackenv.scenario.files import ScenarioLike, load_scenario
from trackenv.scenario.model import model_of

Status = Literal["waiting", "tracking", "searching", "lost", "stale"]

STANDSTILL = 0.0, 0.0

_UNSEEN, _UNSIGHTED = 1.0, 5.0  # [s] by any sensor, or by the camera, before it is a search

_log = logging.getLogger("trackenv")


class LiveTracker:
    """Follows a person. Add messages as they come, and ask for a `command` in each control cycle.

    Times are seconds on any one clock, and messages carry the time of their measurement. They may
    come late, out of order and at any rate. Whatever is not finite is dropped.

    Args:
        scenario: The robot and its sensors: a `Scenario`, a name or a file.
        map: A `Map`, a built-in name, a file, or None.
        agent: Whatever `make_agent` takes. `options` go to it.
        seed: For the agent.

    Attributes:
        status: As of the last call of `command`, `follow` or `stop`.
        observation: What the agent saw, or would have seen, in the last cycle.
        agent: The agent, for its `diagnostics()`.
        error: What the agent raised in the last cycle, if anything.
        shielded: Whether the shield changed the agent's last action.
    """

    _asked: float  # the time of the last call of `command`
    _command: tuple[float, float]

    def __init__(
        self,
        scenario: ScenarioLike = "person",
        map: Map | PathLike | None = None,
        agent: AgentName = "bpod-particle",
        seed: int | None = 0,
        **options: Any,
    ) -> None:
        settings = load_scenario(scenario).with_perception()
        if map is None and not settings.scanner.beams:
            settings = settings.replace(scanner={"beams": 360})
        check_following(settings)
        self.scenario, self._seed = settings, check_seed(seed)
        self.map = NO_MAP if map is None else map if isinstance(map, Map) else load_map(map)
        self.agent = build_agent(agent, settings.replace(shield=True), self.map, **options)
        self._risk = min(risk_of(self.agent), RISK)
        self._shield = Shield(settings, self.map, self._risk)
        self._shield.map.reset(self.map)
        self._layout = Layout(settings)
        self._limits, self._world = model_of(settings).robot, world_of(self.map)
        self._perceiver = Perceiver(settings, self._world)
        self._warm_up()

    @property
    def silent(self) -> tuple[str, ...]:
        """What makes it `stale`: `"odometry"`, and each `source`, or `"scan"` or `"points"`."""
        return self._sensors.silent(self._now) if self._now > -math.inf else ()

    def follow(self, t: float, xy: ArrayLike | None = None) -> None:
        """The target is the person at `xy`, in the odometry's frame, or the nearest one ahead.

        If nobody is ahead, it keeps `waiting` until the camera sees someone.
        """
        time, place = time_of(t), None if xy is None else numbers_of("xy", xy, (2,))
        if not math.isfinite(time) or not (place is None or (np.abs(place) < FARTHEST).all()):
            return
        self._catch_up(time if time < self._now - TOO_LATE else max(time, self._now))
        self.stop()
        if place is None:
            self._wanted = True
        else:
            variance = self.scenario.filter.initial_variance[0]
            self._perceiver.follow_at(self._now, complex(*place), variance)
            self._start_following()
        self._update_status()

    def stop(self) -> None:
        """Back to `waiting`."""
        self._perceiver.follow_nobody()
        self.status: Status = "waiting"
        self._wanted, self._acted = False, -math.inf

    def add_odometry(self, t: float, state: ArrayLike) -> None:
        """`[x, y, heading, speed, turn_rate]`, in the map's frame where there is a map."""
        robot = robot_of(state)
        self._sensors.inbox.add(t, robot and OdometryReading(robot, robot.pose))

    def add_scan(
        self,
        t: float,
        angles: ArrayLike,
        ranges: ArrayLike,
        *,
        origin: ArrayLike = (0, 0),
        times: ArrayLike | None = None,
        source: str | None = None,
    ) -> None:
        """Infinity is no return, and NaN no information.

        Args:
            angles: Along the robot's axes, in any order.
            origin: The scanner's place on the robot, from which the ranges are measured.
            times: Each beam's delay after `t`.
            source: A name, where there are several scanners.
        """
        limits = self.scenario.scanner.min_range, self.scenario.scanner.max_range
        beams = beams_of_scan(source_of(source, False), angles, ranges, origin, times, limits)
        self._sensors.inbox.add(t, beams)

    def add_points(self, t: float, xy: ArrayLike, *, source: str | None = None) -> None:
        """Obstacles from a depth camera, in the robot's frame; none if its view is free."""
        self._sensors.inbox.add(t, beams_of_points(source_of(source, True), xy, self.scenario))

    def add_detections(self, t: float, rows: ArrayLike) -> None:
        """Rows of `x, y` and perhaps a likeness, in the robot's frame; none if nobody was seen."""
        self._sensors.inbox.add(t, detections_of(rows, self.scenario))

    def command(self, t: float) -> tuple[float, float]:
        """The speed [m/s] and the turn rate [rad/s] to send now."""
        time, dt = time_of(t), self.scenario.time_step
        if not math.isfinite(time):
            return STANDSTILL
        period = time - self._asked if time > self._asked > -math.inf else dt
        self._catch_up(time)
        self._asked, before = time, self._command
        if self._is_fresh() and time - self._acted + 0.5 * period < dt and self._is_driving():
            return before  # It is asked more often than the scenario plans.
        row = self._update_status()
        self._command, self.shielded = STANDSTILL, False
        if row is not None and self._is_driving():
            self._acted = time
            self._command = self._drive(row, max(round(min(period, MAX_AGE) / dt), 1))
        self._setpoints.add(Setpoint(time + self._limits.command_delay, *self._command))
        return self._command

    def _start_afresh(self, time: float) -> None:
        self._setpoints = Setpoints(self._limits)
        self._sensors.begin(self._setpoints)
        self._odometry = self._sensors.odometry
        self._perceiver.begin(time - TOO_LATE)
        self._now, self._asked, self._searched = time, -math.inf, 0.0
        self._command = STANDSTILL
        self.observation: Observation | None = None
        self.error: Exception | None = None
        self.shielded = False
        self.stop()

    def _catch_up(self, time: float) -> None:
        """Take in the messages up to `time`, each by the pose at its own."""
        if time < self._now - EARLY or self._now == -math.inf:
            self._start_afresh(time)
        if self.status in ("tracking", "searching"):
            self._searched += max(time - self._now, 0.0)
        self._now = time
        for message in self._sensors.due(time):
            if len(self._sensors.sources.used) != self._source_count:
                self._fit_to_sources()
            self._perceiver.follow_frame(self._sensors.correction)
            self._perceiver.add(message)

    def _fit_to_sources(self) -> None:
        """Perception and the shield go by the sensors that the robot turns out to have."""
        sources = self._sensors.sources.used
        settings = scenario_with(sources, self.scenario)
        self._perceiver.sense_as(settings)
        self._shield.settings = pack(shield_settings_of(settings, self._risk))
        self._source_count, self._sensed = len(sources), settings

    def _is_fresh(self) -> bool:
        return not self._sensors.silent(self._now)

    def _is_driving(self) -> bool:
        return self.status in ("tracking", "searching")

    def _start_following(self) -> None:
        self.status, self._wanted, self._searched = "tracking", False, 0.0
        try:
            self.agent.reset(seed=self._seed, map=self.map)
        except Exception as error:
            self._report(error)

    def _update_status(self) -> Floats | None:
        """Bring `status` and `observation` up to date. Gives the row, if the messages are fresh."""
        if not self._is_fresh():
            self.status = self.status if self.status in ("waiting", "lost") else "stale"
            return None
        odometry = self._odometry
        robot = self._setpoints.follow(odometry.latest, odometry.latest_time, self._now)
        if self._wanted and self._perceiver.follow_nearest(robot.pose):
            self._start_following()
        row = self._row_for(robot)
        self.observation = self._layout.observation(row.copy())
        unseen, unsighted = self.observation["target_unseen"]
        if self.status not in ("waiting", "lost"):
            self._searched = min(self._searched, unsighted)
            unfound = unseen > _UNSEEN or unsighted > _UNSIGHTED
            self.status = "searching" if self._perceiver.is_unsure() or unfound else "tracking"
            if self.status == "searching" and self._searched > self.scenario.search_time:
                self.status = "lost"
        return row

    def _row_for(self, robot: Robot) -> Floats:
        """With the setpoints that are on their way, as the actions that would do the same."""
        limits, columns = self._limits, self._layout.columns
        speed = min(max(robot.speed, -limits.max_reverse_speed), limits.max_speed)
        row = self._perceiver.row(self._now, robot._replace(speed=speed))
        row[columns["turn_rate"]] = robot.turn_rate
        commands = row[columns["commands"]].reshape(-1, 2)
        self._setpoints.write_pending(commands, robot, self._now, self.scenario.time_step)
        return row

    def _drive(self, row: Floats, hold: int) -> tuple[float, float]:
        try:
            check_strict(self._sensed)  # A camera's points may have come in place of scans.
            wanted = proposal_of(self.agent, self._layout.observation(row.copy()))
            action = self._shield(row, wanted, hold)
            # A user's agent may have a shield of its own inside it.
            ours = isinstance(self.agent, ShieldedAgent) and not isinstance(self.agent, Shielded)
            inner = not ours and diagnostics_of(self.agent).shielded
        except Exception as error:
            self._report(error)
            return STANDSTILL
        self.error, self.shielded = None, bool(self._shield.changed or inner)
        return _setpoint(self._shield.settings, row, action, hold)

    def _report(self, error: Exception) -> None:
        if self.error is None:
            _log.error("the agent failed, so the robot stands still", exc_info=error)
        self.error = error

    def _forget_sensors(self) -> None:
        self._sensors = Sensors(needs_scans=self.scenario.scanner.beams > 0)
        self._fit_to_sources()
        self._start_afresh(0.0)

    def _warm_up(self) -> None:
        """Run every part once, so that nothing compiles while the robot drives."""
        self._forget_sensors()
        centre = np.reshape(self.map.bounds, (2, 2)).mean(axis=0)
        self.add_odometry(0.0, [*centre, 0, 0, 0])
        self.add_scan(0.0, np.linspace(-3, 3, 60), np.full(60, math.inf))
        self.add_detections(0.0, [[self.scenario.sensor.max_range, 0.0]])
        self.follow(0.0)
        self.error = Exception()  # An agent that fails is reported when it matters.
        self.follow(0.0, centre + np.array([1.0, 0.0]))
        row = cast(Floats, self._update_status())
        self._drive(row, 1)
        _setpoint(self._shield.settings, row, self._shield(row, (0.0, 0.0)), 1)
        self._forget_sensors()
        self._now = -math.inf


def sensors_of(tracker: LiveTracker) -> Sensors:
    """For the ROS bridge, whose messages say more than `add_scan` and `add_odometry` take."""
    return tracker._sensors


@entry
def _setpoint(
    shield_settings: Records[ShieldSettings], row: Floats, action: Controls, hold: int
) -> tuple[float, float]:
    settings = load(ShieldSettings, shield_settings[0])
    start = start_of(settings, view(ObservationRow, row))
    robot = apply_action(settings.limits, start, action, hold * settings.dt)
    return robot.speed, action.turn * settings.limits.max_turn_rate
