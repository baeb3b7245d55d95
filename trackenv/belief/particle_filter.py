"""A particle filter of the paper's readings. It is Rao-Blackwellised.

Each particle is one history of intents, with an EKF for the pose. The Gaussians absorb the
sharpness of a reading, so a few hundred particles do the work of thousands of points.
"""

import math
from typing import Annotated, NamedTuple

from trackenv.belief.ekf import Belief, belief_from, predict, update
from trackenv.belief.filter import Evidence
from trackenv.belief.motion_prior import (
    EVADE,
    EVENTS,
    KEEP,
    EventRates,
    Intent,
    any_intent,
    evasive_move,
    next_move,
)
from trackenv.belief.particles import resample, weigh_by_miss
from trackenv.compiled import Record, Records, kernel, load, scratch, store
from trackenv.compiled.streams import Stream, normal_pair, uniform
from trackenv.geometry.plane import angle_of, clamp, norm
from trackenv.geometry.world import World, in_line_of_sight
from trackenv.models.pose import Covariance, Pose, Twist, add_scaled
from trackenv.models.sensor import Reading, Sensor, is_visible, reliability, stray_density
from trackenv.models.system import Model

PARTICLES = 600

_INJECTED = 40  # particles that are drawn from each reading, in case all others are wrong
_RESET_PROBABILITY = 2e-4  # the probability of that, for each step since the last reading
_LEAST_MISS = 0.03  # The edge of the view is never known exactly.
_FIRST_RATES = EventRates(0.03, 0.08, 0.2, 0.02)
_LEAST_RATES = EventRates(0.008, 0.03, 0.05, 0.01)
_LEARNING_RATE = 0.015
_FIRST_EVASIVENESS = 0.25
_EVASIVENESS_RATE = 0.1  # the learning rate of that
_CHANGE_OF_KIND = 0.03  # the probability, in a step, that a particle draws its kind anew


class Particle(NamedTuple):
    belief: Belief
    intent: Intent
    control: Twist = Twist(0j, 0.0)  # which it holds
    held: int = 0  # for so many more control steps


class ParticleFilter(Record):
    model: Model  # with the little process noise that is left once the intent is known
    intent_model: Model  # the same for a planning step, in which an intent is drawn once
    repeats: int  # control steps in a planning step
    stream: Stream
    rates: EventRates  # learned from the target, as the episode goes
    evasiveness: float  # the same for how much of the time it hides behind obstacles
    unseen: float  # the expected number of planning steps since the target was read
    # A `ParticleSet`. Between updates the first `PARTICLES` weigh 1, and the rest nothing.
    particles: Annotated[Records[Particle], PARTICLES + _INJECTED]
    weights: Annotated[Records[float], PARTICLES + _INJECTED]
    unfound: float


@kernel
def begin_filter(pf: ParticleFilter, first: Belief, has_heading: bool) -> None:
    store(pf.rates, _FIRST_RATES)
    pf.unseen, pf.unfound, pf.evasiveness = 0.0, 1.0, _FIRST_EVASIVENESS
    for i in range(PARTICLES + _INJECTED):
        pf.weights[i] = 1.0 if i < PARTICLES else 0.0
    for i in range(PARTICLES):
        belief = _narrowed(pf.stream, first, 0.5)
        if not has_heading:
            belief = _facing_anywhere(pf.stream, belief)
        store(pf.particles[i], _new_particle(pf, belief, i))


@kernel
def _new_particle(pf: ParticleFilter, belief: Belief, i: int) -> Particle:
    """They draw their intents at different moments, as the target may."""
    speed = any_intent(pf.model, pf.stream).speed
    intent = Intent(speed, speed, 0.0, 0.0, _draw_kind(pf))
    return Particle(belief, intent, Twist(complex(intent.speed), 0.0), i % pf.repeats)


