"""The entries that a body and perception add to an observation."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from trackenv.arrays import Floats, Observation
from trackenv.belief.ekf import Belief
from trackenv.belief.filter import Estimate, first_estimate
from trackenv.bodies.body import MOST_STATES
from trackenv.compiled import Record, Records, kernel, load, scratch, store
from trackenv.geometry.plane import angle_of, dot, norm, sector_of, unit
from trackenv.geometry.rays import DIRECTIONS, RAYS
from trackenv.models.pose import Covariance, Pose, Twist
from trackenv.models.robot import PENDING, Controls
from trackenv.models.sensor import Reading
from trackenv.perception.choice import chosen_track
from trackenv.perception.evidence import is_reported
from trackenv.perception.floor import was_seen
from trackenv.perception.hidden_target import draw_guesses
from trackenv.perception.obstacles import list_obstacles
from trackenv.perception.range_image import BEARINGS, DEGREES
from trackenv.perception.state import FRESH, MOST_DETECTIONS, Perception, from_odometry, to_odometry
from trackenv.perception.tracks import (
    LONG_AGO,
    MOST_TRACKS,
    MotionEstimate,
    PersonTrack,
    Tracks,
    predicted,
    unseen_for,
)
from trackenv.perception.walkers import WalkerState

PEOPLE = 12  # the nearest tracks
OBSTACLES = 768
GUESSES = 32
SEEN_REACH = 64  # cells of the grid of obstacles
UNCONFIRMED = 0.5  # Something is there, to keep clear of, but it may be no person.

_NEAREST_UNCONFIRMED = 3
_CANDIDATE = 0.2  # the probability of being the target, from which a track is sure of a row
_COASTED, _SEEN_THROUGH = 0.4, 0.15  # [s]
NEVER = 1e3  # [s] the most that `target_unseen` says


class Person(NamedTuple):
    """A row of `people`. A row that holds nobody is all zeros."""

    position: complex
    velocity: complex
    position_error: float  # σ, along x and y alike
    velocity_error: float
    target: float  # the probability that this is the target
    present: float  # 1, or `UNCONFIRMED`


class Sighting(NamedTuple):
    """A row of `detections`."""

    position: complex  # in the robot's frame at the time
    likeness: float
    present: float


class Actuation(Record):
    turn_rate: float
    # Actions not yet in effect, the latest first, each as long as this robot's are.
    commands: Annotated[Records[float], PENDING * len(Controls._fields)]
    body: Annotated[Records[float], MOST_STATES]
    pan: float


class Perceived(Record):
    target_unseen: Annotated[Records[float], 2]  # seconds: by any sensor, and by the camera
    people: Annotated[Records[Person], PEOPLE]
    guesses: Annotated[Records[WalkerState], GUESSES]  # at the target, if hidden; the best is first
    detections: Annotated[Records[Sighting], MOST_DETECTIONS]
    seen: Annotated[Records[float], RAYS]
    scan: Annotated[Records[float], BEARINGS]
    obstacle_count: float
    obstacles: Annotated[Records[complex], OBSTACLES]


PERCEIVED_SHAPES = {
    "target_unseen": (2,),
    "people": (PEOPLE, 8),
    "guesses": (GUESSES, 4),
    "detections": (MOST_DETECTIONS, 4),
    "seen": (RAYS,),
    "scan": (BEARINGS,),
    "obstacle_count": (1,),
    "obstacles": (OBSTACLES, 2),
}


def people_in(observation: Observation | None, above: float = UNCONFIRMED) -> Floats:
    """The rows of `people` that are confirmed, or else more present than `above`."""
    people = np.zeros((0, 8)) if observation is None else observation["people"]
    return np.asarray(people[people[:, 7] > above], np.float64)


@kernel
def target_estimate(perception: Perception, time: float, steps_lost: int) -> Estimate:
    """The chosen track, as the paper's filter would give it."""
    motion = _motion_at(perception, chosen_track(perception.tracks), time)
    belief, control = as_filtered(motion, perception.model.target_size)
    unused = first_estimate(perception.model, belief).speed_belief
    return Estimate(belief, control, steps_lost, 0, 0, unused)


