"""The robot's velocity: the odometry's twist, unless its poses contradict it.

Drivers leave the twist zero, give it along the wrong axes, or scale it wrongly. Poses may jitter
or jump instead, so a sound twist is passed on untouched.
"""

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from trackenv.arrays import Floats
from trackenv.live.odometry import HISTORY, MAX_AGE, Setpoints
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot, Velocity

# Lengths are metres for a speed, and radians for the turn rate.
_CHECK_PERIOD = 0.09  # [s] at least, between the samples that the twist is checked by
_SPANS = 3, 7, 14  # in such samples. The twist must be wrong in two spans in a row: no jump is.
_FEWEST = 10  # samples that tell the poses' jitter
_TOLERANCE, _SHARE = 0.03, 0.15  # [1/s], and of the rate, by which a sound twist may be off
_LAG = 0.15  # [s] by which it may be late
_SIGMAS = 3.5  # of what the jitter explains
_PROBATION = 10.0  # [s] of motion with no contradiction, after which it is believed again
_PRECISION = 0.04  # [1/s] σ of a rate from poses, which sets how many are fitted
_FIT_WINDOW = 0.11, 0.8  # [s] the least and the most
_JUMP, _ACCELERATION = 0.08, 5.0  # A step that is off by more than these explain is no motion.


class _Sample(NamedTuple):
    time: float
    moved: float  # so far, by the poses
    by_twist: float
    by_commands: float
    twist: float
    commanded: float


class TwistCheck:
    def __init__(self, setpoints: Setpoints) -> None:
        self._setpoints, self._time = setpoints, -math.inf
        self._obedient = Robot(Pose(0j, 0.0), 0.0, 0.0)  # It does just as it is commanded.
        self._pose = Pose(0j, 0.0)
        self._rates = [_Rate() for _ in range(2 + setpoints.limits.body.slides)]

    def checked(self, time: float, robot: Robot) -> Robot:
        """With the velocity to go by, after this odometry. A part that is NaN was not given.

        State that odometry does not report, such as a steering angle, comes from the commands.
        """
        twist = Velocity(*robot[1:4])
        if time > self._time:
            since = max(self._time, time - MAX_AGE)
            self._obedient = self._setpoints.follow(self._obedient, since, time)
            turn = math.remainder(robot.pose.heading - self._pose.heading, math.tau)
            move = robot.pose.position - self._pose.position
            move *= cmath.rect(1, -self._pose.heading - 0.5 * turn)
            parts = (move.real, turn, move.imag), twist, self._obedient[1:4]
            for rate, step, given, commanded in zip(self._rates, *parts, strict=False):
                rate.add(time, step, given, commanded)
            self._time, self._pose = time, robot.pose
        velocity = Velocity(*map(_Rate.choose, self._rates, twist))
        return Robot(robot.pose, *velocity, self._obedient.internal)

    def asked_and_done(self) -> tuple[Velocity, Velocity]:
        """The recent mean velocity: by the commands, and by the poses."""
        asked, done = zip(*(rate.means() for rate in self._rates), strict=True)
        return Velocity(*asked), Velocity(*done)


