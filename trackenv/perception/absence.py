"""What it says that the target has not been found: they are not where the sensors have looked."""

import math

from trackenv.belief.particles import normalise, weigh_by_miss
from trackenv.compiled import kernel, load, scratch, store
from trackenv.geometry.plane import dot, norm
from trackenv.geometry.world import World, in_line_of_sight
from trackenv.models.pose import Pose
from trackenv.models.sensor import Sensor, in_sector, measure
from trackenv.perception.hidden_target import PARTICLES, WalkerState, likeliest_place, walk_on
from trackenv.perception.identity import ASTRAY
from trackenv.perception.range_image import passes_disc
from trackenv.perception.state import FRESH, Perception, scan_reaches, to_odometry
from trackenv.perception.tracks import Tracks, unseen_for

_NOTICING = 8.0  # [1/s] the rate at which a sensor would find an exposed target
_MISTAKEN = 0.05  # the probability that a track has passed to the target unnoticed
_WORTH_FOLLOWING, _UNLIKELY = 1e-3, 0.05  # probabilities of being hidden
_EVEN_ENOUGH = 0.6  # the effective share of particles below which they are resampled
_SHORTEST_STEP, _LONGEST_STEP = 0.07, 2.0  # [s] between updates
_IDLE_STEP = 0.45  # [s] the shortest while the target is unlikely to be hidden
_CHEAP_STEP = 0.25  # [s] the shortest where perception keeps no map


@kernel
def search_on(perception: Perception, known: World) -> None:
    """Bring the hidden target up to the time of the tracks."""
    tracks, hidden = perception.tracks, perception.hidden
    dt, chance = min(tracks.time - hidden.time, _LONGEST_STEP), tracks.missing.target
    shortest = _SHORTEST_STEP if perception.remembers else _CHEAP_STEP
    if chance > _WORTH_FOLLOWING and dt < (shortest if chance > _UNLIKELY else _IDLE_STEP):
        return
    hidden.time = tracks.time
    if chance <= _WORTH_FOLLOWING:
        return
    walk_on(hidden, perception.floor, known, perception.shift, perception.turn, dt)
    noticed = 1.0 - math.exp(-_NOTICING * dt)
    share = chance * _MISTAKEN * noticed / PARTICLES
    for i in range(PARTICLES):
        place = hidden.particles[i].position
        owner = _track_at(tracks, place)
        if owner < 0:
            weigh_by_miss(hidden, i, noticed * _exposure(perception, known, place))
        elif tracks.each[owner].confirmed:  # Else it is not yet known who that is.
            track = tracks.each[owner]
            track.target += share * hidden.weights[i] * math.exp(min(track.likeness, 2.0))
            weigh_by_miss(hidden, i, noticed)
    before = hidden.unfound
    normalise(hidden, _EVEN_ENOUGH, 0.5, scratch(WalkerState, PARTICLES))
    tracks.missing.target *= (ASTRAY + hidden.unfound) / (ASTRAY + before)
    store(tracks.missing.motion, likeliest_place(hidden, tracks))


@kernel
def _track_at(tracks: Tracks, place: complex) -> int:
    """One that is in sight, or −1."""
    for i in range(tracks.count):
        track = tracks.each[i]
        offset, reach = (
            track.motion.position - place,
            tracks.radius * (1.3 if track.confirmed else 2.0),
        )
        if (
            dot(offset, offset) < reach**2
            and track.alive
            and unseen_for(tracks, track) < tracks.gap
        ):
            return i
    return -1


@kernel
def _exposure(perception: Perception, known: World, place: complex) -> float:
    """From 0 to 1: whether a target there would have shown."""
    senses, sensor, most = perception.senses, load(Sensor, perception.model.sensor), 0.0
    if perception.sources and senses.target_radius > 0.0:
        for k in range(perception.sources):
            image = perception.images[k]
            if perception.tracks.time - image.time < FRESH:
                most = max(most, passes_disc(image, place, 0.6 * senses.target_radius))
                # Nobody gets into the blind zone without being seen to.
                near = norm(place - image.eye) < image.min_range + 1.2 * senses.target_radius
                most = 1.0 if near and image.time > perception.covered else most
        return most
    camera = load(Pose, perception.camera_pose)
    eye, there = to_odometry(perception, camera.position), to_odometry(perception, place)
    in_view = in_sector(sensor, measure(camera, Pose(place, 0.0))) and in_line_of_sight(
        known, eye, there
    )
    return (
        1.0
        if in_view and (perception.sources == 0 or scan_reaches(perception, place, 0.0))
        else 0.0
    )