@kernel
def as_filtered(motion: MotionEstimate, target_size: int) -> tuple[Belief, Twist]:
    variance, speed = motion.position_variance, norm(motion.velocity)
    mean, control = Pose(motion.position, 0.0), Twist(motion.velocity, 0.0)
    turning = 0.0
    if target_size == 3:
        mean, control = Pose(motion.position, angle_of(motion.velocity)), Twist(complex(speed), 0.0)
        turning = min(motion.velocity_variance / max(speed**2, 1e-9), math.pi**2 / 3.0)
    return Belief(mean, Covariance(variance, 0.0, 0.0, variance, 0.0, turning)), control


@kernel
def target_reading(perception: Perception) -> Reading:
    offset = perception.detections[max(perception.target_detection, 0)].position
    return Reading(norm(offset), angle_of(offset), 0.0)


@kernel
def write_perceived(
    out: Perceived, rays: Records[float], perception: Perception, time: float, robot: Pose
) -> None:
    """Also shorten `rays` to the obstacles that were found. Each detection is written only once."""
    target, missing = chosen_track(perception.tracks), perception.tracks.missing
    out.target_unseen[0] = min(max(time - missing.scanned, 0.0), NEVER)
    out.target_unseen[1] = min(max(time - missing.sighted, 0.0), NEVER)
    position, heading = from_odometry(perception, robot)
    _write_people(out, perception, time, position)
    mode = _motion_at(perception, perception.tracks.missing, time)
    store(out.guesses[0], WalkerState(mode.position, mode.velocity))
    draw_guesses(perception.hidden, time, out.guesses[1:])
    for i in range(1, GUESSES):
        place, velocity = load(WalkerState, out.guesses[i])
        store(
            out.guesses[i],
            WalkerState(to_odometry(perception, place), velocity * perception.turn.conjugate()),
        )
    place, facing = perception.camera_mount.position, unit(perception.camera_mount.heading)
    for i in range(MOST_DETECTIONS):
        seen = perception.detections[i]
        present = i < perception.detection_count
        row = (
            Sighting(place + facing * seen.position, seen.likeness, 1.0)
            if present
            else Sighting(0j, 0.0, 0.0)
        )
        store(out.detections[i], row)
    perception.detection_count, perception.target_detection = 0, -1
    _write_scan(out.scan, perception, time)

    count, back, body = 0, unit(-heading), _covered_by_target(perception)
    near = perception.model.robot.radius + 3.0 * body
    for i in range(_list_obstacles(perception, position, out.obstacles)):
        point = out.obstacles[i]
        offset, apart = (point - position) * back, point - target.motion.position
        if dot(apart, apart) < body**2 and norm(offset) > near:
            continue  # Planners must find a way to the target. Close by, the shield needs them.
        ray = sector_of(offset, RAYS)
        rays[ray] = min(rays[ray], norm(offset))
        out.obstacles[count], count = to_odometry(perception, point), count + 1
    for i in range(count, OBSTACLES):
        out.obstacles[i] = 0j
    out.obstacle_count = count
    _write_seen(out.seen, perception, position, back.conjugate())


@kernel
def _list_obstacles(perception: Perception, robot: complex, out: Records[complex]) -> int:
    if perception.remembers:
        return list_obstacles(perception.obstacles, robot, out)
    count = min(perception.obstacles.count, len(out))
    for i in range(count):
        out[i] = perception.obstacles.points[i].position
    return count


@kernel
def _covered_by_target(perception: Perception) -> float:
    """The radius [m] in which remembered returns are the target's own, while a scan shows them."""
    tracks = perception.tracks
    shown = tracks.chosen >= 0 and tracks.time - chosen_track(tracks).scanned < tracks.gap
    return 1.2 * tracks.radius if shown and perception.senses.patchy else 0.0


@kernel
def _write_scan(out: Records[float], perception: Perception, time: float) -> None:
    """All scanners' latest, as from the robot's centre."""
    for i in range(BEARINGS):
        out[i] = 0.0
    for k in range(perception.sources):
        image = perception.images[k]
        for i in range(BEARINGS if k == 0 or time - image.time < FRESH else 0):
            distance, j = image.ranges[i], i
            if image.origin != 0j and 0.0 < distance < image.max_range:
                point = image.origin + distance * DEGREES[i]
                distance, j = norm(point), sector_of(point, BEARINGS)
            out[j] = distance if out[j] == 0.0 or 0.0 < distance < out[j] else out[j]


