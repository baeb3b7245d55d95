"""Where the robot was, where it is, and where it will be when a command takes effect."""

import bisect
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from trackenv.arrays import Floats
from trackenv.bodies.motion import delay_in_steps, step_towards
from trackenv.compiled import Records, entry, in_python, load, pack
from trackenv.geometry.plane import wrap
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot, RobotLimits, Velocity

MAX_AGE = 0.5  # [s] that odometry is trusted for
HISTORY = 3.0  # [s]

_TICK = 0.02  # [s] of the integration


class Setpoint(NamedTuple):
    time: float  # when it takes effect
    speed: float
    turn_rate: float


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
        (position, heading), speed, turn_rate = self._states[k][:3]
        along = np.exp(1j * (heading + 0.5 * turn_rate * lag)).item()
        return Pose(position + speed * lag * along, heading + turn_rate * lag)


class Setpoints:
    """The commands that were sent, which the base follows within its limits."""

    def __init__(self, limits: RobotLimits) -> None:
        self._limits, self._packed = limits, pack(limits)
        self._sent: deque[Setpoint] = deque(maxlen=256)
        self._table = np.zeros((0, 3))

    def add(self, setpoint: Setpoint) -> None:
        self._sent.append(setpoint)
        while len(self._sent) > 1 and self._sent[1].time < setpoint.time - HISTORY:
            self._sent.popleft()
        self._table = np.array(self._sent)

    def follow(self, robot: Robot, start: float, stop: float) -> Robot:
        """Where they take a robot between two times. Before the first, it keeps its speeds."""
        return _follow(self._packed, robot, self._table, start, stop)

    def write_pending(self, actions: Floats, robot: Robot, start: float, dt: float) -> None:
        """Those that are on their way at `start`, as rows of the actions that would do the same."""
        limits = self._limits
        whole, rest = in_python(delay_in_steps)(limits, dt)
        for k in reversed(range(whole + (rest > 0))):
            span = rest if k == whole else dt
            after = self.follow(robot, start, start + span)
            in_force = (s.turn_rate for s in reversed(self._sent) if s.time <= start + 0.5 * span)
            change = (after.speed - robot.speed) / span
            most = limits.max_acceleration if change > 0 else limits.max_braking
            actions[k] = next(in_force, robot.turn_rate) / limits.max_turn_rate, change / most
            robot, start = after, start + span
        actions.clip(-1, 1, out=actions)


@entry
def _follow(
    limits: Records[RobotLimits], robot: Robot, sent: Floats, start: float, stop: float
) -> Robot:
    own, ticks = load(RobotLimits, limits[0]), math.ceil((stop - start) / _TICK - 1e-3)
    for k in range(ticks):
        dt, speed, turn_rate = (stop - start) / ticks, robot.speed, robot.turn_rate
        for i in range(len(sent)):
            if sent[i, 0] <= start + (k + 0.5) * dt:
                speed, turn_rate = sent[i, 1], sent[i, 2]
        robot = step_towards(own, robot, Velocity(speed, turn_rate, 0.0), dt)
    return robot
