"""From a real robot's stamped messages to its wheels, by the same path as in the env."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from trackenv.arrays import Floats, Observation, check_seed
from trackenv.control.agent import Agent
from trackenv.control.registry import AgentName
from trackenv.errors import ParameterError
from trackenv.files import PathLike
from trackenv.formats import load_map
from trackenv.geometry.map import NO_MAP, Map
from trackenv.live.beams import beams_of_points, beams_of_scan, source_of
from trackenv.live.driver import STANDSTILL, Driver
from trackenv.live.frames import mount_of, transform_point
from trackenv.live.inbox import FARTHEST, numbers_of, robot_of, sightings_of, time_of
from trackenv.live.mode import NOT_ASKED, Mode, Status, why_it_searches, why_it_stands
from trackenv.live.odometry import MAX_AGE
from trackenv.live.orders import Limits, Orders, split_changes
from trackenv.live.perceiver import Observer
from trackenv.live.sensors import EARLY, TOO_LATE, OdometryReading, Sensors
from trackenv.live.watches import DETECTOR, WheelWatch
from trackenv.models.pose import Pose
from trackenv.safety.following import distance_range
from trackenv.scenario.files import ScenarioLike, load_scenario
from trackenv.scenario.parameters import Scenario

_CREEPING = 0.05  # [m/s] A slower robot stands.
_STANDING = 1.0  # [s] after which that needs a reason


class LiveTracker:
    """Follows a person. Add messages as they come, and ask for a `command` in each control cycle.

    Times are seconds on any one clock, and messages carry the time of their measurement. They may
    come late, out of order and at any rate. Whatever is not finite is dropped. Any thread may
    call any member.

    Args:
        scenario: The robot and its sensors: a `Scenario`, a name or a file.
        map: A `Map`, a built-in name, a file, or None.
        agent: Whatever `make_agent` takes. `options` go to it.
        seed: For the agent.

    Attributes:
        reason: Why it stands or searches, or "" if it does neither.
        observation: What the agent saw, or would have seen, in the last cycle.
        silent: What makes it `stale`: `"odometry"`, `"detector"`, and each `source`, or `"scan"`
            or `"points"`.
    """

    reason: str
    observation: Observation | None
    silent: tuple[str, ...]
    _wheels: WheelWatch
    _asked: float  # the time of the last call of `command`
    _acted: float  # of the last action
    _moved: float  # and of the last that moved the robot

    def __init__(
        self,
        scenario: ScenarioLike = "person",
        map: Map | PathLike | None = None,
        agent: AgentName = "bpod-particle",
        seed: int | None = 0,
        **options: Any,
    ) -> None:
        settings = load_scenario(scenario).with_perception()
        check_fixed_camera(settings, "LiveTracker")
        if map is None and not settings.scanner.beams:
            settings = settings.replace(scanner={"beams": 360})
        self.scenario, self._limits, self._seed = settings, Limits(), check_seed(seed)
        self.map = NO_MAP if map is None else map if isinstance(map, Map) else load_map(map)
        self._orders, self._mode = Orders(), Mode(settings.search_time)
        self._driver = Driver(settings, self.map, agent, options)
        self._observer = Observer(settings, self.map, self._driver.sense_as)
        self._warm_up()

    @property
    def status(self) -> Status:
        orders, status = self._orders.waiting, self._mode.status
        for order in orders:
            if order == self._stop:
                status = "waiting"
            elif status != "blocked":
                status = "paused"
        return status

    @property
    def agent(self) -> Agent:
        """For its `diagnostics()`."""
        return self._driver.agent

    @agent.setter
    def agent(self, agent: Agent) -> None:
        self._driver.agent = agent

    @property
    def error(self) -> Exception | None:
        """What the agent raised in the last cycle, if anything."""
        return self._driver.error

    @property
    def shielded(self) -> bool:
        """Whether the shield changed the agent's last action."""
        return self._driver.shielded

    @property
    def lateness(self) -> dict[str, float]:
        """For each `source`, the seconds by which its scans have proved older than their times."""
        return {source.name: late for source, late in self._sensors.lateness.copy().items()}

    def hidden_people(self) -> Floats:
        """Those whom it has seen and keeps in mind, in rows as the env's method gives them."""
        return self._observer.perceiver.hidden_people()

    def follow(self, t: float, xy: ArrayLike | None = None) -> None:
        """The target is the person at `xy`, in the odometry's frame, or the nearest one ahead.

        If nobody is ahead, it keeps `waiting` until the camera sees someone, for at most
        the scenario's `search_time`.
        """
        time, place = time_of(t), None if xy is None else numbers_of("xy", xy, (2,))
        if not math.isfinite(time) or not (place is None or (np.abs(place) < FARTHEST).all()):
            return
        with self._orders.lock():
            self._catch_up(time)
            self._stop()
            self._mode.want(self._observer.now)
            self._trust_anew()
            if place is not None:
                self._follow_at(complex(*place))
                self._start_following()
            self._observe()

    def stop(self) -> None:
        """Back to `waiting`. It does not wait for a `command` that another thread is in."""
        self._orders.give(self._stop)

    def pause(self) -> None:
        """Stand, and keep the person in mind. As `stop`, it does not wait."""
        self._orders.give(self._pause)

    def resume(self, t: float) -> None:
        """End `paused` or `blocked`, and go on with the same person, unless they are `lost`."""
        if not math.isfinite(time := time_of(t)):
            return
        with self._orders.lock():
            self._catch_up(time)
            if self._mode.is_held:
                self._mode.release(self._observer.now)
                self._trust_anew()
            self._observe()

    def configure(self, **changes: Any) -> None:
        """Change settings while it runs. If one is refused, none changes.

        Args:
            follow: Changes to the scenario's `follow`, as a dict. Names such as
                `"follow.distance"` do too. The agent is built anew, and the person is kept.
            speed_limit: [m/s] in any direction, or None. At 0 it does not turn either.
            watch_wheels: Whether it becomes `blocked` if the wheels do not obey.
            detector_timeout: [s] of silence from the detector, after which it is `stale`; or None.
            outage_timeout: [s] in which it could not drive, after which it is `paused`; or None.
        """
        follow, limits = split_changes(changes)
        with self._orders.lock():
            checked, scenario = self._limits.replace(**limits), self.scenario.replace(follow=follow)
            if scenario != self.scenario:
                self._driver.build_agent(scenario)
                self._driver.begin(self._seed)
            self.scenario, self._limits, self._acted = scenario, checked, -math.inf

    def reset(self) -> None:
        """Forget the person and the sensors. What `configure` changed stays."""
        with self._orders.lock():
            self._observer.forget_sensors()
            self._start_afresh(NOT_ASKED)

    def add_odometry(self, t: float, state: ArrayLike) -> None:
        """`[x, y, heading, speed, turn_rate]`, in the map's frame where there is a map.

        A body that moves sideways adds its speed to the left. Without that, the poses give it.
        """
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
        """Obstacles from a depth camera, in the robot's frame; none if its view is free.

        A row that is zero or not finite is a pixel with no measurement, and is no free floor.
        """
        self._sensors.inbox.add(t, beams_of_points(source_of(source, True), xy, self.scenario))

    def add_detections(
        self, t: float, rows: ArrayLike, *, ids: Sequence[Hashable] | None = None
    ) -> None:
        """Rows of `x, y` and perhaps a likeness, in the robot's frame; none if nobody was seen.

        Args:
            ids: Of the detector's tracks, one for each row. None is no id.
        """
        self._sensors.inbox.add(t, sightings_of(rows, ids, self.scenario))

    def command(self, t: float) -> tuple[float, ...]:
        """The speed [m/s] and the turn rate [rad/s] to send now.

        A body that takes a lateral action also gets its speed to the left [m/s].
        """
        parts = len(self.scenario.action_names)
        if not math.isfinite(time := time_of(t)):
            return STANDSTILL[:parts]
        with self._orders.lock():
            self._cycle(time)
            self._orders.obey()
            return (self._command if self._mode.is_driving else STANDSTILL)[:parts]

    @property
    def _sensors(self) -> Sensors:
        return self._observer.sensors

    def _cycle(self, time: float) -> None:
        dt, mode = self.scenario.time_step, self._mode
        period = time - self._asked if time > self._asked > -math.inf else dt
        self._catch_up(time, went_back=time < self._asked - EARLY)
        self._asked = time
        if mode.is_driving and not self.silent and time - self._acted + 0.5 * period < dt:
            return  # It is asked more often than the scenario plans.
        watches = self._limits.watch_wheels and mode.is_driving and not self.silent
        if watches and self._wheels.is_blocked(time, *self._sensors.twist.asked_and_done()):
            mode.hold("blocked", "the wheels did not obey")
        row = self._observe()
        self._command, self._driver.shielded = STANDSTILL, False
        if row is not None and mode.is_driving:
            self._acted, hold = time, max(round(min(period, MAX_AGE) / dt), 1)
            self._command = self._driver.drive(row, hold, self._limits.speed_limit)
            if self.error is None:
                mode.note_driving(time)
        if (
            math.hypot(self._command.speed, self._command.lateral_speed) > _CREEPING
            or not mode.is_driving
        ):
            self._moved = time
        self._explain()
        self._observer.setpoints.add(time, self._command)

    def _catch_up(self, time: float, went_back: bool = False) -> None:
        """Take in the messages. Threads' clocks differ a little, so `command` finds small jumps."""
        observer, limits, before = self._observer, self._limits, self._observer.now
        if before == -math.inf:
            observer.begin(time)
        elif went_back or time < before - TOO_LATE:
            observer.begin(time)
            self._start_afresh(f"the clock went back by {before - time:.2f} s")
        now = max(time, observer.now)
        self._mode.give_up_if_due(now)
        observer.catch_up(now)
        if self._sensors.jump:
            change_frame(self, self._sensors.jump)
        self.silent = self._sensors.silent(now, limits.detector_timeout)
        if limits.outage_timeout and self._mode.outage(now) > limits.outage_timeout:
            self._mode.hold("paused", self._failing(f" for over {limits.outage_timeout:g} s"))

    def _start_afresh(self, cause: str) -> None:
        self._asked, self._acted, self._moved = -math.inf, -math.inf, math.inf
        self._command, self._wheels = STANDSTILL, WheelWatch()
        self._driver.error, self._driver.shielded = None, False
        self.observation, self.silent = None, ()
        self._stop(cause)

    def _stop(self, cause: str = NOT_ASKED) -> None:
        self._observer.perceiver.follow_nobody()
        self._mode.stop(cause)
        self._explain()

    def _pause(self) -> None:
        self._mode.hold("paused", "it was told to pause")
        self._explain()

    def _trust_anew(self) -> None:
        """Clear the watches: whoever tells it to go on has checked the wheels and the detector."""
        self._wheels, self._acted, self._moved = WheelWatch(), -math.inf, self._observer.now
        self._command = STANDSTILL
        self._sensors.detector.forgive()
        self.silent = self._sensors.silent(self._observer.now, self._limits.detector_timeout)

    def _follow_at(self, place: complex) -> None:
        variance = self.scenario.filter.initial_variance[0]
        self._observer.perceiver.follow_at(self._observer.now, place, variance)

    def _start_following(self) -> None:
        self._mode.start(self._observer.now)
        self._driver.begin(self._seed)

    def _observe(self) -> Floats | None:
        """Bring `status` and `observation` up to date. Gives the row, if the messages are fresh."""
        observer, mode, row = self._observer, self._mode, None
        if set(self.silent) <= {DETECTOR}:
            robot = observer.robot()
            if mode.wanted and not mode.is_held and observer.perceiver.follow_nearest(robot.pose):
                self._start_following()
            row = observer.row(robot)
            self.observation = observer.layout.observation(row.copy())
            if mode.has_person:
                self._sensors.detector.look(observer.now, self.observation)
        seen = None if self.silent else self.observation
        mode.update(observer.now, seen, observer.perceiver.is_unsure())
        self._explain()
        return None if self.silent else row

    def _explain(self) -> None:
        mode, seen = self._mode, cast(Observation, self.observation)
        reason, self._is_well, unheard = "", False, self._sensors.troubles_of([DETECTOR])
        if mode.is_held or not (mode.has_person or mode.wanted or mode.status == "lost"):
            reason = mode.cause
        elif mode.status == "lost":
            reason = f"the person was not found in {self.scenario.search_time:g} s{unheard}"
        elif self.silent or self.error:
            reason = self._failing()
        elif mode.wanted:
            reason = f"the camera sees nobody ahead{unheard}"
        elif mode.status == "searching":
            reason = why_it_searches(seen, self.scenario) + unheard
        elif self._limits.speed_limit == 0:
            reason = "its speed limit is zero"
        elif self._observer.now - self._moved > _STANDING:
            reason, self._is_well = why_it_stands(seen, self.scenario, self.shielded)
        else:
            self._is_well = True
        self.reason = reason

    def _failing(self, how_long: str = "") -> str:
        if self.silent:
            names, troubles = " and the ".join(self.silent), self._sensors.troubles_of(self.silent)
            return f"nothing usable came from the {names}{how_long}{troubles}"
        cause = f"the agent raised {self.error!r}" if self.error else "no command was asked for"
        return cause + how_long

    def _warm_up(self) -> None:
        """Run every part once, so that nothing compiles while the robot drives."""
        self.reset()
        distance_range(self.scenario)  # which `configure` asks for
        centre = np.reshape(self.map.bounds, (2, 2)).mean(axis=0)
        self.add_odometry(0.0, [*centre, 0, 0, 0])
        self.add_scan(0.0, np.radians(np.arange(360)), np.full(360, math.inf))
        ahead = transform_point(mount_of(self.scenario.sensor), self.scenario.sensor.max_range + 0j)
        self.add_detections(0.0, [[ahead.real, ahead.imag]])
        self.follow(0.0)
        self._driver.error = Exception()  # An agent that fails is reported when it matters.
        self.follow(0.0, centre + np.array([1.0, 0.0]))
        row = cast(Floats, self._observe())
        self._driver.drive(row, 1, None)
        self._driver.safe_setpoint(row, np.zeros(len(self.scenario.action_names)), 1, 1.0)
        self.reset()


