"""Taking in a scan: deskew it, match it, give its segments to tracks, and remember the rest."""

import math

from trackenv.bodies.footprint import is_round, stand_in
from trackenv.compiled import Records, kernel, load, scratch
from trackenv.geometry.plane import angle_of, direction, norm, rough_unit, sector_of, unit
from trackenv.geometry.world import World
from trackenv.models.pose import Pose
from trackenv.models.robot import RobotLimits
from trackenv.models.senses import MOST_BEAMS
from trackenv.perception.association import follow_tracks
from trackenv.perception.evidence import is_reported, may_be_walking
from trackenv.perception.floor import count_hit, count_passes, presume_seen
from trackenv.perception.locating import locate, map_returns
from trackenv.perception.messages import Scan
from trackenv.perception.obstacles import Hit, add_hit, count_passes_through, expect_hits
from trackenv.perception.range_image import (
    BEARINGS,
    RangeImage,
    add_beam,
    begin_image,
    finish_image,
)
from trackenv.perception.returns import (
    FLOOR,
    NOBODY,
    Return,
    deskew,
    find_walls,
    half_turn,
    is_full_circle,
)
from trackenv.perception.segments import MOST_SEGMENTS, Segment, find_segments
from trackenv.perception.state import Perception, keeps_returns
from trackenv.perception.tracks import LONG_AGO

USUAL_PERIOD = 0.1  # [s] A faster scanner's scans each count for less.

_MISSED_SCANS = 2.5  # periods without a return, after which a track is out of sight
WALL = 3.0  # radii for which nobody is flat
_BODY, _STRAY_RANGE = 1.4, 8.0  # radii from a track's centre that it covers, and from the scanner


@kernel
def take_scan(perception: Perception, known: World, scan: Scan) -> None:
    senses, image, found = (
        perception.senses,
        perception.images[scan.source],
        scratch(Return, MOST_BEAMS),
    )
    returns, radius = found[: deskew(scan, found)], senses.person_radius
    elapsed, weight = look_round(perception, scan, returns)
    if radius > 0.0:
        segments = scratch(Segment, MOST_SEGMENTS)
        count = find_segments(
            scan,
            image,
            perception.floor,
            perception.obstacles,
            returns,
            radius,
            senses.scanner.legs,
            segments,
        )
        follow_tracks(perception, known, image, segments[:count], elapsed)
        for j in range(count):
            for i in range(segments[j].start, segments[j].stop):
                returns[i].owner = segments[j].owner
    remember_returns(perception, scan.source, returns, weight)


@kernel
def look_round(perception: Perception, scan: Scan, returns: Records[Return]) -> tuple[float, float]:
    """As `place_scan`, and clear what it sees through."""
    senses, image, cell = perception.senses, perception.images[scan.source], perception.senses.cell
    straight = WALL * (senses.person_radius or 5.0 * cell)
    find_walls(returns, straight, 2.0 * senses.scanner.error + 0.15 * cell)
    elapsed, weight = place_scan(perception, scan, returns)
    expect_hits(perception.obstacles, image, returns)
    margin = 2.0 * senses.scanner.error + 0.2 * cell
    # Sparse beams miss a corner or a leg more often, so their passes say less.
    density = min(math.tau / BEARINGS / scan.spacing, 1.0)
    count_passes_through(perception.obstacles, image, scan.source, margin, weight * density)
    return elapsed, weight


@kernel
def place_scan(perception: Perception, scan: Scan, returns: Records[Return]) -> tuple[float, float]:
    """Make it the scanner's image. Gives the gap in time, and its weight."""
    image = perception.images[scan.source]
    elapsed = (
        min(scan.time - image.time, 2.0 * USUAL_PERIOD) if image.time > LONG_AGO else USUAL_PERIOD
    )
    _write_image(image, scan, locate(perception, scan, returns), returns)
    blind = scan.min_range + abs(scan.origin) - 2.0 * perception.senses.cell
    image.all_round = is_full_circle(scan) and blind <= perception.model.robot.radius
    perception.tracks.gap = max(perception.least_gap, _MISSED_SCANS * elapsed)
    perception.sources = max(perception.sources, scan.source + 1)
    return elapsed, min(elapsed / USUAL_PERIOD, 1.0)


