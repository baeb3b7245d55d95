"""Taking in a scan: which returns are people, and which are obstacles.

No shape is assumed beyond a width, so a person may show as a disc or as two legs. What tells them
from furniture is that they stand where the floor was seen to be free, or that the camera sees them.
"""

import math
from typing import NamedTuple

from trackenv.compiled import Record, Records, kernel, scratch, store
from trackenv.geometry.plane import clamp, dot, norm, sector_of, unit
from trackenv.geometry.world import World, is_clear
from trackenv.models.senses import MOST_BEAMS
from trackenv.perception.grid import (
    OCCUPIED,
    SETTLED,
    clear_along,
    erase,
    mark,
    scroll,
    surest_near,
    was_open,
)
from trackenv.perception.messages import Scan
from trackenv.perception.state import BEARINGS, Perception, sees_as_far_as
from trackenv.perception.tracks import MOST_TRACKS, Track, begin_track, correct, position_at

# Lengths are in a person's radii.
_REACH = 1.8  # from a person's centre to any return of theirs, prediction error included
_GAP = 0.5  # between returns of one surface
_WIDEST, _WIDEST_GROUP = 2.5, 8.0
_ERROR = 0.2  # σ of a centre that was seen whole
_NOBODY = -1
_THING_TIME, _SIGHTED_TIME = 1.0, 1.5  # [s]


class Return(Record):
    point: complex
    centre: complex  # of the person, if the return is one's
    compact: bool  # its surface is no wider than a person
    solid: bool  # an obstacle is known there
    intruding: bool  # it lies where the floor was free
    doubtful: bool  # it may be a person's, though no track may claim it
    owner: int  # a track


class Blob(NamedTuple):
    """The returns of one person."""

    centre: complex
    size: int


@kernel
def take_scan(perception: Perception, known: World, scan: Scan) -> None:
    grid, scanner = perception.grid, perception.senses.scanner
    scroll(grid, scan.pose.position)
    _keep_ranges(perception, scan)
    found = scratch(Return, MOST_BEAMS)
    returns = found[: _locate(perception, scan, found)]
    if perception.senses.person_radius > 0.0:
        _describe(perception, known, scan, returns)
        _follow_tracks(perception, scan, returns)
        _find_others(perception, scan, returns)
    clear_along(grid, scan, scanner.max_range, scanner.error)
    for i in range(len(returns)):
        owner = returns[i].owner
        if (
            not returns[i].doubtful
            if owner == _NOBODY
            else _is_a_thing(perception.tracks.each[owner], scan.time)
        ):
            mark(grid, returns[i].point, not returns[i].intruding)


@kernel
def _keep_ranges(perception: Perception, scan: Scan) -> None:
    """The nearest return in each degree. Sparse beams each stand for the degrees round them."""
    ranges, scanner = perception.ranges, perception.senses.scanner
    store(perception.scan_pose, scan.pose)
    for i in range(BEARINGS):
        ranges[i] = math.inf
    beside = int(0.5 * scan.spacing * BEARINGS / math.tau + 0.49)
    for i in range(len(scan.ranges)):
        if not math.isnan(scan.ranges[i]):
            middle = sector_of(scan.directions[i], BEARINGS)
            for k in range(middle - beside, middle + beside + 1):
                ranges[k % BEARINGS] = min(ranges[k % BEARINGS], scan.ranges[i], scanner.max_range)
    for i in range(BEARINGS):
        ranges[i] = 0.0 if math.isinf(ranges[i]) else ranges[i]


@kernel
def _locate(perception: Perception, scan: Scan, out: Records[Return]) -> int:
    facing, count = unit(scan.pose.heading), 0
    for i in range(len(scan.ranges)):
        if scan.ranges[i] < math.inf:
            out[count].point = scan.pose.position + scan.ranges[i] * facing * scan.directions[i]
            out[count].owner, out[count].doubtful, count = _NOBODY, False, count + 1
    return count


@kernel
def _describe(perception: Perception, known: World, scan: Scan, returns: Records[Return]) -> None:
    """Split the returns into surfaces, and judge each return by its surface and by the grid."""
    radius, eye = perception.senses.person_radius, scan.pose.position
    spacing, start = scan.spacing, 0
    for stop in range(1, len(returns) + 1):
        last = returns[stop - 1].point
        step = norm(last - eye) * spacing  # between beams, at that range
        if stop < len(returns) and norm(returns[stop].point - last) < _GAP * radius + 1.5 * step:
            continue
        width = norm(last - returns[start].point)
        # The returns of a disc lie π/4 of its radius before its centre, on average.
        depth = 0.25 * math.pi * min(0.5 * (width + step), radius)
        for i in range(start, stop):
            each = returns[i]
            outward = (each.point - eye) * (1.0 / max(norm(each.point - eye), 1e-9))
            each.centre, each.compact = each.point + depth * outward, width < _WIDEST * radius
            state = surest_near(perception.grid, each.point)
            each.intruding = state < SETTLED and was_open(perception.grid, each.point, 0.8 * radius)
            each.solid = state >= OCCUPIED and not each.intruding
            each.compact = each.compact or (each.intruding and width < _WIDEST_GROUP * radius)
            mapped = (each.compact or each.intruding) and not is_clear(
                known, each.point, each.point, 0.3 * radius
            )
            if mapped:
                each.compact, each.solid, each.intruding = False, True, False
        start = stop


