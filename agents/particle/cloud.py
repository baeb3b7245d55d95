"""The particle belief. Each particle is one history of intents, with an EKF for the pose.

The Gaussians absorb the sharpness of a reading, so a few hundred particles do the work of
thousands of points.
"""

from typing import Annotated, NamedTuple

from trackenv.belief.ekf import Belief, belief_from, predict, update
from trackenv.belief.filter import Evidence
from trackenv.compiled import Record, Records, kernel, load, scratch, store
from trackenv.geometry.plane import angle_of, norm
from trackenv.geometry.world import World, in_line_of_sight
from trackenv.models.pose import Covariance, Pose, Twist, add_scaled
from trackenv.models.sensor import Reading, Sensor, is_visible, reliability, stray_density
from trackenv.models.system import Model
from trackenv.simulation.streams import Stream, uniform

from .draws import facing_anywhere, narrowed
from .motion import KEEP, Habits, Intent, any_intent, next_move

PARTICLES = 600

_NEWCOMERS = 40  # particles that are drawn from each reading, in case all others are wrong
_SURPRISE = 2e-4  # the probability of that, for each step since the last reading
_LEAST_MISS = 0.03  # The edge of the view is never known exactly.
_FIRST_HABITS = Habits(0.03, 0.08, 0.2, 0.02)
_LEAST_HABITS = Habits(0.008, 0.03, 0.05, 0.01)
_LEARNING_RATE = 0.015


class Particle(NamedTuple):
    belief: Belief
    intent: Intent


class Cloud(Record):
    model: Model  # with the little process noise that is left once the intent is known
    stream: Stream
    habits: Habits  # learned from the target, as the episode goes
    unseen: float  # the expected number of steps since the target was read
    silence: float  # the probability that the belief gave to hearing nothing for so long
    particles: Annotated[Records[Particle], PARTICLES]  # of equal weight
    weighted: Annotated[Records[Particle], PARTICLES + _NEWCOMERS]
    weights: Annotated[Records[float], PARTICLES + _NEWCOMERS]


@kernel
def begin_cloud(cloud: Cloud, first: Belief, has_heading: bool) -> None:
    store(cloud.habits, _FIRST_HABITS)
    cloud.unseen, cloud.silence = 0.0, 1.0
    for i in range(PARTICLES):
        belief = narrowed(cloud.stream, first, 0.5)
        if not has_heading:
            belief = facing_anywhere(cloud.stream, belief)
        store(cloud.particles[i], Particle(belief, any_intent(cloud.model, cloud.stream)))


@kernel
def update_cloud(cloud: Cloud, world: World, robot: Pose, evidence: Evidence) -> None:
    read, count = 0.0, PARTICLES
    for i in range(PARTICLES):
        belief, intent = _moved(cloud, world, load(Particle, cloud.particles[i]), evidence)
        if evidence.detected:
            belief, cloud.weights[i], own = _with_reading(cloud, belief, robot, evidence.reading)
            read += own
        else:
            belief, cloud.weights[i] = _with_silence(cloud, world, belief, robot)
        store(cloud.weighted[i], Particle(belief, intent))
    if evidence.detected:
        read += _add_newcomers(cloud, robot, evidence.reading)
        count += _NEWCOMERS
    total = _resample(cloud, count)
    cloud.unseen = (cloud.unseen + 1.0) * (1.0 - read / total)
    cloud.silence = 1.0 if evidence.detected else cloud.silence * total / PARTICLES
    if read > 0.5 * total:
        _learn_habits(cloud)


@kernel
def _moved(cloud: Cloud, world: World, particle: Particle, evidence: Evidence) -> Particle:
    model, belief = cloud.model, particle.belief
    if evidence.told:
        return _as_told(cloud, particle, evidence.control)
    habits = load(Habits, cloud.habits)
    control, intent = next_move(model, habits, world, cloud.stream, belief.mean, particle.intent)
    return Particle(predict(model, belief, control), intent)


