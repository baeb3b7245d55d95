"""The particle belief about a target that walks, and is perhaps out of sight.

While a sensor has the target, perception's estimate is the belief. After that the particles walk
on round the obstacles, and lose weight wherever the sensors would have found them.
"""

import math
from typing import Annotated, NamedTuple

from trackenv.compiled import Record, Records, kernel, load, scratch, store
from trackenv.compiled.streams import Stream, normal_pair, uniform
from trackenv.control.perceived import PEOPLE, Perceived, Person
from trackenv.geometry.plane import clamp, direction, dot, norm, sector_of, shortened, unit
from trackenv.models.pose import Pose
from trackenv.models.senses import Senses
from trackenv.models.sensor import Sensor, in_sector, measure
from trackenv.models.system import Model
from trackenv.perception.state import BEARINGS

from ..mpc.field import Field, sight_from

PARTICLES = 256
BLANK, KNOWN, SEARCHING = 0, 1, 2

# The particles take over after so long unseen [s], or when it is this likely to be someone else.
_HIDDEN, _DOUBT = 0.45, 0.25
_IN_SIGHT = 0.15  # [s] at the top speed: the most σ of someone whom a sensor still has
_WHIM = 0.25  # σ of the change in velocity in a second, as a share of the top speed
_TAKING_OVER = 1.5  # [1/s]
_TURNS = 0.2  # [1/s]
_NOTICING = 6.0  # [1/s] the rate at which a sensor would find an exposed target
_LEAST_UNFOUND = 0.15
_CANDIDATES = 24
_WORTH_A_LOOK = 0.1


class Stroll(NamedTuple):
    position: complex
    velocity: complex


class Belief(Record):
    stream: Stream
    particles: Annotated[Records[Stroll], PARTICLES]
    weights: Annotated[Records[float], PARTICLES]
    state: int
    unfound: float  # the probability that a hidden target would have stayed so until now
    mode: Stroll  # of the particles
    likeliest: Stroll


