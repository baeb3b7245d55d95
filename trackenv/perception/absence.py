"""What it says that someone has not been found: they are not where the sensors have looked."""

import math

from trackenv.compiled import Records, kernel, load, scratch, store
from trackenv.geometry.plane import dot
from trackenv.geometry.world import World, in_line_of_sight
from trackenv.models.pose import Pose
from trackenv.models.sensor import Sensor, in_sector, measure
from trackenv.perception.hidden_people import (
    ASTRAY,
    PARTICLES,
    HiddenPerson,
    forget_the_absent,
    hidden_share,
    resample,
)
from trackenv.perception.hypotheses import MOST_HIDDEN, weigh_misses
from trackenv.perception.identity import is_identified, normalise
from trackenv.perception.range_image import passes_point, polar
from trackenv.perception.state import FRESH, Perception, scan_reaches, to_odometry
from trackenv.perception.tracks import MOST_TRACKS
from trackenv.perception.walkers import Ground, Walker, WalkerState, walk

_NOTICING = 12.0  # [1/s] the rate at which a sensor would find someone who is exposed
_STEP = 0.19  # [s] between updates
_IDLE_STEP = 0.45  # [s] the same while the target is hidden
_UNLIKELY = 0.1  # with less than this probability
_LONGEST_STEP = 2.0  # [s]
_PENDING = 3.5  # radii round a newcomer who has yet to make their claim, in which it may be them
_BODIES = MOST_TRACKS + 1


@kernel
def search_on(perception: Perception, known: World) -> None:
    """Bring the hidden people up to the time of the tracks, and weigh each hypothesis."""
    tracks, hidden = perception.tracks, perception.hidden
    if tracks.time - hidden.time < (_STEP if hidden_share(hidden) > _UNLIKELY else _IDLE_STEP):
        return
    bodies, newcomers = scratch(WalkerState, _BODIES), scratch(complex, MOST_TRACKS)
    robot = perception.images[0].eye if perception.sources else perception.camera_pose.position
    store(bodies[0], WalkerState(robot, 0j))
    count, waiting = 1, 0
    for i in range(tracks.count):
        track = tracks.each[i]
        if track.alive and not track.hidden and not track.identified:
            newcomers[waiting], waiting = track.motion.position, waiting + 1
        elif track.alive and not track.hidden and track.confirmed:
            store(bodies[count], WalkerState(track.motion.position, track.motion.velocity))
            count += 1
    shift, turn, radius = perception.shift, perception.turn, tracks.radius
    ground = Ground(perception.floor, known, shift, turn, bodies[:count], radius, tracks.top_speed)
    weights, missed = scratch(float, PARTICLES), scratch(float, MOST_HIDDEN)
    for j in range(MOST_HIDDEN):
        person = hidden.each[j]
        missed[j] = _look_for(perception, ground, person, newcomers[:waiting], weights)
        person.target *= missed[j]
    for j in range(MOST_HIDDEN):
        weigh_misses(hidden.each[j], missed)
    for i in range(tracks.count):
        if is_identified(tracks.each[i]):
            weigh_misses(tracks.each[i], missed)
    normalise(tracks, hidden)
    forget_the_absent(hidden, tracks)
    resample(hidden, weights, hidden_share(hidden))
    hidden.time = tracks.time


@kernel
def _look_for(
    perception: Perception,
    ground: Ground,
    person: HiddenPerson,
    newcomers: Records[complex],
    weights: Records[float],
) -> float:
    """Walk and weigh their particles. Gives the probability that they would have been missed."""
    if not person.count:
        return 1.0
    hidden, now, total = perception.hidden, perception.tracks.time, 0.0
    dt, person.time = min(now - person.time, _LONGEST_STEP), now
    for i in range(person.start, person.start + person.count):
        walker = walk(hidden.stream, ground, load(Walker, hidden.walkers[i]), dt)
        store(hidden.walkers[i], walker)
        exposure = _exposure(perception, ground.known, walker.position)
        for k in range(len(newcomers) if exposure else 0):
            offset = newcomers[k] - walker.position
            exposure *= dot(offset, offset) > (_PENDING * ground.radius) ** 2
        weights[i] = math.exp(-_NOTICING * exposure * dt) if exposure else 1.0
        total += weights[i]
    before, person.unfound = person.unfound, person.unfound * total / person.count
    return (ASTRAY + person.unfound) / (ASTRAY + before)


@kernel
def _exposure(perception: Perception, known: World, place: complex) -> float:
    """From 0 to 1: whether someone there would have shown."""
    senses, sensor, most = perception.senses, load(Sensor, perception.model.sensor), 0.0
    if perception.sources and senses.target_radius > 0.0:
        for k in range(perception.sources):
            image = perception.images[k]
            if perception.tracks.time - image.time < FRESH:
                distance, bearing = polar(image, place)
                passed = passes_point(image, distance, bearing, 0.0)
                # Nobody gets into the blind zone without being seen to.
                near = distance < image.min_range + 1.2 * senses.target_radius
                most = 1.0 if near and image.time > perception.covered else max(most, passed)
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
