"""The simulated robot's device drivers, for ROS: raw sensor data out, and velocity commands in."""

from typing import Any, NamedTuple, cast

import numpy as np

from trackenv.arrays import Floats
from trackenv.bodies.motion import action_for, after_delay, write_action, write_pending
from trackenv.compiled import Records, entry, in_python, load, pack, scratch, zeros
from trackenv.compiled.streams import Stream
from trackenv.geometry.plane import as_xy
from trackenv.models.robot import PENDING, Controls, Robot, RobotLimits, Velocity
from trackenv.models.senses import MOST_BEAMS
from trackenv.perception.detections import MOST_IN_A_FRAME
from trackenv.perception.messages import Detection
from trackenv.scenario.model import senses_of
from trackenv.simulation.context import context_of
from trackenv.simulation.sensors.camera import camera_delay, take_picture
from trackenv.simulation.sensors.scanner import TimedBeams, first_bearing, sweep_time, take_scan
from trackenv.simulation.simulator import Simulator
from trackenv.simulation.state import Arena, Episode

_PENDING_NUMBERS = PENDING * len(Controls._fields)


class LaserScan(NamedTuple):
    """In the terms of ROS's message."""

    stamp: float  # [s] of the first beam
    angle_min: float
    angle_increment: float
    ranges: Floats
    range_max: float
    range_min: float
    time_increment: float
    scan_time: float


class Drivers:
    """For the first episode of a simulator with perception. Its noise has a stream of its own."""

    def __init__(self, simulator: Simulator, seed: int | None) -> None:
        self._simulator, scenario = simulator, simulator.task_of(0).scenario
        self._scanner, self._dt = senses_of(scenario).scanner, scenario.time_step
        self._arenas = pack(simulator.owner_of(0).arena)
        self._streams: Any = zeros(Stream, 1)
        self._streams["state"] = np.random.default_rng(seed).integers(2**63)

    @property
    def turn_rate(self) -> float:
        return float(self._simulator.episodes["robot"]["turn_rate"][0])

    @property
    def lateral_speed(self) -> float:
        return float(self._simulator.episodes["robot"]["lateral_speed"][0])

    def detect(self) -> tuple[Floats, float]:
        """This step's rows of x, y and a likeness in the robot's frame, and their delay [s]."""
        found: Any = zeros(Detection, MOST_IN_A_FRAME)
        count, delay = _detect(*self._episode(), found)
        x, y, yaw = self._simulator.task_of(0).scenario.sensor.mount
        places = complex(x, y) + np.exp(1j * yaw) * found["position"][:count]
        rows = np.c_[as_xy(places), found["likeness"][:count]]
        return rows, delay * self._dt

    def scans(self, now: float) -> list[tuple[float, LaserScan]]:
        """Those that ended during this step, which ends at `now` [s], and when each is due."""
        scanner, dt = self._scanner, self._dt
        if scanner.beams == 0:
            return []
        ends, duration = [now], in_python(sweep_time)(scanner)
        if scanner.period:
            last, latest = (int(t / scanner.period + 1e-6) for t in (max(now - dt, 0.0), now))
            ends = [turn * scanner.period for turn in range(last + 1, latest + 1)]
        return [(end + scanner.delay, self._scan(now, end - duration, duration)) for end in ends]

    def _scan(self, now: float, stamp: float, duration: float) -> LaserScan:
        scanner, dt, ranges = self._scanner, self._dt, np.zeros(self._scanner.beams)
        _scan(*self._episode(), (now - stamp + scanner.lateness) / dt, duration / dt, ranges)
        angles = in_python(first_bearing)(scanner), scanner.angle / scanner.beams
        times = duration / max(scanner.beams - 1, 1), scanner.period or dt
        return LaserScan(stamp, *angles, ranges, scanner.max_range, scanner.min_range, *times)

    def _episode(self) -> tuple[Records[Arena], Any, int, Floats, Records[Stream]]:
        simulator = self._simulator
        base = simulator.memory.ctypes.data
        return self._arenas, simulator.episodes, base, simulator.rows[0], self._streams

    def action_for(self, speed: float, turn_rate: float, lateral_speed: float = 0.0) -> Floats:
        """The action that comes nearest to these, once those on their way have taken effect."""
        action = np.zeros(len(self._simulator.task_of(0).scenario.action_names))
        wanted = Velocity(float(speed), float(turn_rate), float(lateral_speed))
        _action_for(cast(Any, self._simulator.episodes), wanted, action)
        return action


@entry
def _detect(
    arenas: Records[Arena],
    episodes: Records[Episode],
    base: int,
    row: Floats,
    streams: Records[Stream],
    found: Records[Detection],
) -> tuple[int, int]:
    episode = episodes[0]
    context, owners = context_of(arenas[0], episode, base, row), scratch(int, MOST_IN_A_FRAME)
    count = take_picture(context, streams[0], episode.step, found, owners)
    return count, camera_delay(episode.rules, streams[0])


@entry
def _scan(
    arenas: Records[Arena],
    episodes: Records[Episode],
    base: int,
    row: Floats,
    streams: Records[Stream],
    age: float,
    duration: float,
    ranges: Floats,
) -> None:
    """`age` of the first beam, and `duration`, are in steps."""
    directions = scratch(complex, MOST_BEAMS)[: len(ranges)]
    beams = TimedBeams(episodes[0].step - age, duration, directions, ranges, scratch(int, 1)[:0])
    take_scan(context_of(arenas[0], episodes[0], base, row), streams[0], beams)


@entry
def _action_for(episodes: Records[Episode], wanted: Velocity, out: Floats) -> None:
    episode, pending = episodes[0], scratch(float, _PENDING_NUMBERS)
    limits, dt = load(RobotLimits, episode.rules.model.robot), episode.rules.model.dt
    write_pending(limits, episode.commands, dt, pending)
    start = after_delay(limits, load(Robot, episode.robot), pending, dt)
    write_action(limits, action_for(limits, start, wanted, dt), out, 0)