@kernel
def _write_image(image: RangeImage, scan: Scan, scanner: Pose, returns: Records[Return]) -> None:
    image.time, image.eye, image.facing = scan.time, scanner.position, unit(scanner.heading)
    image.origin, image.spacing, image.lateness = scan.origin, scan.spacing, scan.lateness
    image.min_range, image.max_range = scan.min_range, scan.max_range
    begin_image(image)
    distances, bearings = scratch(float, MOST_BEAMS), scratch(int, MOST_BEAMS)
    for i in range(len(returns)):  # In a loop of its own, which vectorises.
        distances[i] = min(norm(returns[i].point), scan.max_range - 1e-4)
        bearings[i] = sector_of(returns[i].point, BEARINGS)
    for i in range(len(returns)):
        add_beam(image, bearings[i], distances[i])
    swept = half_turn(scan)
    for i in range(len(scan.ranges)):
        if scan.ranges[i] >= scan.max_range:
            skew = rough_unit(swept * scan.phases[i]) if len(scan.phases) else 1.0 + 0j
            add_beam(image, sector_of(scan.directions[i] * skew, BEARINGS), scan.max_range)
    finish_image(image)


@kernel
def _presume_start(perception: Perception, image: RangeImage) -> None:
    """No turn shows the blind zone, and a narrow view misses the floor just before the flanks."""
    floor, limits = perception.floor, load(RobotLimits, perception.model.robot)
    blind = image.min_range + abs(image.origin) + 1.5 * floor.cell if image.min_range else 0.0
    pose = Pose(image.eye - image.facing * image.origin, angle_of(image.facing))
    flanks = limits.radius + 4.5 * floor.cell
    presume_seen(floor, pose.position, image.facing, max(limits.radius, blind), flanks)
    for k in range(0 if is_round(limits) else 8):  # A footprint hides the floor under it.
        part = stand_in(limits, pose, pose.position + limits.reach * unit(k * math.tau / 8))
        presume_seen(floor, part, image.facing, limits.radius + floor.cell, 0.0)


@kernel
def remember_returns(
    perception: Perception, source: int, returns: Records[Return], weight: float
) -> None:
    """Each return ends up among the obstacles, or else in a track that agents are told of."""
    tracks, image = perception.tracks, perception.images[source]
    due = image.time - perception.counted[source] > 0.7 * USUAL_PERIOD
    if due:
        count_passes(perception.floor, image)
        if perception.counted[source] == LONG_AGO:
            _presume_start(perception, image)
        perception.counted[source] = image.time
    # Such a scanner shows what was hidden again, before the robot can get there.
    sees_all = perception.sources == 1 and bool(image.all_round) and not perception.senses.patchy
    perception.stray, least = complex(math.inf), _STRAY_RANGE * tracks.radius
    still = 0
    for i in range(len(returns)):
        each = returns[i]
        if each.owner == FLOOR:
            continue
        point, track = image.eye + image.facing * each.point, tracks.each[max(each.owner, 0)]
        walking = each.owner != NOBODY and may_be_walking(tracks, track)
        if due and not walking:
            count_hit(perception.floor, point)
        person = each.owner != NOBODY and track.walked and track.confirmed
        if keeps_returns(perception, track) or not (person or (walking and is_reported(track))):
            add_hit(
                perception.obstacles, image, source, Hit(point, each.normal != 0j, sees_all), weight
            )
        elif (
            norm(each.point) < least and norm(point - track.motion.position) > _BODY * tracks.radius
        ):
            perception.stray, least = (
                point + tracks.radius * direction(point - image.eye),
                norm(each.point),
            )
        # What has shown no motion yet is mapped, or bad odometry would make walkers of it all.
        if not (walking and (track.motion_evidence > 0.0 or track.confirmed)):
            returns[still], still = each, still + 1
    if perception.senses.scanner.matching:
        map_returns(perception, image, returns[:still])