class _Rate:
    """One part of the velocity."""

    def __init__(self) -> None:
        self._samples: deque[_Sample] = deque()
        self._checked: deque[_Sample] = deque(maxlen=round(HISTORY / _CHECK_PERIOD))
        self._probation, self._jitter, self._fitted, self._jumped = 0.0, 0.0, 0.0, -math.inf

    def choose(self, twist: float) -> float:
        return self._fitted if self._probation > 0 or math.isnan(twist) else twist

    def means(self) -> tuple[float, float]:
        if len(self._samples) < 2:
            return 0.0, 0.0
        first, last = self._samples[0], self._samples[-1]
        span = last.time - first.time
        return (last.by_commands - first.by_commands) / span, (last.moved - first.moved) / span

    def add(self, time: float, step: float, twist: float, commanded: float) -> None:
        samples = self._samples
        if math.isnan(twist):
            twist, self._probation = 0.0, _PROBATION
        if not samples or time - samples[-1].time > 2 * MAX_AGE:
            samples.clear()
            self._checked.clear()
            new = _Sample(time, 0.0, 0.0, 0.0, twist, commanded)
        else:
            last, dt = samples[-1], time - samples[-1].time
            new = _Sample(
                time,
                last.moved + self._without_jump(time, step, dt),
                last.by_twist + 0.5 * (last.twist + twist) * dt,
                last.by_commands + 0.5 * (last.commanded + commanded) * dt,
                twist,
                commanded,
            )
        samples.append(new)
        while len(samples) > 2 and samples[0].time < time - _FIT_WINDOW[1]:
            samples.popleft()
        if not self._checked or time - self._checked[-1].time >= _CHECK_PERIOD:
            self._checked.append(new)
            self._check()
        if self._probation > 0:
            self._fitted = self._fit()

    def _without_jump(self, time: float, step: float, dt: float) -> float:
        """A localiser's correction is no speed. What comes again within a second is motion."""
        margin = _JUMP + 6 * self._jitter + _ACCELERATION * dt**2
        if self._probation > 0 and abs(step - self._fitted * dt) > margin:
            is_jump, self._jumped = time - self._jumped > 1.0, time
            return self._fitted * dt if is_jump else step
        return step

    def _check(self) -> None:
        if len(self._checked) < _FEWEST:
            return
        times, moved, by_twist, _, twists, _ = np.array(self._checked).T
        errors = moved - by_twist
        # Jitter shows in both. Accelerations show in one, and a wrong twist in the other.
        self._jitter = min(_noise(times, moved), _noise(times, errors))

        def excess(first: int, span: int) -> int:
            """The sign of the twist's error there, or 0 if it is tolerable."""
            part = slice(first, first + span + 1)
            (error, spread), duration = _slope(times[part], errors[part]), np.ptp(times[part])
            explained = _SHARE * np.ptp(moved[part]) + _LAG * np.ptp(twists[part])
            tolerance = _TOLERANCE + explained / duration + _SIGMAS * self._jitter * spread
            return int(error > tolerance) - int(error < -tolerance)

        last = len(times) - 1
        for span in _SPANS:
            sign = excess(last - span, span) if 2 * span <= last else 0
            if sign and sign == excess(last - 2 * span, span):
                self._probation = _PROBATION
                return
        if abs(twists[-1]) > 2 * _TOLERANCE:
            self._probation -= times[-1] - times[-2]

    def _fit(self) -> float:
        """The commanded rate, plus the slope of how far the poses have run ahead of it.

        The poses' own slope would be late, and a command that rests on it would brake too gently.
        """
        if len(self._samples) < 2:
            return self._fitted
        times, moved, _, by_commands, _, commanded = np.array(self._samples).T
        period = np.ptp(times) / (len(times) - 1)
        window = max((12 * period * (self._jitter / _PRECISION) ** 2) ** (1 / 3), _FIT_WINDOW[0])
        first = min(int(np.searchsorted(times, times[-1] - window)), len(times) - 2)
        return float(commanded[-1]) + _slope(times[first:], (moved - by_commands)[first:])[0]


def _noise(times: Floats, values: Floats) -> float:
    """σ of white noise, by each value's gap to the line between its neighbours: that has 1.5 σ²."""
    steps = np.diff(times)
    gaps = np.diff(np.diff(values) / steps) * steps[1:] * steps[:-1] / (steps[1:] + steps[:-1])
    return math.sqrt(gaps @ gaps / (1.5 * len(gaps)))


def _slope(times: Floats, values: Floats) -> tuple[float, float]:
    """By least squares, with its σ for values of σ = 1."""
    centred = times - times[0]
    centred -= centred.mean()
    spread = float(centred @ centred)
    return float(centred @ values) / spread, spread**-0.5
