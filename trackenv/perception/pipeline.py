"""Perception's inputs. The env and `LiveTracker` call the same ones, with the odometry's poses."""

import math

import numpy as np

from trackenv.compiled import kernel, load, store
from trackenv.geometry.plane import norm, unit
from trackenv.geometry.world import World
from trackenv.models.pose import Pose
from trackenv.models.sensor import Sensor, sensor_pose
from trackenv.perception.absence import search_on
from trackenv.perception.choice import choose
from trackenv.perception.detections import take_frame
from trackenv.perception.evidence import fade
from trackenv.perception.floor import clear_floor
from trackenv.perception.hidden_people import STRAY, clear_hidden
from trackenv.perception.hypotheses import MOST_HIDDEN
from trackenv.perception.identity import age_identities
from trackenv.perception.lifecycle import review_tracks
from trackenv.perception.locating import begin_locating
from trackenv.perception.messages import MOST_SOURCES, CameraFrame, Scan
from trackenv.perception.obstacles import clear_obstacles, erase
from trackenv.perception.scans import take_scan
from trackenv.perception.state import Perception, from_odometry
from trackenv.perception.tracks import (
    COASTING,
    LONG_AGO,
    MotionEstimate,
    advance_tracks,
    begin_track,
)

_REPORTED = 2.0  # log-odds from the camera, with which a track can be chosen to follow


@kernel
def begin_perception(perception: Perception, time: float) -> None:
    """Forget everything. `model` and `senses` must have been set."""
    tracks, senses, hidden, dt = (
        perception.tracks,
        perception.senses,
        perception.hidden,
        perception.model.dt,
    )
    clear_floor(perception.floor, 2.0 * senses.cell)
    clear_obstacles(perception.obstacles, senses.cell)
    begin_locating(perception)
    for k in range(MOST_SOURCES):
        perception.images[k].time = perception.counted[k] = LONG_AGO
    perception.shift, perception.turn, perception.stray = 0j, 1.0 + 0j, complex(math.inf)
    perception.covered, perception.remembers = LONG_AGO, True
    perception.sources, perception.detection_count, perception.target_detection = 0, 0, -1
    store(perception.camera_pose, Pose(0j, 0.0))
    store(perception.camera_mount, Pose(0j, 0.0))
    tracks.time, tracks.count, tracks.crowding, tracks.scored = time, 0, 0.0, LONG_AGO
    tracks.watched = tracks.clutter = 0.0
    tracks.top_speed, tracks.radius = perception.model.target_speed, senses.person_radius
    store(tracks.missing.motion, MotionEstimate(0j, 0j, 1.0, 0.0, 1.0))
    late = senses.camera_delay + senses.camera_jitter + 2.0 * dt
    scanned = senses.scanner.beams > 0 and senses.target_radius > 0.0
    tracks.gap = max(COASTING, 1.5 * dt + senses.scanner.delay if scanned else late)
    perception.least_gap = tracks.gap
    hidden.stream.state = np.uint64(0)
    clear_hidden(hidden, time)
    follow_nobody(perception)


@kernel
def follow_nobody(perception: Perception) -> None:
    tracks = perception.tracks
    for i in range(tracks.count):
        tracks.each[i].target, tracks.each[i].likeness = 0.0, 0.0
    for j in range(MOST_HIDDEN):
        perception.hidden.each[j].target = 0.0
    tracks.missing.target, tracks.chosen, tracks.sure = 0.0, -1, False
    tracks.missing.scanned, tracks.missing.sighted = LONG_AGO, LONG_AGO


@kernel
def follow_at(perception: Perception, position: complex, variance: float) -> None:
    """The target is the person there. If nobody has been seen there yet, a track waits for them."""
    tracks, index = perception.tracks, -1
    position = from_odometry(perception, Pose(position, 0.0)).position
    least = 2.0 * tracks.radius + 2.0 * variance**0.5
    for i in range(tracks.count):
        track = tracks.each[i]
        distance = norm(track.motion.position - position) + tracks.radius * (not track.confirmed)
        if track.alive and distance < least:
            index, least = i, distance
    _follow(perception, index if index >= 0 else begin_track(tracks, position, variance))


@kernel
def follow_nearest(perception: Perception, robot: Pose) -> bool:
    """The target is the nearest whom the camera has seen ahead of it: a confirmed one, if any.

    It waits for someone nearer who is about to be confirmed.
    """
    tracks, index, least, settled = perception.tracks, -1, math.inf, False
    position, heading = from_odometry(
        perception, sensor_pose(load(Sensor, perception.model.sensor), robot, 0.0)
    )
    for i in range(tracks.count):
        track = tracks.each[i]
        offset = (track.motion.position - position) * unit(-heading)
        doubted = not track.confirmed and tracks.time - track.first_sighted > 1.0
        reported = track.confirmed or track.camera_evidence > _REPORTED * doubted
        distance = norm(offset) + perception.model.sensor.max_range * doubted
        if (
            track.alive
            and reported
            and tracks.time - track.sighted < 1.0
            and offset.real > 0.0
            and distance < least
        ):
            index, least, settled = i, distance, bool(track.confirmed) or doubted
    if settled:
        _follow(perception, index)
    return settled


@kernel
def _follow(perception: Perception, index: int) -> None:
    tracks, track = perception.tracks, perception.tracks.each[index]
    follow_nobody(perception)
    track.confirmed = track.walked = track.identified = True
    track.target, track.there, track.hidden = 1.0, perception.hidden.each[STRAY].there, False
    track.sighted, tracks.chosen = tracks.time, index
    track.scanned = min(track.scanned, tracks.time - 1.0)  # It may lie where beams keep ending.
    erase(perception.obstacles, track.motion.position, 1.1 * tracks.radius)
    choose(tracks, perception.hidden)


@kernel
def add_scan(perception: Perception, known: World, scan: Scan) -> None:
    pass_time(perception, scan.time)
    take_scan(perception, known, scan)
    _review(perception, known)


@kernel
def add_frame(perception: Perception, known: World, frame: CameraFrame) -> None:
    pass_time(perception, frame.time)
    take_frame(
        perception,
        known,
        CameraFrame(
            frame.time, from_odometry(perception, frame.pose), frame.detections, frame.mount
        ),
    )
    _review(perception, known)


@kernel
def pass_time(perception: Perception, time: float) -> None:
    tracks = perception.tracks
    if time > tracks.time:
        dt = min(time - tracks.time, 10.0)
        for i in range(tracks.count):
            fade(tracks.each[i], time, dt)
        age_identities(tracks, perception.hidden, dt)
        advance_tracks(tracks, time)
        choose(tracks, perception.hidden)


@kernel
def _review(perception: Perception, known: World) -> None:
    review_tracks(perception)
    search_on(perception, known)
    choose(perception.tracks, perception.hidden)