@kernel
def _write_people(out: Perceived, perception: Perception, time: float, robot: complex) -> None:
    """The nearest first, so the order says nothing of who is who.

    Nobody who may well be the target is left out. What is unconfirmed gets the rows that people
    leave free, and a few in any case.
    """
    tracks, distances, spare, owed = perception.tracks, scratch(float, MOST_TRACKS), PEOPLE, 0
    for k in range(tracks.count):
        track = tracks.each[k]
        shown = is_reported(track) and (track.confirmed or track.scanned > LONG_AGO)
        shown, owed = shown or _is_candidate(tracks, k), owed + _is_candidate(tracks, k)
        distances[k] = norm(track.motion.position - robot) if shown else math.inf
        spare -= shown and _is_confirmed(tracks, track)
    covered, spare, row = time < perception.covered, max(spare, _NEAREST_UNCONFIRMED), 0
    stray = robot if covered else perception.stray  # somebody, perhaps, who has no track
    while row < PEOPLE:
        nearest, least = -1, math.inf
        for k in range(tracks.count):
            if distances[k] < least and (row < PEOPLE - owed or _is_candidate(tracks, k)):
                nearest, least = k, distances[k]
        person = Person(0j, 0j, 0.0, 0.0, 0.0, 0.0)
        if norm(stray - robot) < least and row < PEOPLE - owed:
            error = tracks.radius * (1.0 if covered else 0.2)
            person = Person(to_odometry(perception, stray), 0j, error, 0.0, 0.0, UNCONFIRMED)
            stray = complex(math.inf)
        elif nearest >= 0:
            track, distances[nearest] = tracks.each[nearest], math.inf
            confirmed = _is_confirmed(tracks, track)
            spare, owed = spare - (not confirmed), owed - _is_candidate(tracks, nearest)
            if spare < 0 and not confirmed and not _is_candidate(tracks, nearest):
                continue
            position, velocity, pp, _, vv = _motion_at(perception, track, time)
            present = 1.0 if confirmed else UNCONFIRMED
            person = Person(position, velocity, math.sqrt(pp), math.sqrt(vv), track.target, present)
        store(out.people[row], person)
        row += 1


@kernel
def _is_candidate(tracks: Tracks, index: int) -> bool:
    return index == tracks.chosen or tracks.each[index].target > _CANDIDATE


@kernel
def _is_confirmed(tracks: Tracks, track: PersonTrack) -> bool:
    """Someone who has been out of sight for long, or seen through, may be elsewhere."""
    recent = unseen_for(tracks, track) < tracks.gap + _COASTED and track.absence < _SEEN_THROUGH
    return bool(track.confirmed) and recent


@kernel
def _motion_at(perception: Perception, track: PersonTrack, time: float) -> MotionEstimate:
    """In the odometry's frame."""
    tracks, motion = perception.tracks, load(MotionEstimate, track.motion)
    position, velocity, pp, pv, vv = predicted(
        motion, max(time - tracks.time, 0.0), tracks.top_speed
    )
    return MotionEstimate(
        to_odometry(perception, position), velocity * perception.turn.conjugate(), pp, pv, vv
    )


@kernel
def _write_seen(
    out: Records[float], perception: Perception, here: complex, facing: complex
) -> None:
    """How far the floor has been seen along each ray, to within half a cell.

    With no scanner, or no memory, the map stands for it, and all is seen.
    """
    floor, reach = perception.floor, SEEN_REACH * perception.senses.cell
    looks = perception.senses.scanner.beams > 0 and perception.remembers
    first = perception.model.robot.radius if looks else reach
    for ray in range(RAYS):
        distance, along = first, facing * DIRECTIONS[ray]
        while distance < reach and was_seen(floor, here + (distance + 0.5 * floor.cell) * along):
            distance += floor.cell
        out[ray] = min(distance, reach)
