"""Where the robot was, where it is, and where it will be when a command takes effect."""

import bisect
import cmath
import math
from collections import deque

import numpy as np

from trackenv.arrays import Floats
from trackenv.bodies.motion import action_for, delay_in_steps, step_towards
from trackenv.compiled import (
    Records,
    entry,
    in_python,
    kernel,
    load,
    pack,
    scratch,
    store,
    view,
    zeros,
)
from trackenv.geometry.plane import wrap
from trackenv.models.pose import Pose
from trackenv.models.robot import PENDING, Controls, Robot, RobotLimits, Velocity, velocity_of
from trackenv.observation.row import ObservationRow, write_actuation

MAX_AGE = 0.5  # [s] that odometry is trusted for
HISTORY = 3.0  # [s]

_TICK = 0.02  # [s] of the integration


class Odometry:
    """The states of the last seconds, in order of time however they came."""

    def __init__(self) -> None:
        self._times: list[float] = []
        self._states: list[Robot] = []

    @property
    def latest_time(self) -> float:
        return self._times[-1] if self._times else -math.inf

    @property
    def latest(self) -> Robot:
        return self._states[-1]

    def add(self, time: float, state: Robot) -> None:
        i = bisect.bisect_left(self._times, time)
        same = i < len(self._times) and self._times[i] == time
        self._times[i : i + same], self._states[i : i + same] = [time], [state]
        old = bisect.bisect_left(self._times, self._times[-1] - HISTORY)
        del self._times[:old], self._states[:old]

    def pose_at(self, time: float) -> Pose | None:
        """Between two states, or a little way from the nearest. None if none is near enough."""
        i = bisect.bisect_left(self._times, time)
        if 0 < i < len(self._times) and self._times[i] - self._times[i - 1] <= 2 * MAX_AGE:
            share = (time - self._times[i - 1]) / (self._times[i] - self._times[i - 1])
            before, after = self._states[i - 1].pose, self._states[i].pose
            return Pose(
                before.position + share * (after.position - before.position),
                before.heading + share * in_python(wrap)(after.heading - before.heading),
            )
        near = [k for k in (i - 1, i) if 0 <= k < len(self._times)]
        k = min(near, key=lambda k: abs(self._times[k] - time), default=None)
        if k is None or abs(lag := time - self._times[k]) > 0.5 * MAX_AGE:
            return None
        (position, heading), speed, turn_rate, lateral_speed = self._states[k][:4]
        move = complex(speed, lateral_speed) * cmath.rect(lag, heading + 0.5 * turn_rate * lag)
        return Pose(position + move, heading + turn_rate * lag)

    def poses_before(self, time: float, ages: Floats, pose: Pose) -> np.ndarray:
        """Records of the poses that long before `time`, at which the robot is at `pose`."""
        stop = bisect.bisect_left(self._times, time)
        start = max(bisect.bisect_left(self._times, time - ages.max()) - 1, 0)
        times = [*self._times[start:stop], time]
        known = [*(state.pose for state in self._states[start:stop]), pose]
        places, headings = np.array(known).T
        turns = np.remainder(headings.real - pose.heading + math.pi, math.tau) - math.pi
        poses = zeros(Pose, len(ages))
        poses["position"] = np.interp(time - ages, times, places)
        poses["heading"] = pose.heading + np.interp(time - ages, times, turns)
        return poses


class Setpoints:
    """The commands that were sent, which the base follows within its limits."""

    def __init__(self, limits: RobotLimits) -> None:
        self.limits, self._packed = limits, pack(limits)
        self._sent: deque[tuple[float, ...]] = deque(maxlen=256)
        self._table = np.zeros((0, 4))  # rows of the time when one takes effect, and a `Velocity`

    def add(self, time: float, setpoint: Velocity) -> None:
        """`time` is when it was sent."""
        self._sent.append((time + self.limits.command_delay, *setpoint))
        while len(self._sent) > 1 and self._sent[1][0] < self._sent[-1][0] - HISTORY:
            self._sent.popleft()
        self._table = np.array(self._sent)

    def follow(self, robot: Robot, start: float, stop: float) -> Robot:
        """Where they take a robot between two times. Before the first, it keeps its velocity."""
        return _follow(self._packed, robot, self._table, start, stop)

    def write_actuation(self, row: Floats, robot: Robot, now: float, dt: float) -> None:
        """With the setpoints that are on their way, as the actions that would do the same."""
        _write_actuation(self._packed, robot, self._table, now, dt, row)


@kernel
def _in_force(sent: Floats, time: float, otherwise: Velocity) -> Velocity:
    for i in range(len(sent) - 1, -1, -1):
        if sent[i, 0] <= time:
            return Velocity(sent[i, 1], sent[i, 2], sent[i, 3])
    return otherwise


@kernel
def _obey(limits: RobotLimits, robot: Robot, sent: Floats, start: float, stop: float) -> Robot:
    ticks = math.ceil((stop - start) / _TICK - 1e-3)
    for k in range(ticks):
        dt = (stop - start) / ticks
        wanted = _in_force(sent, start + (k + 0.5) * dt, velocity_of(robot))
        robot = step_towards(limits, robot, wanted, dt)
    return robot


@entry
def _follow(
    robots: Records[RobotLimits], robot: Robot, sent: Floats, start: float, stop: float
) -> Robot:
    return _obey(load(RobotLimits, robots[0]), robot, sent, start, stop)


@entry
def _write_actuation(
    robots: Records[RobotLimits], robot: Robot, sent: Floats, time: float, dt: float, row: Floats
) -> None:
    limits, actions, before = load(RobotLimits, robots[0]), scratch(Controls, PENDING), robot
    whole, rest = delay_in_steps(limits, dt)
    for k in range(whole - (rest == 0.0), -1, -1):
        span = rest if k == whole else dt
        after = _obey(limits, before, sent, time, time + span)
        turn_rate = _in_force(sent, time + 0.5 * span, velocity_of(before)).turn_rate
        wanted = Velocity(after.speed, turn_rate, after.lateral_speed)
        store(actions[k], action_for(limits, before, wanted, span))
        before, time = after, time + span
    write_actuation(view(ObservationRow, row).actuation, limits, robot, actions, dt)
