"""A spinning scanner's sweep: each beam meets the world as it is when that beam leaves."""

import math

from trackenv.compiled import Records, entry, kernel, load, scratch
from trackenv.geometry.beams import Fan, spread_beams
from trackenv.geometry.moving_beams import sweep_disc, sweep_world
from trackenv.geometry.plane import unit, wrap
from trackenv.models.senses import MOST_BEAMS, Scanner
from trackenv.perception.returns import NOBODY
from trackenv.simulation.context import StepContext, discs_of, solid_world
from trackenv.simulation.motion.interface import TruePerson
from trackenv.simulation.sensors.equipment import kept_step, people_at, poses_at
from trackenv.simulation.sensors.scanner import TimedBeams, body_part, first_bearing


@entry
def cast_sweep(context: StepContext, beams: TimedBeams) -> bool:
    """Within one step all motion is linear, so the beams of each step are cast together."""
    tick, start = beams.duration / (len(beams.ranges) - 1), 0
    while start < len(beams.ranges):
        time = beams.start + start * tick
        count = max(math.ceil((math.floor(time) + 1.0 - time) / tick), 1)
        stop = min(start + count, len(beams.ranges))
        _cast_within_a_step(context, beams, start, stop)
        start = stop
    return True


@kernel
def _cast_within_a_step(context: StepContext, beams: TimedBeams, start: int, stop: int) -> None:
    scanner = load(Scanner, context.episode.rules.senses.scanner)
    tick, spacing = beams.duration / (scanner.beams - 1), scanner.angle / scanner.beams
    time, reach = beams.start + start * tick, scanner.max_range
    step, count = math.floor(time), stop - start
    first, last = poses_at(context, time).true, poses_at(context, time + count * tick - tick).true
    origin = first.position + unit(first.heading) * scanner.origin
    gaps = max(count - 1, 1)
    move = (last.position + unit(last.heading) * scanner.origin - origin) / gaps  # for each beam
    facing = unit(first.heading + first_bearing(scanner) + start * spacing)
    spacing += wrap(last.heading - first.heading) / gaps
    directions = scratch(complex, MOST_BEAMS)[:count]
    spread_beams(0.0, spacing, directions)
    fan = Fan(origin, facing, 0.0, spacing, directions, beams.ranges[start:stop])

    sweep_world(fan, move, solid_world(context), reach)
    discs = discs_of(context)
    for i in range(len(discs)):
        if discs[i].radius > 0.0:
            sweep_disc(fan, move, discs[i].centre, discs[i].radius, reach)
    owners, unowned = beams.owners[start:stop], scratch(float, MOST_BEAMS)
    _note_owner(fan.ranges, unowned, owners, NOBODY)
    earlier = people_at(context, kept_step(context, step))
    later = people_at(context, kept_step(context, step + 1))
    for i in range(len(later)):
        before, after = load(TruePerson, earlier[i]), load(TruePerson, later[i])
        if min(before.radius, after.radius) == 0.0:
            continue
        for part in range(1 + scanner.legs):
            centre, radius = body_part(before, scanner.legs > 0, part)
            stride = body_part(after, scanner.legs > 0, part)[0] - centre
            sweep_disc(fan, move - tick * stride, centre + (time - step) * stride, radius, reach)
        _note_owner(fan.ranges, unowned, owners, i)


@kernel
def _note_owner(
    ranges: Records[float], before: Records[float], owners: Records[int], person: int
) -> None:
    """The beams that have got shorter than `before` end on this person. `NOBODY` takes them all."""
    for i in range(len(owners)):
        owners[i] = person if person == NOBODY or ranges[i] < before[i] else owners[i]
        before[i] = ranges[i]
