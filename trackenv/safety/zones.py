"""What the robot keeps out of besides obstacles: unseen floor, and people who may be standing."""

import math

from trackenv.bodies.footprint import swept_room
from trackenv.compiled import Records, kernel, load, store
from trackenv.geometry.plane import dot, norm, unit
from trackenv.geometry.rays import DIRECTIONS, RAYS
from trackenv.models.pose import Pose
from trackenv.observation.perceived import PEOPLE, UNCONFIRMED, Person
from trackenv.observation.row import ObservationRow
from trackenv.safety.margins import ShieldSettings, margin_at
from trackenv.safety.surroundings import Edge, Zone

STANDING = 0.2  # [m/s] below which someone may be standing
_LEAST_GAP, _MOST_GAP = 0.3, 0.6  # in a person's radii
_UNSEEN = 0.3  # the weight of floor that is only unknown
_ABEAM = 0.4  # the cosine of a bearing
_LEGS = 1.6  # radii that a pair of legs can span


@kernel
def gather_zones(
    settings: ShieldSettings,
    row: ObservationRow,
    now: Pose,
    here: Pose,
    edges: Records[Edge],
    reach: float,
    with_people: bool,
    out: Records[Zone],
) -> int:
    """Those within `reach`. A robot that is inside one may move, as long as it gets no nearer."""
    count, facing, radius = 0, unit(now.heading), settings.person_radius
    for ray in range(RAYS):
        along, seen = facing * DIRECTIONS[ray], row.perceived.seen[ray]
        start, room = now.position + seen * along, _room_to_unseen(settings, row, ray)
        count = _add(
            settings,
            out,
            count,
            Zone(start, start + reach * along, room, _UNSEEN, -math.inf),
            here,
            reach,
        )
    for i in range(PEOPLE if radius > 0.0 and with_people else 0):
        person = load(Person, row.perceived.people[i])
        doubt = person.velocity_error if settings.coverage.slack > 0.0 else 0.0
        if person.present > UNCONFIRMED and norm(person.velocity) < STANDING + doubt:
            gap = min(max(2.0 * person.position_error, _LEAST_GAP * radius), _MOST_GAP * radius)
            gap = math.hypot(gap, settings.sigmas * settings.coverage.error_behind)
            body = radius if norm(person.velocity) < 0.5 * STANDING else -math.inf
            # Their velocity may be all error, and have carried the track off since it was seen.
            stood = person.position - (settings.coverage.lag + settings.dt) * person.velocity
            count = _add(
                settings,
                out,
                count,
                Zone(stood, person.position, settings.limits.radius + radius + gap, 1.0, body),
                here,
                reach,
            )
    for i in range(len(edges) if settings.coverage.overhang > 0.0 and with_people else 0):
        start, end = load(Edge, edges[i])
        if norm(end - start) <= settings.joining and may_be_a_leg(settings, row, start):
            room = margin_at(settings, 0.0) + settings.coverage.overhang
            count = _add(
                settings,
                out,
                count,
                Zone(start, end, room, 1.0, settings.coverage.overhang),
                here,
                reach,
            )
    return count


@kernel
def side_to_look(settings: ShieldSettings, row: ObservationRow) -> float:
    """1 for left or −1 for right, if floor that the scanner could turn to bars the way. Else 0."""
    coverage = settings.coverage
    if coverage.blind_angle <= 0.5 * math.pi:
        return 0.0
    for k in range(2, 2 * int(math.acos(_ABEAM) * RAYS / math.tau) + 2):
        ray, side = (k // 2, 1.0) if k % 2 else (RAYS - k // 2, -1.0)
        seen, room = row.perceived.seen[ray], _room_to_unseen(settings, row, ray)
        hidden = (k // 2 + 0.5) * math.tau / RAYS > math.pi - coverage.blind_angle
        bars = norm(seen * DIRECTIONS[ray] - coverage.slack) < room
        if (
            hidden
            and bars
            and coverage.blind_range < seen < row.observed.rays[ray] - coverage.slack
        ):
            return side
    return 0.0


@kernel
def usable_reverse_speed(settings: ShieldSettings, row: ObservationRow) -> float:
    """The robot's own, or 0 if unseen floor bars the way back."""
    if settings.coverage.recall < settings.coverage.slack:
        return 0.0
    for ray in range(RAYS // 4 + 2, 3 * RAYS // 4 - 1):
        end = row.perceived.seen[ray] * DIRECTIONS[ray]
        if norm(end + settings.coverage.slack) < _room_to_unseen(settings, row, ray):
            return 0.0
    return settings.limits.max_reverse_speed


@kernel
def _room_to_unseen(settings: ShieldSettings, row: ObservationRow, ray: int) -> float:
    """Where a ray ends at an obstacle, the edge of what was seen is exact."""
    exact = row.observed.rays[ray] < row.perceived.seen[ray]
    coverage = settings.coverage
    # Where a scanner has never looked, legs may stand whose body reaches over floor that it has.
    beyond = max(coverage.slack, coverage.overhang * (coverage.blind_angle > 0.5 * math.pi))
    room = settings.limits.radius + (0.0 if exact else beyond)
    if 0.0 < DIRECTIONS[ray].real < _ABEAM:  # Driving straight on comes hardly any nearer.
        return min(room, (row.perceived.seen[ray] - 0.1 * room) * abs(DIRECTIONS[ray].imag))
    return room


@kernel
def _add(
    settings: ShieldSettings, out: Records[Zone], count: int, zone: Zone, here: Pose, reach: float
) -> int:
    gap = swept_room(settings.limits, here, here, zone.start, zone.end, reach + zone.room)
    if gap >= reach + zone.room or count == len(out):
        return count
    store(
        out[count], Zone(zone.start, zone.end, min(zone.room, gap - 1e-9), zone.weight, zone.body)
    )
    return count + 1


@kernel
def may_be_a_leg(settings: ShieldSettings, row: ObservationRow, point: complex) -> bool:
    """Unless it is part of a run of points that is longer than a pair of legs.

    Where the scanner sees all, what is thinner than a leg is furniture.
    """
    radius, wide = settings.person_radius, settings.coverage.slack > 0.0
    span = _LEGS * radius + 1.5 * settings.coverage.slack  # A patchy scanner smears them.
    points = row.perceived.obstacles[: int(row.perceived.obstacle_count)]
    for i in range(len(points)):
        distance = norm(points[i] - point)
        wide |= 0.4 * radius < distance < 1.1 * radius
        if span < distance < 1.5 * span:
            third = (points[i] - point) / 3.0
            gap = max(_gap_to(points, point + third), _gap_to(points, point + 2.0 * third))
            if gap < 0.3 * radius:
                return False
    return wide


@kernel
def _gap_to(points: Records[complex], place: complex) -> float:
    least = math.inf
    for i in range(len(points)):
        least = min(least, dot(points[i] - place, points[i] - place))
    return math.sqrt(least)