@kernel
def _as_told(cloud: Cloud, particle: Particle, control: Twist) -> Particle:
    """Move by a control that is known, and take the intent from it."""
    model, (mean, cov), speed = cloud.model, particle.belief, norm(control.velocity)
    moving = speed > 0.2 * model.target_speed
    if model.target_size == 3:
        belief = predict(model, particle.belief, control)
    else:  # The control is in the map's frame, and gives the heading that the state lacks.
        flat = Covariance(cov.xx, cov.xy, 0.0, cov.yy, 0.0, 0.0)
        belief = predict(model, Belief(Pose(mean.position, 0.0), flat), control)
        belief = Belief(Pose(belief.mean.position, angle_of(control.velocity)), belief.cov)
        belief = belief if moving else facing_anywhere(cloud.stream, belief)
    cruise = max(speed, particle.intent.cruise * 0.9)
    return Particle(belief, Intent(speed * moving, cruise, control.turn_rate, 0.0, KEEP))


@kernel
def _with_reading(
    cloud: Cloud, belief: Belief, robot: Pose, reading: Reading
) -> tuple[Belief, float, float]:
    """The belief, its weight, and the part of that weight in which the reading is the target's."""
    sensor = load(Sensor, cloud.model.sensor)
    updated, density, _ = update(cloud.model, belief, robot, reading)
    own = reliability(sensor) * density
    weight = own + sensor.false_probability * stray_density(sensor, reading)
    return updated if uniform(cloud.stream, 0.0, weight) <= own else belief, weight, own


@kernel
def _with_silence(cloud: Cloud, world: World, belief: Belief, robot: Pose) -> tuple[Belief, float]:
    """Particles lose weight where the robot looked. A few stray, and farther if all are wrong."""
    sensor, stray = load(Sensor, cloud.model.sensor), uniform(cloud.stream, 0.0, 1.0) < 0.05
    stride = cloud.model.target_speed * cloud.model.dt
    wider = Covariance(stride**2, 0.0, 0.0, stride**2, 0.0, 0.3)
    leap = 0.2 if cloud.silence > 0.01 else cloud.unseen**2
    spread = Belief(belief.mean, add_scaled(belief.cov, leap * stray, wider))
    moved = narrowed(cloud.stream, spread, 0.7)
    if in_line_of_sight(world, belief.mean.position, moved.mean.position):
        belief = moved
    if is_visible(sensor, world, robot, belief.mean):
        return belief, max(sensor.miss_probability, _LEAST_MISS)
    return belief, 1.0


@kernel
def _add_newcomers(cloud: Cloud, robot: Pose, reading: Reading) -> float:
    """Returns their weight."""
    weight = PARTICLES * _SURPRISE * (1.0 + cloud.unseen) ** 2
    weight *= stray_density(load(Sensor, cloud.model.sensor), reading)
    for i in range(PARTICLES, PARTICLES + _NEWCOMERS):
        belief = belief_from(cloud.model, robot, reading)
        if cloud.model.sensor.channels == 2:
            belief = facing_anywhere(cloud.stream, belief)
        store(cloud.weighted[i], Particle(belief, any_intent(cloud.model, cloud.stream)))
        cloud.weights[i] = weight / _NEWCOMERS
    return weight


@kernel
def _resample(cloud: Cloud, count: int) -> float:
    """Systematically, into `particles`. Returns the total weight."""
    total = 0.0
    for i in range(count):
        total += cloud.weights[i]
    offset, source, reached = uniform(cloud.stream, 0.0, 1.0), 0, cloud.weights[0]
    for i in range(PARTICLES):
        while reached < (i + offset) * total / PARTICLES and source < count - 1:
            source += 1
            reached += cloud.weights[source]
        cloud.particles[i] = cloud.weighted[source]
    return total


@kernel
def _learn_habits(cloud: Cloud) -> None:
    """Move each event's probability towards its share of the particles that fit the reading."""
    shares, old = scratch(float, 5), load(Habits, cloud.habits)
    for event in range(5):
        shares[event] = 0.0
    for i in range(PARTICLES):
        shares[cloud.particles[i].intent.event] += 1.0 / PARTICLES
    for i in range(4):
        shares[i] = max(old[i] + _LEARNING_RATE * (shares[i + 1] - old[i]), _LEAST_HABITS[i])
    store(cloud.habits, Habits(shares[0], shares[1], shares[2], shares[3]))
