"""When a track is confirmed, goes out of sight, turns out to be another's twin, or ends."""

from trackenv.compiled import kernel
from trackenv.geometry.plane import norm
from trackenv.perception.evidence import is_person
from trackenv.perception.floor import REACH, count_hit
from trackenv.perception.identity import NEW, identify, merge_tracks, release, weigh_personhood
from trackenv.perception.obstacles import occupied_since
from trackenv.perception.state import Perception
from trackenv.perception.tracks import COASTING, COVERED, PersonTrack, is_remembered, unseen_for

# Seconds:
_ABSENT = 0.35  # of beams through it
PATIENCE, _PATIENCE_UNCONFIRMED = 1.5, 0.45  # unseen, for a walker
_THING = 1.5  # for which something has stood with nothing to speak for it

_SEAT = 2.2  # radii from the middle of a chair to its legs
_TWINS = 1.3  # radii. No two people are so near, but two tracks may each have one leg.


@kernel
def review_tracks(perception: Perception) -> None:
    tracks = perception.tracks
    for i in range(tracks.count):
        track = tracks.each[i]
        if not track.alive:
            continue
        over = _is_over(perception, track)
        if not track.hidden and (over or unseen_for(tracks, track) > tracks.gap):
            release(tracks, perception.hidden, track)
        if over:
            track.alive, tracks.chosen = False, -1 if tracks.chosen == i else tracks.chosen
            if not track.walked and track.scanned >= track.born - COASTING:  # It may flicker again.
                count_hit(perception.floor, track.last_position)
        elif not _merge_with_twin(perception, i):
            _confirm(perception, track)
    while tracks.count and not tracks.each[tracks.count - 1].alive:
        tracks.count -= 1


@kernel
def _confirm(perception: Perception, track: PersonTrack) -> None:
    tracks, track.confirmed = perception.tracks, is_person(track)
    if track.since > tracks.time:
        since = occupied_since(perception.obstacles, track.first_position, _SEAT * tracks.radius)
        track.since = min(since, track.born)
    if track.identified:
        weigh_personhood(tracks, track)
    elif not track.hidden and tracks.time - track.found >= NEW:
        identify(tracks, perception.hidden, track)


@kernel
def _merge_with_twin(perception: Perception, index: int) -> bool:
    tracks, track = perception.tracks, perception.tracks.each[index]
    for i in range(tracks.count if unseen_for(tracks, track) < COASTING else 0):
        other = tracks.each[i]
        near = norm(other.motion.position - track.motion.position) < _TWINS * tracks.radius
        senior = other.confirmed > track.confirmed or (
            other.confirmed == track.confirmed and other.born < track.born
        )
        if near and other.alive and senior and unseen_for(tracks, other) < COASTING:
            merge_tracks(tracks, index, i)
            return True
    return False


@kernel
def _is_over(perception: Perception, track: PersonTrack) -> bool:
    senses, tracks, image = perception.senses, perception.tracks, perception.images[0]
    distance, unseen = norm(track.motion.position - image.eye), unseen_for(tracks, track)
    if track.absence > _ABSENT:
        return True
    spoken_for = (
        track.confirmed
        or track.leg
        or (track.intruder and not senses.patchy and not senses.scanner.legs)
        or track.camera_evidence > 0.0
        or track.motion_evidence > 0.0
        or track.target > 0.05
    )
    if not spoken_for and track.scanned - max(track.born, track.strode) > _THING:
        return True  # The obstacles have it now.
    if is_remembered(tracks, track):
        return distance > REACH * perception.floor.cell
    patience = PATIENCE if track.confirmed else _PATIENCE_UNCONFIRMED
    if track.confirmed and perception.sources and distance < image.min_range + 2.0 * tracks.radius:
        patience = COVERED
    return unseen > max(
        patience, senses.camera_delay + senses.camera_jitter + 2.0 * perception.model.dt
    )
