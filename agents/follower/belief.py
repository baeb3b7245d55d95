"""The particle belief about a target that walks, and is perhaps out of sight.

While a sensor has the target, perception's estimate is the belief. After that the particles walk
on round the obstacles, and lose weight wherever the sensors would have found them.
"""

import math
from typing import Annotated, NamedTuple

from trackenv.compiled import Record, Records, kernel, load, scratch, store
from trackenv.compiled.streams import Stream, normal_pair, uniform
from trackenv.control.perceived import PEOPLE, Perceived, Person
from trackenv.geometry.plane import direction, dot, norm, sector_of, shortened, unit
from trackenv.models.pose import Pose
from trackenv.models.senses import Senses
from trackenv.models.sensor import Sensor, in_sector, measure
from trackenv.models.system import Model
from trackenv.perception.state import BEARINGS

from ..mpc.field import Field, sight_from

PARTICLES = 256
HIDDEN = 0.45  # [s] unseen, after which the particles take over

_WHIM = 0.55  # σ of the change in velocity in a second, as a share of the top speed
_NOTICING = 6.0  # [1/s] the rate at which a sensor would find an exposed target
_CANDIDATES = 24
_WORTH_A_LOOK = 0.15  # the probability that someone in sight is the missing target


class Stroll(NamedTuple):
    position: complex
    velocity: complex


class Belief(Record):
    stream: Stream
    particles: Annotated[Records[Stroll], PARTICLES]
    weights: Annotated[Records[float], PARTICLES]
    unseen: float  # [s] at the last update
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
    unseen, before, belief.unseen = sensed.target_unseen[0], belief.unseen, sensed.target_unseen[0]
    if unseen <= HIDDEN:
        store(belief.likeliest, Stroll(target.position, target.velocity))
        return
    if before <= HIDDEN or abs(unseen - before) > HIDDEN + 2.0 * model.dt:
        _scatter(belief, field, model.target_speed, target)
    whim, total = (_WHIM * model.target_speed) ** 2 * model.dt, 0.0
    for i in range(PARTICLES):
        position, velocity = load(Stroll, belief.particles[i])
        velocity = shortened(velocity + normal_pair(belief.stream, whim, whim), model.target_speed)
        stroll = stroll_on(field, Stroll(position, velocity), model.dt, 1.0 if i % 2 else -1.0)
        store(belief.particles[i], stroll)
        if _is_exposed(field, model, senses, sensed, robot, stroll.position):
            belief.weights[i] *= math.exp(-_NOTICING * model.dt)
        total += belief.weights[i]
    _resample(belief, total)
    store(belief.likeliest, _mode(belief, model.target_speed))
    most = _WORTH_A_LOOK
    for i in range(PEOPLE):
        person = sensed.people[i]
        if person.target > most and person.position != target.position:
            most = person.target
            store(belief.likeliest, Stroll(person.position, person.velocity))


@kernel
def _scatter(belief: Belief, field: Field, top_speed: float, target: Person) -> None:
    """Round perception's estimate, but not through a wall."""
    spread, haste = target.position_error**2, min(target.velocity_error, 0.5 * top_speed) ** 2
    for i in range(PARTICLES):
        offset = normal_pair(belief.stream, spread, spread)
        open_for = sight_from(
            field, target.position, direction(offset), norm(offset) + 3.0 * field.cell
        )
        position = target.position + shortened(offset, max(open_for - 3.0 * field.cell, 0.0))
        velocity = target.velocity + normal_pair(belief.stream, haste, haste)
        store(belief.particles[i], Stroll(position, velocity))
        belief.weights[i] = 1.0
    store(belief.likeliest, Stroll(target.position, target.velocity))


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
def _mode(belief: Belief, reach: float) -> Stroll:
    """Where the most weight lies within `reach`. The last such place is favoured."""
    best, most = load(Stroll, belief.likeliest), 0.0
    last = best.position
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
            best, most = (
                Stroll(_nearest_particle(belief, centre + middle / mass), velocity / mass),
                merit,
            )
    return best


@kernel
def _nearest_particle(belief: Belief, point: complex) -> complex:
    """A mean may lie in a wall, and a particle does not."""
    nearest, least = point, math.inf
    for i in range(PARTICLES):
        offset = belief.particles[i].position - point
        if dot(offset, offset) < least:
            nearest, least = belief.particles[i].position, dot(offset, offset)
    return nearest
