"""What it says that the target has not been found: they are not where the sensors have looked."""

import math

from trackenv.compiled import kernel, load, store
from trackenv.geometry.plane import clamp, dot
from trackenv.geometry.world import World, in_line_of_sight
from trackenv.models.pose import Pose
from trackenv.models.sensor import Sensor, in_sector, measure
from trackenv.perception.hiding import PARTICLES, mode_of, normalise, walk_on
from trackenv.perception.state import Perception, sees_as_far_as
from trackenv.perception.tracks import Tracks, unseen_for

_NOTICING = 6.0  # [1/s] the rate at which a sensor would find an exposed target
_LEAST_UNFOUND = 0.1  # The particles may all be wrong.
_MISTAKEN = 0.05  # the probability that a track has passed to the target unnoticed
_ELBOW_ROOM = 3.2  # in a person's radii
_WORTH_FOLLOWING = 1e-3
_SHORTEST_STEP, _LONGEST_STEP = 0.07, 2.0  # [s]


@kernel
def search_on(perception: Perception, known: World) -> None:
    """Bring the hidden target up to the time of the tracks."""
    tracks, hiding = perception.tracks, perception.hiding
    dt = min(tracks.time - hiding.time, _LONGEST_STEP)
    if dt < _SHORTEST_STEP:
        return
    hiding.time = tracks.time
    if tracks.missing.target < _WORTH_FOLLOWING:
        return
    walk_on(hiding, perception.grid, known, dt)
    noticed = 1.0 - math.exp(-_NOTICING * dt)
    share = tracks.missing.target * _MISTAKEN * noticed / PARTICLES
    for i in range(PARTICLES):
        place = hiding.particles[i].position
        owner = _track_at(tracks, place, perception.senses.person_radius)
        if owner < 0:
            hiding.weights[i] *= 1.0 - noticed * _is_exposed(perception, known, place)
        elif tracks.each[owner].confirmed:  # Else it is not yet known who that is.
            track = tracks.each[owner]
            track.target += share * hiding.weights[i] * math.exp(min(track.evidence, 2.0))
            hiding.weights[i] *= 1.0 - noticed
    unfound = clamp(hiding.unfound * normalise(hiding), _LEAST_UNFOUND, 1.0)
    tracks.missing.target *= unfound / hiding.unfound
    hiding.unfound = unfound
    width = _ELBOW_ROOM * perception.senses.person_radius
    store(tracks.missing.motion, mode_of(hiding, tracks.missing.motion.position, tracks, width))


@kernel
def _track_at(tracks: Tracks, place: complex, radius: float) -> int:
    """One that is in sight, or −1."""
    for i in range(tracks.count):
        track = tracks.each[i]
        offset, reach = track.motion.position - place, radius * (1.3 if track.confirmed else 2.5)
        if (
            dot(offset, offset) < reach**2
            and track.alive
            and unseen_for(tracks, track) < tracks.gap
        ):
            return i
    return -1


@kernel
def _is_exposed(perception: Perception, known: World, place: complex) -> bool:
    senses, sensor = perception.senses, load(Sensor, perception.model.sensor)
    if senses.scanner.beams and senses.target_radius > 0.0:
        return sees_as_far_as(perception, place, -senses.target_radius)
    camera = load(Pose, perception.camera_pose)
    return (
        in_sector(sensor, measure(camera, Pose(place, 0.0)))
        and in_line_of_sight(known, camera.position, place)
        and (senses.scanner.beams == 0 or sees_as_far_as(perception, place, 0.0))
    )