@kernel
def _draw_kind(pf: ParticleFilter) -> int:
    return EVADE if uniform(pf.stream, 0.0, 1.0) < pf.evasiveness else KEEP


@kernel
def update_filter(
    pf: ParticleFilter, world: World, camera: Pose, evidence: Evidence, ahead: complex
) -> None:
    """An evader expects the robot to be `ahead` after a planning step."""
    read = 0.0
    for i in range(PARTICLES):
        belief, intent, control, held = _moved(
            pf, world, load(Particle, pf.particles[i]), evidence, ahead
        )
        if evidence.detected:
            belief, pf.weights[i], own = _with_reading(pf, belief, camera, evidence.reading)
            read += own
        else:
            belief, detection = _with_no_reading(pf, world, belief, camera)
            weigh_by_miss(pf, i, detection)
        store(pf.particles[i], Particle(belief, intent, control, held))
    if evidence.detected:
        read += _inject(pf, camera, evidence.reading)
    total = resample(pf, uniform(pf.stream, 0.0, 1.0), scratch(Particle, PARTICLES))
    pf.unseen = (pf.unseen + 1.0 / pf.repeats) * (1.0 - read / total)
    pf.unfound = 1.0 if evidence.detected else pf.unfound * total / PARTICLES
    if read > 0.5 * total:
        _learn_rates(pf)


@kernel
def _moved(
    pf: ParticleFilter, world: World, particle: Particle, evidence: Evidence, ahead: complex
) -> Particle:
    model, belief = pf.model, particle.belief
    if evidence.told:
        return _with_known_control(pf, particle, evidence.control)
    _, intent, control, held = particle
    if held == 0:
        control, intent = draw_move(pf, world, belief.mean, intent, ahead)
        held = pf.repeats
    return Particle(predict(model, belief, control), intent, control, held - 1)


@kernel
def draw_move(
    pf: ParticleFilter, world: World, pose: Pose, intent: Intent, ahead: complex
) -> tuple[Twist, Intent]:
    """A target's control for the next planning step. Now and then it changes its kind.

    It expects the robot to be `ahead`.
    """
    kind = _draw_kind(pf) if uniform(pf.stream, 0.0, 1.0) < _CHANGE_OF_KIND else intent.event
    if kind == EVADE:
        return evasive_move(pf.intent_model, world, pf.stream, pose, intent, ahead)
    return next_move(pf.intent_model, load(EventRates, pf.rates), world, pf.stream, pose, intent)


@kernel
def _with_known_control(pf: ParticleFilter, particle: Particle, control: Twist) -> Particle:
    """Move by a control that is known, and take the intent from it."""
    model, (mean, cov), speed = pf.model, particle.belief, norm(control.velocity)
    moving = speed > 0.2 * model.target_speed
    if model.target_size == 3:
        belief = predict(model, particle.belief, control)
    else:  # The control is in the map's frame, and gives the heading that the state lacks.
        flat = Covariance(cov.xx, cov.xy, 0.0, cov.yy, 0.0, 0.0)
        belief = predict(model, Belief(Pose(mean.position, 0.0), flat), control)
        belief = Belief(Pose(belief.mean.position, angle_of(control.velocity)), belief.cov)
        belief = belief if moving else _facing_anywhere(pf.stream, belief)
    cruise = max(speed, particle.intent.cruise * 0.9)
    return Particle(
        belief, Intent(speed * moving, cruise, control.turn_rate, 0.0, KEEP), control, 0
    )


@kernel
def _with_reading(
    pf: ParticleFilter, belief: Belief, camera: Pose, reading: Reading
) -> tuple[Belief, float, float]:
    """The belief, its weight, and the part of that weight in which the reading is the target's."""
    sensor = load(Sensor, pf.model.sensor)
    updated, density, _ = update(pf.model, belief, camera, reading)
    own = reliability(sensor) * density
    weight = own + sensor.false_probability * stray_density(sensor, reading)
    return updated if uniform(pf.stream, 0.0, weight) <= own else belief, weight, own


