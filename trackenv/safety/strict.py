"""`safety="strict"`: all places where someone may be, from which the robot must stop out of reach.

Whatever the scan shows may be a person, unless it is straight for longer than anyone is. Whoever it
does not show must first cross the edge of a shadow. docs/method.md has the assumptions.
"""

from trackenv.compiled import Records, kernel, load, scratch, store
from trackenv.geometry.plane import norm, squared_gap, unit
from trackenv.models.pose import Pose
from trackenv.models.robot import Velocity
from trackenv.observation.perceived import PEOPLE, Person
from trackenv.observation.row import ObservationRow
from trackenv.perception.range_image import BEARINGS, DEGREES
from trackenv.perception.returns import Return, find_walls
from trackenv.perception.scans import WALL
from trackenv.safety.margins import ShieldSettings, margin_at
from trackenv.safety.stopping import stop_of
from trackenv.safety.surroundings import Zone

MOST_THREATS = BEARINGS + PEOPLE

_FLAT = 0.16  # in a person's radii: the tolerance of a straight run


@kernel
def gather_threats(
    settings: ShieldSettings, row: ObservationRow, now: Pose, reach: float, out: Records[Zone]
) -> int:
    """Those within `reach`. A zone's room is what the robot needs at the observation's time."""
    scan, coverage, radius = row.perceived.scan, settings.coverage, settings.person_radius
    outline, facing = scratch(Return, BEARINGS), unit(now.heading)
    for i in range(BEARINGS):
        outline[i].point, outline[i].normal = min(scan[i], coverage.sight) * DEGREES[i], 0j
    find_walls(outline, WALL * radius, _FLAT * radius)
    # Since a late scan, the robot has moved and turned, and people have walked.
    room = margin_at(settings, 0.0) + coverage.overhang
    room += coverage.lag * (settings.pace + settings.limits.max_speed)
    turned, count = coverage.lag * settings.limits.max_turn_rate, 0
    for i in range(BEARINGS):
        first, second = outline[i], outline[(i + 1) % BEARINGS]
        # The limit of its sight may look straight, but it holds nobody back.
        walled = first.normal != 0j and second.normal != 0j and scan[i] < coverage.sight
        distance = squared_gap(first.point, second.point, 0j) ** 0.5
        if distance < reach + room and not (walled and norm(first.point - second.point) < radius):
            ends = now.position + facing * first.point, now.position + facing * second.point
            store(out[count], Zone(ends[0], ends[1], room + turned * distance, 1.0, 0.0))
            count += 1
    for i in range(PEOPLE):  # The scan may have missed them, or they are in its blind zone.
        person = load(Person, row.perceived.people[i])
        if person.present:
            body = margin_at(settings, 0.0) + radius + min(2.0 * person.position_error, radius)
            store(out[count], Zone(person.position, person.position, body, 1.0, 0.0))
            count += 1
    return count


@kernel
def following_distance(settings: ShieldSettings, speed: float) -> float:
    """The least [m] between centres at which the robot may drive behind someone."""
    limits, lag = settings.limits, settings.coverage.lag
    stop = stop_of(limits, Velocity(speed, 0.0, 0.0), settings.dt + lag)
    bodies = margin_at(settings, 0.0) + 1.2 * settings.person_radius + settings.coverage.overhang
    bodies += limits.reach - limits.radius
    return bodies + stop.way.real + settings.pace * (stop.lead + stop.duration)
