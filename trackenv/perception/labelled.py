"""Ideal perception: measurements that come with their owner, as only a simulation can give them.

Nothing has to be associated, confirmed or identified. The filters, the memory of obstacles and the
search for a hidden target are those of full perception. A whole map makes that memory needless.
"""

from typing import NamedTuple

from trackenv.compiled import Records, kernel, scratch
from trackenv.geometry.world import World
from trackenv.models.pose import Pose
from trackenv.models.senses import MOST_BEAMS, Senses
from trackenv.perception.absence import search_on
from trackenv.perception.choice import choose
from trackenv.perception.hidden_people import clear_hidden, hidden_share, hide
from trackenv.perception.lifecycle import PATIENCE
from trackenv.perception.messages import Scan
from trackenv.perception.obstacles import replace_obstacles
from trackenv.perception.returns import NOBODY, Return, deskew
from trackenv.perception.scans import look_round, place_scan, remember_returns
from trackenv.perception.state import Perception, from_odometry
from trackenv.perception.tracks import (
    Tracks,
    advance_tracks,
    begin_track,
    correct,
    unseen_for,
)

TARGET = 0  # the target's label


class Labelled(NamedTuple):
    """Someone whom a sensor has measured, in the odometry's frame."""

    label: int
    time: float
    position: complex
    variance: float
    velocity: complex  # which only a new track takes


@kernel
def add_labelled(perception: Perception, seen: Labelled, by_camera: bool) -> None:
    tracks, position = perception.tracks, from_odometry(perception, Pose(seen.position, 0.0))[0]
    if seen.time > tracks.time:
        advance_tracks(tracks, seen.time)
    index = _track_of(tracks, seen.label)
    if index < 0:
        velocity = perception.turn * seen.velocity
        index = begin_track(tracks, position + (tracks.time - seen.time) * velocity, seen.variance)
        tracks.each[index].motion.velocity = velocity  # type: ignore[misc]
    track = tracks.each[index]
    correct(tracks, track, seen.time, position, seen.variance)
    track.label, track.hidden, track.strode = seen.label, False, tracks.time
    track.confirmed = track.walked = track.identified = True
    if by_camera:
        track.sighted = max(track.sighted, seen.time)
    else:
        track.scanned = max(track.scanned, seen.time)


@kernel
def add_labelled_scan(perception: Perception, scan: Scan, owners: Records[int]) -> None:
    """The returns of beams with no owner are obstacles. `add_labelled` has the people."""
    if scan.time > perception.tracks.time:
        advance_tracks(perception.tracks, scan.time)
    found = scratch(Return, MOST_BEAMS)
    returns, count = found[: deskew(scan, found)], 0
    if perception.remembers:
        _, weight = look_round(perception, scan, returns)
    else:
        _, weight = place_scan(perception, scan, returns)
    for i in range(len(returns)):
        if owners[returns[i].beam] == NOBODY:
            returns[count], count = returns[i], count + 1
    if perception.remembers:
        remember_returns(perception, scan.source, returns[:count], weight)
    else:
        replace_obstacles(perception.obstacles, perception.images[scan.source], returns[:count])


@kernel
def sees_all(senses: Senses) -> bool:
    """Whether each scan shows all that is round the robot, in the frame of the map."""
    scanner = senses.scanner
    return not (senses.patchy or scanner.matching) and scanner.dropout == scanner.period == 0.0


@kernel
def review_labelled(perception: Perception, known: World, time: float) -> None:
    tracks = perception.tracks
    if time > tracks.time:
        advance_tracks(tracks, time)
    for i in range(tracks.count):
        track = tracks.each[i]
        if track.alive and not track.hidden:
            track.hidden = unseen_for(tracks, track) > tracks.gap
            if track.label == TARGET:  # Nobody else who hides could be taken for them.
                track.target = 1.0
                clear_hidden(perception.hidden, tracks.time)
                if track.hidden:
                    hide(perception.hidden, tracks, track, 1.0)
        track.alive = bool(track.alive) and unseen_for(tracks, track) < max(PATIENCE, tracks.gap)
    if hidden_share(perception.hidden) > 0.0:
        search_on(perception, known)
    choose(tracks, perception.hidden)


@kernel
def _track_of(tracks: Tracks, label: int) -> int:
    for i in range(tracks.count):
        if tracks.each[i].alive and tracks.each[i].label == label:
            return i
    return -1
