"""The simulated laser scanner: when its beams leave, what they hit, and its faults."""

import math
from typing import NamedTuple

from trackenv.compiled import Records, call, kernel, load, scratch
from trackenv.compiled.streams import Stream, fill_normal, normal_pair, uniform
from trackenv.geometry.beams import Fan, cast_at_disc, cast_at_world, spread_beams
from trackenv.geometry.plane import direction, norm, unit
from trackenv.models.senses import MOST_BEAMS, Scanner
from trackenv.perception.returns import NOBODY
from trackenv.simulation.context import StepContext, discs_of, solid_world
from trackenv.simulation.motion.interface import TruePerson
from trackenv.simulation.sensors.equipment import people_at, poses_at
from trackenv.simulation.state import Disc

# In a person's radii:
_LEG, _HIPS, _SWING, _STRIDE = 0.24, 0.4, 0.8, 5.2

_ROCKING = 0.005  # [rad] σ of a dip, from scan to scan


class TimedBeams(NamedTuple):
    """One scan's. Times are in steps of the episode."""

    start: float  # when the first leaves
    duration: float  # until the last does
    directions: Records[complex]  # along the robot's axes
    ranges: Records[float]
    owners: Records[int]  # the person whom each ends on, or `NOBODY`; empty if nobody asks


@kernel
def first_bearing(scanner: Scanner) -> float:
    half_spacing = 0.5 * (scanner.angle / scanner.beams)
    return -0.5 * scanner.angle + (0.0 if scanner.angle == math.tau else half_spacing)


@kernel
def sweep_time(scanner: Scanner) -> float:
    """[s] from the first beam to the last."""
    return scanner.period * scanner.angle / math.tau * (scanner.beams - 1) / scanner.beams


@kernel
def last_turn(scanner: Scanner, time: float) -> int:
    """The latest sweep of a spinning scanner to have arrived. Sweep k ends at k periods."""
    return max(math.floor((time - scanner.delay) / scanner.period + 1e-9), 0)


@kernel
def take_scan(context: StepContext, stream: Stream, beams: TimedBeams) -> None:
    """Fill the beams' directions and ranges. No return is infinite."""
    scanner, ranges = load(Scanner, context.episode.rules.senses.scanner), beams.ranges
    spread_beams(first_bearing(scanner), scanner.angle / scanner.beams, beams.directions)
    for i in range(len(ranges)):
        ranges[i] = scanner.max_range
    if beams.duration > 0.0:
        call(context.arena.cast_sweep, bool, (context, beams))
    else:
        _cast_at_once(context, scanner, beams)
    if scanner.dip != 0.0:
        _cast_at_floor(scanner, stream, beams)
    noise = scratch(float, MOST_BEAMS)
    fill_normal(stream, noise[: len(ranges)])
    for i in range(len(ranges)):
        returns = (scanner.min_range <= ranges[i]) & (ranges[i] < scanner.max_range)
        noisy = max(ranges[i] + scanner.error * noise[i], scanner.min_range)
        ranges[i] = noisy if returns else math.inf
    if scanner.dropout > 0.0:
        _drop_patches(scanner, stream, ranges)


@kernel
def _cast_at_once(context: StepContext, scanner: Scanner, beams: TimedBeams) -> None:
    robot, spacing = poses_at(context, beams.start).true, scanner.angle / scanner.beams
    facing, reach = unit(robot.heading), scanner.max_range
    origin = robot.position + facing * scanner.origin
    fan = Fan(origin, facing, first_bearing(scanner), spacing, beams.directions, beams.ranges)
    cast_at_world(fan, solid_world(context), reach)
    discs, people = discs_of(context), people_at(context, max(round(beams.start), 0))
    for i in range(len(discs)):
        centre, radius = load(Disc, discs[i])
        if radius > 0.0 and norm(centre - origin) <= reach + radius:
            cast_at_disc(fan, centre, radius, beams.owners[:0], NOBODY)
    for i in range(len(beams.owners)):
        beams.owners[i] = NOBODY
    for i in range(len(people)):
        person = load(TruePerson, people[i])
        if person.radius > 0.0 and norm(person.position - origin) <= reach + person.radius:
            for part in range(1 + scanner.legs):
                centre, radius = body_part(person, scanner.legs > 0, part)
                cast_at_disc(fan, centre, radius, beams.owners, i)


@kernel
def _cast_at_floor(scanner: Scanner, stream: Stream, beams: TimedBeams) -> None:
    """A beam at the bearing θ sinks by tan(dip) cos θ for each metre."""
    slope = math.tan(scanner.dip + normal_pair(stream, _ROCKING**2, 0.0).real)
    for i in range(len(beams.ranges)):
        sinking = slope * beams.directions[i].real
        if sinking * beams.ranges[i] > scanner.height:
            beams.ranges[i] = scanner.height / sinking
            if len(beams.owners):
                beams.owners[i] = NOBODY


@kernel
def body_part(person: TruePerson, legs: bool, part: int) -> tuple[complex, float]:
    """The centre and radius of what a beam can hit: leg 0 or 1, which swing, or else the body."""
    if not legs:
        return person.position, person.radius
    pace = min(norm(person.velocity) / (2.0 * person.radius), 1.0)
    swing = _SWING * pace * math.sin(math.tau * person.walked / (_STRIDE * person.radius))
    offset = (2.0 * part - 1.0) * person.radius * direction(person.velocity) * complex(swing, _HIPS)
    return person.position + offset, _LEG * person.radius


@kernel
def _drop_patches(scanner: Scanner, stream: Stream, ranges: Records[float]) -> None:
    """Lost and kept stretches alternate, with exponential lengths: a two-state Markov process."""
    lost_length = max(scanner.dropout_width * scanner.beams / scanner.angle, 1.0)  # mean, in beams
    kept_length = lost_length * (1.0 - scanner.dropout) / scanner.dropout
    lost, end = uniform(stream, 0.0, 1.0) >= scanner.dropout, 0.0  # The first beam flips it.
    for i in range(len(ranges)):
        while end <= i:
            lost = not lost
            end -= (lost_length if lost else kept_length) * math.log1p(-uniform(stream, 0.0, 1.0))
        if lost:
            ranges[i] = math.inf
