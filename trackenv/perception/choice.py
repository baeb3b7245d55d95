"""Whom or where to take for the target, and whether that is sure."""

from trackenv.compiled import kernel, load, store
from trackenv.perception.hidden_people import HiddenPeople
from trackenv.perception.hidden_target import LOYALTY, find_likeliest_place
from trackenv.perception.identity import has_likeness, normalise
from trackenv.perception.tracks import MotionEstimate, PersonTrack, Tracks

_WORTH_PLACING = 0.1  # the probability of a hidden target
_PEAK = 0.7  # what the particles near their likeliest place count for, as they are too sure of it
# To be sure of a track, and to stay so. Where a look can settle a doubt, it waits for one.
_SURE, _SURE_BY_LIKENESS = (0.6, 0.5), (0.85, 0.6)
_IN_DOUBT = 0.2  # the probability that someone in sight is the target
_UNLIKE = -1.0  # log-odds


@kernel
def choose(tracks: Tracks, hidden: HiddenPeople) -> None:
    """The likeliest track or hiding place. Only a track that is sure counts as a sighting."""
    if not normalise(tracks, hidden):
        return
    missing, before = tracks.missing, tracks.chosen
    if hidden.changed and missing.target > _WORTH_PLACING:
        find_likeliest_place(hidden, tracks)
    most = 0.0
    for i in range(-1, tracks.count):
        chance = _PEAK * hidden.peak * missing.target if i < 0 else tracks.each[i].target
        merit = chance * (LOYALTY if i == before else 1.0)
        if i < 0 or merit > most:
            tracks.chosen, most = i, merit
    best = chosen_track(tracks)
    to_be, to_stay = _SURE_BY_LIKENESS if has_likeness(tracks) else _SURE
    stays = tracks.sure and tracks.chosen == before
    is_new = has_likeness(tracks) and not (stays or best.walked or best.likeness > 0.0)
    likely = best.target > (to_stay if stays else to_be) and not is_new
    tracks.sure = tracks.chosen >= 0 and likely and best.likeness >= _UNLIKE
    if missing.target <= _WORTH_PLACING:
        store(missing.motion, load(MotionEstimate, best.motion))
    if tracks.sure:
        missing.scanned = max(best.scanned, best.sighted)
    if tracks.sure and best.likeness >= 0.0:
        missing.sighted = max(best.sighted, missing.sighted)


@kernel
def chosen_track(tracks: Tracks) -> PersonTrack:
    return tracks.missing if tracks.chosen < 0 else tracks.each[tracks.chosen]


@kernel
def is_unsure(tracks: Tracks) -> bool:
    """Whether someone in sight may be the target, or is taken for them against the likeness."""
    if tracks.chosen >= 0:
        return not tracks.sure
    return 0.0 < tracks.missing.target < 1.0 - _IN_DOUBT
