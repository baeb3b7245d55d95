"""Where the target is, if they are hidden: draws from the belief, and its likeliest place."""

from trackenv.compiled import Records, kernel, load, scratch, store
from trackenv.geometry.plane import dot
from trackenv.perception.hidden_people import HiddenPeople, hidden_share
from trackenv.perception.hypotheses import MOST_HIDDEN
from trackenv.perception.tracks import MotionEstimate, Tracks
from trackenv.perception.walkers import Walker, WalkerState, velocity_of

LOYALTY = 1.3  # the factor in favour of the last choice

_DRAWS = 96
_CANDIDATES = 16  # of them, for the likeliest place
_NEAR = 1.0  # [s] at top speed: the radius of a place
_SOUGHT = 0.2  # the probability of a hidden target, from which they are expected anywhere
_EXPECTED = 0.01  # and the probability of being by a place, from which they are expected there
_BY = 3.0  # radii


@kernel
def draw_guesses(hidden: HiddenPeople, time: float, out: Records[WalkerState]) -> None:
    """Evenly spaced draws, each as likely as the others."""
    j, before, spacing = 0, 0.0, hidden_share(hidden) / len(out)
    for k in range(len(out)):
        wanted = (k + 0.5) * spacing
        while before + hidden.each[j].target < wanted and j < MOST_HIDDEN - 1:
            j, before = j + 1, before + hidden.each[j].target
        person = hidden.each[j]
        share = (wanted - before) / person.target if person.target > 0.0 else 0.0
        i = person.start + min(int(share * person.count), person.count - 1)
        walker = load(Walker, hidden.walkers[i])
        velocity, late = velocity_of(walker), min(time - person.time, walker.committed)
        store(out[k], WalkerState(walker.position + late * velocity, velocity))


@kernel
def find_likeliest_place(hidden: HiddenPeople, tracks: Tracks) -> None:
    """The mode, by one step of mean shift with Epanechnikov's kernel. It goes into `missing`."""
    draws, reach = scratch(WalkerState, _DRAWS), _NEAR * tracks.top_speed
    draw_guesses(hidden, tracks.time, draws)
    last, most, place, velocity = tracks.missing.motion.position, 0.0, 0j, 0j
    for k in range(-1, _CANDIDATES):
        centre = last if k < 0 else draws[k * (_DRAWS // _CANDIDATES)].position
        mass, shift, motion = 0.0, 0j, 0j
        for i in range(_DRAWS):
            offset = draws[i].position - centre
            weight = max(1.0 - dot(offset, offset) / reach**2, 0.0)
            mass, shift = mass + weight, shift + weight * offset
            motion += weight * draws[i].velocity
        merit = mass * (LOYALTY if k < 0 else 1.0)
        if merit > most:
            most, place, velocity = merit, centre + shift / mass, motion / mass
            hidden.peak = mass / _DRAWS
    nearest, variance = draws[0].position, (0.1 * reach) ** 2
    for i in range(_DRAWS):  # A mean may lie in a wall, and a particle does not.
        offset = draws[i].position - place
        variance += 0.5 * dot(offset, offset) / _DRAWS
        if dot(offset, offset) < dot(nearest - place, nearest - place):
            nearest = draws[i].position
    motion_estimate = MotionEstimate(nearest, velocity, variance, 0.0, (0.5 * reach) ** 2)
    store(tracks.missing.motion, motion_estimate)
    hidden.changed = False


@kernel
def expects_the_target(hidden: HiddenPeople, tracks: Tracks, place: complex) -> bool:
    """Whether a few returns there are worth a track, which would otherwise be left to the map."""
    chance, reach = 0.0, _BY * tracks.radius
    for j in range(MOST_HIDDEN if tracks.missing.target > _SOUGHT else 0):
        person, near = hidden.each[j], 0
        for i in range(person.start, person.start + person.count * (person.target > _EXPECTED)):
            offset = hidden.walkers[i].position - place
            near += dot(offset, offset) < reach**2
        chance += person.target * near / max(person.count, 1)
    return chance > _EXPECTED