@kernel
def _with_no_reading(
    pf: ParticleFilter, world: World, belief: Belief, camera: Pose
) -> tuple[Belief, float]:
    """The belief, and its chance of a detection. A few stray, and farther if all are wrong."""
    sensor, stray = load(Sensor, pf.model.sensor), uniform(pf.stream, 0.0, 1.0) < 0.05 / pf.repeats
    stride = pf.model.target_speed * pf.intent_model.dt
    wider = Covariance(stride**2, 0.0, 0.0, stride**2, 0.0, 0.3)
    leap = 0.2 if pf.unfound > 0.01 else pf.unseen**2
    spread = Belief(belief.mean, add_scaled(belief.cov, leap * stray, wider))
    moved = _narrowed(pf.stream, spread, 0.7)
    if in_line_of_sight(world, belief.mean.position, moved.mean.position):
        belief = moved
    if is_visible(sensor, world, camera, belief.mean):
        return belief, 1.0 - max(sensor.miss_probability, _LEAST_MISS)
    return belief, 0.0


@kernel
def _inject(pf: ParticleFilter, camera: Pose, reading: Reading) -> float:
    """Returns their weight."""
    weight = PARTICLES * _RESET_PROBABILITY * (1.0 + pf.unseen) ** 2
    weight *= stray_density(load(Sensor, pf.model.sensor), reading)
    for i in range(PARTICLES, PARTICLES + _INJECTED):
        belief = belief_from(pf.model, camera, reading)
        if pf.model.sensor.channels == 2:
            belief = _facing_anywhere(pf.stream, belief)
        store(pf.particles[i], _new_particle(pf, belief, i))
        pf.weights[i] = weight / _INJECTED
    return weight


@kernel
def _learn_rates(pf: ParticleFilter) -> None:
    """Move each event's probability towards its share of the particles that fit the reading."""
    shares, old = scratch(float, EVENTS), load(EventRates, pf.rates)
    for event in range(EVENTS):
        shares[event] = 0.0
    for i in range(PARTICLES):
        shares[pf.particles[i].intent.event] += 1.0 / PARTICLES
    evasive = shares[EVADE]
    pf.evasiveness = clamp(
        pf.evasiveness + _EVASIVENESS_RATE / pf.repeats * (evasive - pf.evasiveness), 0.02, 0.98
    )
    for i in range(4):
        change = _LEARNING_RATE / pf.repeats * (shares[i + 1] - (1.0 - evasive) * old[i])
        shares[i] = max(old[i] + change, _LEAST_RATES[i])
    store(pf.rates, EventRates(shares[0], shares[1], shares[2], shares[3]))


@kernel
def _narrowed(stream: Stream, belief: Belief, share: float) -> Belief:
    """A narrower Gaussian, whose mean is drawn from `share` of the covariance."""
    cov = belief.cov
    return Belief(
        draw_pose(stream, Belief(belief.mean, add_scaled(cov, share - 1.0, cov))),
        add_scaled(cov, -share, cov),
    )


@kernel
def draw_pose(stream: Stream, belief: Belief) -> Pose:
    """A sample, less the heading's correlation with the position."""
    (position, heading), cov = belief
    slope = cov.xy / cov.xx if cov.xx > 0.0 else 0.0
    shift = normal_pair(stream, max(cov.xx, 0.0), max(cov.yy - slope * cov.xy, 0.0))
    turn = normal_pair(stream, max(cov.hh, 0.0), 0.0).real
    return Pose(position + shift + 1j * slope * shift.real, heading + turn)


@kernel
def _facing_anywhere(stream: Stream, belief: Belief) -> Belief:
    cov, heading = belief.cov, uniform(stream, -math.pi, math.pi)
    return Belief(
        Pose(belief.mean.position, heading), Covariance(cov.xx, cov.xy, 0.0, cov.yy, 0.0, 0.1)
    )