@kernel
def stroll_on(field: Field, stroll: Stroll, dt: float, side: float) -> Stroll:
    """Walk on, and turn as little as an obstacle ahead allows, to `side` rather than the other."""
    position, velocity = stroll
    speed, ahead = norm(velocity), direction(velocity)
    reach = speed * max(dt, 0.5) + 2.0 * field.cell
    for i in range(9):
        along = ahead * unit(0.4 * side * ((i + 1) // 2) * (1.0 if i % 2 else -1.0)) if i else ahead
        if sight_from(field, position, along, reach) >= reach:
            return Stroll(position + speed * dt * along, speed * along)
    return Stroll(position, -0.5 * velocity)


@kernel
def update_belief(
    belief: Belief,
    field: Field,
    model: Model,
    senses: Senses,
    sensed: Perceived,
    robot: Pose,
    target: Person,
) -> None:
    hidden, doubt = 1.0, 0.0
    for i in range(PEOPLE):
        person = sensed.people[i]
        if _in_sight(load(Person, person), model):
            hidden -= person.target
        if person.present and person.position == target.position:
            doubt = 1.0 - person.target
    if sensed.target_unseen[0] <= _HIDDEN and doubt < _DOUBT:
        belief.state = KNOWN
        store(belief.likeliest, Stroll(target.position, target.velocity))
        return
    if belief.state == BLANK:
        store(belief.likeliest, Stroll(target.position, target.velocity))
    if belief.state != SEARCHING:
        _scatter(belief, field, model.target_speed, target.position_error)
    belief.state, before, total = SEARCHING, 0.0, 0.0
    for i in range(PEOPLE):
        person = load(Person, sensed.people[i])
        if person.present and not _in_sight(person, model) and person.target < 0.9:
            _take_over(belief, person, _TAKING_OVER * model.dt * person.target / max(hidden, 1e-3))
    for i in range(PARTICLES):
        stroll = _wander(belief.stream, load(Stroll, belief.particles[i]), model)
        stroll = stroll_on(field, stroll, model.dt, 1.0 if i % 2 else -1.0)
        store(belief.particles[i], stroll)
        before += belief.weights[i]
        if _is_exposed(field, model, senses, sensed, robot, stroll.position):
            belief.weights[i] *= math.exp(-_NOTICING * model.dt)
        total += belief.weights[i]
    belief.unfound = max(belief.unfound * total / before, _LEAST_UNFOUND)
    _resample(belief, total)
    most = max(hidden, 0.0) * belief.unfound * _find_mode(belief, model.target_speed)
    store(belief.likeliest, load(Stroll, belief.mode))
    for i in range(PEOPLE):  # Someone in sight may be the better guess.
        person = sensed.people[i]
        if person.target > most and _in_sight(load(Person, person), model):
            most = person.target
            store(belief.likeliest, Stroll(person.position, person.velocity))


@kernel
def _in_sight(person: Person, model: Model) -> bool:
    return person.position_error < _IN_SIGHT * model.target_speed


@kernel
def _take_over(belief: Belief, person: Person, share: float) -> None:
    """Someone who may be the target has just gone out of sight, so some particles go with them."""
    for i in range(PARTICLES if share > 1e-3 else 0):
        if uniform(belief.stream, 0.0, 1.0) < share:
            store(belief.particles[i], Stroll(person.position, person.velocity))
            belief.weights[i] = 1.0


@kernel
def other_guess(belief: Belief, sensed: Perceived, rank: int, of: int) -> Stroll:
    """Of `of` places worth a look: first people in sight who may be the target, then particles."""
    found = 0
    for i in range(PEOPLE):
        person = sensed.people[i]
        if (
            person.target > _WORTH_A_LOOK * belief.unfound
            and person.position != belief.likeliest.position
        ):
            if found == rank:
                return Stroll(person.position, person.velocity)
            found += 1
    index = rank * PARTICLES // of
    while belief.weights[index] < 0.5 and index < PARTICLES - 1:
        index += 1
    return load(Stroll, belief.particles[index])


@kernel
def _wander(stream: Stream, stroll: Stroll, model: Model) -> Stroll:
    """People mostly keep their course, and now and then take quite another."""
    whim = (_WHIM * model.target_speed) ** 2 * model.dt
    velocity = stroll.velocity + normal_pair(stream, whim, whim)
    if uniform(stream, 0.0, 1.0) < _TURNS * model.dt:
        share = clamp(uniform(stream, -0.8, 1.0), 0.0, 1.0)  # As often as not, they stop.
        velocity = model.target_speed * share * unit(uniform(stream, 0.0, math.tau))
    return Stroll(stroll.position, shortened(velocity, model.target_speed))


@kernel
def _scatter(belief: Belief, field: Field, top_speed: float, error: float) -> None:
    """Round the last estimate, but not through a wall."""
    last, spread, haste = load(Stroll, belief.likeliest), error**2, (_WHIM * top_speed) ** 2
    for i in range(PARTICLES):
        offset = normal_pair(belief.stream, spread, spread)
        open_for = sight_from(
            field, last.position, direction(offset), norm(offset) + 3.0 * field.cell
        )
        position = last.position + shortened(offset, max(open_for - 3.0 * field.cell, 0.0))
        velocity = last.velocity + normal_pair(belief.stream, haste, haste)
        store(belief.particles[i], Stroll(position, velocity))
        belief.weights[i] = 1.0
    store(belief.mode, last)
    belief.unfound = 1.0


@kernel
def _is_exposed(
    field: Field, model: Model, senses: Senses, sensed: Perceived, robot: Pose, point: complex
) -> bool:
    offset = point - robot.position
    distance, reached = (
        norm(offset),
        sensed.scan[sector_of(offset * unit(-robot.heading), BEARINGS)],
    )
    if senses.scanner.beams and reached > 0.0 and reached < distance + senses.target_radius:
        return False
    if senses.target_radius > 0.0 and reached > 0.0 and distance < model.sensor.max_range:
        return True
    return in_sector(load(Sensor, model.sensor), measure(robot, Pose(point, 0.0))) and (
        sight_from(field, robot.position, direction(offset), distance) >= distance
    )


@kernel
def _resample(belief: Belief, total: float) -> None:
    """Systematically, once half of the weight has gone."""
    if total > 0.5 * PARTICLES:
        return
    drawn, offset = scratch(Stroll, PARTICLES), uniform(belief.stream, 0.0, 1.0)
    source, reached = 0, belief.weights[0]
    for i in range(PARTICLES):
        while reached < (i + offset) * total / PARTICLES and source < PARTICLES - 1:
            source += 1
            reached += belief.weights[source]
        drawn[i] = belief.particles[source]
    for i in range(PARTICLES):
        belief.particles[i], belief.weights[i] = drawn[i], 1.0


@kernel
def _find_mode(belief: Belief, reach: float) -> float:
    """Where the most weight lies within `reach`, with the last place favoured. Gives its share."""
    last, most, share, total = belief.mode.position, 0.0, 0.0, 0.0
    for i in range(PARTICLES):
        total += belief.weights[i]
    for k in range(_CANDIDATES + 1):
        centre = last if k == 0 else belief.particles[(k - 1) * PARTICLES // _CANDIDATES].position
        mass, middle, velocity = 1e-12, 0j, 0j
        for i in range(PARTICLES):
            offset = belief.particles[i].position - centre
            weight = belief.weights[i] * max(1.0 - dot(offset, offset) / reach**2, 0.0)
            mass, middle = mass + weight, middle + weight * offset
            velocity += weight * belief.particles[i].velocity
        merit = mass * (2.0 if k == 0 else 1.0)
        if merit > most:
            place = _nearest_particle(belief, centre + middle / mass)
            store(belief.mode, Stroll(place, velocity / mass))
            most, share = merit, mass / total
    return min(1.5 * share, 1.0)  # The weights above fall off towards the rim.


@kernel
def _nearest_particle(belief: Belief, point: complex) -> complex:
    """A mean may lie in a wall, and a particle does not."""
    nearest, least = point, math.inf
    for i in range(PARTICLES):
        offset = belief.particles[i].position - point
        if dot(offset, offset) < least:
            nearest, least = belief.particles[i].position, dot(offset, offset)
    return nearest