def check_fixed_camera(scenario: Scenario, user: str) -> None:
    if rate := scenario.sensor.pan_rate:
        raise ParameterError(
            f"{user} cannot turn a head, and this robot has sensor.pan_rate = {rate:g}; "
            "set that to 0, and give the camera's fixed pose as sensor.mount"
        )


def sensors_of(tracker: LiveTracker) -> Sensors:
    """For the ROS bridge, whose messages say more than `add_scan` and `add_odometry` take."""
    return tracker._sensors


def matched_poses(tracker: LiveTracker) -> tuple[Pose, Pose]:
    """In the frame in which the walls stand still: the odometry's, and the last scan's robot."""
    return tracker._observer.perceiver.matched_poses()


def is_well(tracker: LiveTracker) -> bool:
    """Whether it follows, or stands only because it has caught up."""
    return tracker._is_well


def has_person(tracker: LiveTracker) -> bool:
    """Whether `resume` would have someone to go on with."""
    return tracker._mode.has_person


def change_frame(tracker: LiveTracker, jump: Pose) -> None:
    """Forget the obstacles and the people, which are seen again at once, but not the target."""
    with tracker._orders.lock():
        observer, seen = tracker._observer, tracker.observation
        observer.sensors.inbox.take()
        observer.begin(observer.now)
        if tracker._mode.has_person and seen is not None:
            place = transform_point(jump, complex(*seen["target_mean"][:2]))
            tracker._follow_at(place)
            tracker._mode.presume(observer.now)
            tracker._driver.begin(tracker._seed)
            seen = seen | {"target_mean": np.r_[place.real, place.imag, seen["target_mean"][2:]]}
        tracker.observation = seen