@kernel
def _follow_tracks(perception: Perception, scan: Scan, returns: Records[Return]) -> None:
    """Each return goes to the nearest track that is known well enough to claim it."""
    tracks, radius = perception.tracks, perception.senses.person_radius
    expected, greedy = scratch(complex, MOST_TRACKS), scratch(int, MOST_TRACKS)
    for k in range(tracks.count):
        track = tracks.each[k]
        position, variance = position_at(tracks, track, scan.time)
        expected[k] = position if track.alive and variance < radius**2 else complex(math.inf)
        greedy[k] = _stands_as_an_obstacle(track, scan.time)
    for i in range(len(returns)):
        each, least = returns[i], (_REACH * radius) ** 2
        for k in range(tracks.count):
            squared = dot(each.point - expected[k], each.point - expected[k])
            if squared >= least:
                continue
            sighted = scan.time - tracks.each[k].sighted < _SIGHTED_TIME
            if each.intruding or (each.compact and sighted and (greedy[k] or not each.solid)):
                each.owner, least = k, squared
            # Else a wall would grow over whoever brushes past it.
            if sighted or tracks.each[k].roamed:
                each.doubtful = each.doubtful or each.solid or squared < (1.2 * radius) ** 2
    for k in range(tracks.count):
        if math.isinf(expected[k].real):
            continue
        blob = _blob_of(returns, k)
        if blob.size:
            _measure(perception, tracks.each[k], scan, blob)
            if greedy[k] and tracks.each[k].confirmed:
                erase(perception.grid, blob.centre, 1.4 * radius)
        elif _is_exposed(perception, scan, expected[k]):
            tracks.each[k].misses += 1


@kernel
def _find_others(perception: Perception, scan: Scan, returns: Records[Return]) -> None:
    """Give each leftover that may be a person to a track that lost them, or to a new one."""
    tracks, radius = perception.tracks, perception.senses.person_radius
    for i in range(len(returns)):
        seed = returns[i]
        if seed.owner != _NOBODY or seed.solid or not seed.compact:
            continue
        intruding = 0
        for j in range(i, len(returns)):
            each = returns[j]
            near = norm(each.point - seed.point) < _WIDEST * radius
            if near and each.owner == _NOBODY and each.compact and not each.solid:
                each.owner, intruding = MOST_TRACKS, intruding + each.intruding
        blob = _blob_of(returns, MOST_TRACKS)
        moved = blob.size > 1 and 2 * intruding > blob.size
        owner = _lost_track(perception, scan.time, blob.centre) if moved else _NOBODY
        if owner != _NOBODY:
            _measure(perception, tracks.each[owner], scan, blob)
        elif moved:
            owner = begin_track(tracks, blob.centre, (2.0 * _ERROR * radius) ** 2)
            if owner != _NOBODY:
                tracks.each[owner].scanned = scan.time
        for j in range(i, len(returns)):
            if returns[j].owner == MOST_TRACKS:
                returns[j].owner, returns[j].compact = owner, False


@kernel
def _is_a_thing(track: Track, time: float) -> bool:
    """Whether it only appeared, as a closing door does, and the camera sees nobody there."""
    return not track.roamed and time - max(track.born, track.sighted) > _THING_TIME


@kernel
def _stands_as_an_obstacle(track: Track, time: float) -> bool:
    """Whether only the camera finds it, as with someone who has stood still from the start."""
    return time - track.sighted < 0.6 and time - track.scanned > 0.3


@kernel
def _is_exposed(perception: Perception, scan: Scan, position: complex) -> bool:
    """Whether the scanner could not have missed a person there."""
    senses = perception.senses
    distance = norm(position - scan.pose.position)
    step = distance * scan.spacing
    fine = step < 0.4 * senses.target_radius and distance > 2.0 * senses.person_radius
    return fine and sees_as_far_as(perception, position, -senses.person_radius)


@kernel
def _blob_of(returns: Records[Return], owner: int) -> Blob:
    total, size = 0j, 0
    for i in range(len(returns)):
        if returns[i].owner == owner:
            total, size = total + returns[i].centre, size + 1
    return Blob(total / max(size, 1), size)


@kernel
def _measure(perception: Perception, track: Track, scan: Scan, blob: Blob) -> None:
    """A person who shows only in part, or as legs that swing, gives a rougher centre."""
    radius = perception.senses.person_radius
    step = norm(blob.centre - scan.pose.position) * scan.spacing
    shown = clamp(blob.size * step / (2.0 * radius), 0.0, 1.0)
    error = radius * (_ERROR + 0.5 * (1.0 - shown))
    correct(perception.tracks, track, scan.time, blob.centre, error**2)
    track.scanned = max(track.scanned, scan.time)
    track.roamed = track.roamed or norm(blob.centre - track.first_position) > 1.8 * radius


@kernel
def _lost_track(perception: Perception, time: float, centre: complex) -> int:
    tracks, radius = perception.tracks, perception.senses.person_radius
    best, least = _NOBODY, 6.0
    for k in range(tracks.count):
        track = tracks.each[k]
        if track.alive and track.scanned < time:
            position, variance = position_at(tracks, track, time)
            surprise = dot(centre - position, centre - position) / (variance + 0.5 * radius**2)
            if surprise < least and variance < (2.0 * radius) ** 2:
                best, least = k, surprise
    return best
