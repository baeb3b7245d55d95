"""Where to look for the target: at a track, or among perception's guesses at a hiding place."""

from trackenv.compiled import kernel, load
from trackenv.geometry.plane import norm
from trackenv.observation.perceived import GUESSES, PEOPLE, Perceived
from trackenv.perception.hidden_target import WalkerState

_DOUBT = 0.25  # It searches while the target is this likely not to be the best track.
_WORTH_A_LOOK = 0.1
_HYSTERESIS = 1.5  # the factor in favour of the place that it has been making for


@kernel
def likeliest_place(sensed: Perceived, last: complex, reach: float) -> tuple[WalkerState, bool]:
    """The likeliest place, and whether others are worth a search. A place has a `reach` [m]."""
    best, hidden, near = load(WalkerState, sensed.guesses[0]), 1.0, 0
    for i in range(PEOPLE):
        hidden -= sensed.people[i].target
    for i in range(GUESSES):
        near += norm(sensed.guesses[i].position - best.position) < reach
    most = hidden * near / GUESSES * (_HYSTERESIS if norm(best.position - last) < reach else 1.0)
    chance = 0.0
    for i in range(PEOPLE):
        person = sensed.people[i]
        merit = person.target * (_HYSTERESIS if norm(person.position - last) < 0.3 * reach else 1.0)
        if merit > most:
            best, most, chance = WalkerState(person.position, person.velocity), merit, person.target
    return best, chance < 1.0 - _DOUBT


@kernel
def other_place(sensed: Perceived, best: complex, rank: int, of: int) -> WalkerState:
    """Of `of` places worth a look: people in sight who may be the target, then hiding places."""
    found = 0
    for i in range(PEOPLE):
        person = sensed.people[i]
        if person.target > _WORTH_A_LOOK and person.position != best:
            if found == rank:
                return WalkerState(person.position, person.velocity)
            found += 1
    return load(WalkerState, sensed.guesses[1 + rank * (GUESSES - 1) // of])
