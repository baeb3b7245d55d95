"""Taking in a camera frame: which detection is whose, and who should have been seen."""

import math

from trackenv.compiled import kernel, load, scratch, store
from trackenv.geometry.plane import dot, norm, squared_gap, unit
from trackenv.geometry.world import World, in_line_of_sight
from trackenv.models.pose import Pose
from trackenv.models.sensor import Sensor, in_own_view, measure, variances_of_point
from trackenv.perception.evidence import weigh_report
from trackenv.perception.identity import reappear, weigh_likeness
from trackenv.perception.messages import CameraFrame, Detection
from trackenv.perception.state import MOST_DETECTIONS, Perception, scan_reaches, to_odometry
from trackenv.perception.tracks import MOST_TRACKS, begin_track, correct, position_at

MOST_IN_A_FRAME = 64

_GATE = 14.0  # squared Mahalanobis distance
_NEWCOMERS = 0.1  # detections of someone new, or of nothing, in a second's walk squared


@kernel
def take_frame(perception: Perception, known: World, frame: CameraFrame) -> None:
    tracks, count = perception.tracks, len(frame.detections)
    owners, taken = scratch(int, MOST_IN_A_FRAME), scratch(int, MOST_TRACKS)
    store(perception.camera_pose, frame.pose)
    store(perception.camera_mount, frame.mount)
    for i in range(count):
        owners[i] = -1
    for k in range(MOST_TRACKS):
        taken[k] = False
    for _ in range(count):  # The likeliest pair first.
        best, pair = math.inf, (-1, -1)
        for i in range(count):
            for k in range(tracks.count if owners[i] < 0 else 0):
                cost = math.inf if taken[k] else _misfit(perception, frame, i, k)
                if cost < best:
                    best, pair = cost, (i, k)
        if pair[0] < 0:
            break
        owners[pair[0]], taken[pair[1]] = pair[1], True
    for k in range(tracks.count):
        if tracks.each[k].alive and not taken[k] and _is_in_plain_view(perception, known, frame, k):
            weigh_report(tracks.each[k], frame.time, False, _size(perception))
    perception.detection_count, perception.target_detection = min(count, MOST_DETECTIONS), -1
    for i in range(count):
        _use(perception, frame, i, owners[i])
        if i < MOST_DETECTIONS:
            store(perception.detections[i], load(Detection, frame.detections[i]))
            if tracks.sure and owners[i] == tracks.chosen:
                perception.target_detection = i


@kernel
def _use(perception: Perception, frame: CameraFrame, i: int, owner: int) -> None:
    tracks, (position, radial, sideways) = perception.tracks, _located(perception, frame, i)
    variance = 0.5 * (radial + sideways)
    if owner >= 0:
        reappear(tracks.each[owner], frame.time)
        correct(tracks, tracks.each[owner], frame.time, position, variance)
    else:
        late = 0.5 * tracks.top_speed * (tracks.time - frame.time)
        owner = begin_track(tracks, position, variance + late**2)
    track = tracks.each[owner]
    track.sighted = max(track.sighted, frame.time)
    weigh_report(track, frame.time, True, _size(perception))
    weigh_likeness(tracks, track, frame.detections[i].likeness, perception.senses.likeness)


@kernel
def _size(perception: Perception) -> float:
    """A person's radius, or what would be one beside a target that has no body."""
    return perception.senses.person_radius or 5.0 * perception.senses.cell


@kernel
def _located(perception: Perception, frame: CameraFrame, i: int) -> tuple[complex, float, float]:
    """A detection in the map's frame, with its variances along and across the line of sight."""
    model, offset = perception.model, frame.detections[i].position
    noise = variances_of_point(load(Sensor, model.sensor), model.noise.sensor, offset)
    position = frame.pose.position + offset * unit(frame.pose.heading)
    return position, noise.range, noise.bearing * dot(offset, offset)


@kernel
def _misfit(perception: Perception, frame: CameraFrame, i: int, k: int) -> float:
    """−2 ln of the density of detection i under track k, or infinity if it is not the track's."""
    track = perception.tracks.each[k]
    if not track.alive:
        return math.inf
    expected, variance = position_at(perception.tracks, track, frame.time)
    seen, radial, sideways = _located(perception, frame, i)
    sight = seen - frame.pose.position
    gap = (seen - expected) * sight.conjugate() / max(norm(sight), 1e-9)
    variance += (0.3 * perception.senses.person_radius) ** 2
    surprise = gap.real**2 / (radial + variance) + gap.imag**2 / (sideways + variance)
    misfit = surprise + math.log((radial + variance) * (sideways + variance))
    newcomer = -2.0 * math.log(math.tau * _NEWCOMERS / perception.tracks.top_speed**2)
    return (
        math.inf if surprise > _GATE or misfit > newcomer else misfit + 4.0 * (not track.confirmed)
    )


@kernel
def _is_in_plain_view(perception: Perception, known: World, frame: CameraFrame, k: int) -> bool:
    sensor, senses, tracks = perception.model.sensor, perception.senses, perception.tracks
    position, _ = position_at(tracks, tracks.each[k], frame.time)
    distance, bearing, _ = exact = measure(frame.pose, Pose(position, 0.0))
    inside = 1.2 * sensor.min_range < distance < 0.9 * sensor.max_range
    inside &= abs(bearing) < 0.85 * sensor.half_angle
    if not (inside and in_own_view(load(Sensor, sensor), exact)):
        return False
    for j in range(tracks.count):
        other = tracks.each[j]
        gap = squared_gap(frame.pose.position, position, other.motion.position)
        if j != k and other.alive and other.confirmed and gap < (1.5 * senses.person_radius) ** 2:
            return False
    if perception.sources:
        return scan_reaches(perception, position, 1.5 * senses.person_radius)
    return in_line_of_sight(
        known, to_odometry(perception, frame.pose.position), to_odometry(perception, position)
    )
