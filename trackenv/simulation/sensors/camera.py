"""The simulated person detector: whom it sees, its noise, and what it takes for people."""

import math

import numpy as np

from trackenv.compiled import Records, kernel, load, scratch, store
from trackenv.compiled.streams import Stream, integer, normal_pair, uniform
from trackenv.geometry.plane import Box, direction, norm, squared_gap, unit
from trackenv.geometry.world import World
from trackenv.models.pose import Pose
from trackenv.models.sensor import Reading, Sensor, measure, read, variances_at
from trackenv.perception.messages import NO_LIKENESS, Detection
from trackenv.perception.returns import NOBODY
from trackenv.simulation.context import StepContext, solid_world
from trackenv.simulation.motion.interface import TruePerson
from trackenv.simulation.sensors.equipment import HISTORY, camera_at, equipment_of, people_at
from trackenv.simulation.sensors.sector import BY_PERSON, false_reading, out_of_view
from trackenv.simulation.state import Rules


@kernel
def camera_delay(rules: Rules, stream: Stream) -> int:
    """In steps, for one frame."""
    delay = rules.senses.camera_delay + uniform(stream, 0.0, rules.senses.camera_jitter)
    return int(delay / rules.model.dt + 0.5)


@kernel
def hidden_by(
    sensor: Sensor,
    world: World,
    camera: Pose,
    there: complex,
    people: Records[TruePerson],
    own: int,
) -> int:
    """What keeps the camera from the point, as in `HIDDEN_BY`. Person `own` hides nothing."""
    cause = out_of_view(sensor, world, camera, Pose(there, 0.0))
    for j in range(0 if cause else len(people)):
        other = people[j]
        if j != own and squared_gap(camera.position, there, other.position) < other.radius**2:
            return BY_PERSON
    return cause


@kernel
def take_picture(
    context: StepContext, stream: Stream, step: int, out: Records[Detection], owners: Records[int]
) -> int:
    """That step's frame, in an order that says nothing of who is who. Gives its length."""
    rules, world, people = context.episode.rules, solid_world(context), people_at(context, step)
    camera = camera_at(context, step, load(Pose, equipment_of(context).poses[step % HISTORY].true))
    sensor, separation, count = load(Sensor, rules.model.sensor), rules.senses.likeness, 0
    for i in range(len(people)):
        there = people[i].position
        present = (i == 0 or people[i].radius > 0.0) and count < len(out) - 1
        if present and not hidden_by(sensor, world, camera, there, people, i):
            reading = _noisy_reading(rules, stream, camera, there)
            if uniform(stream, 0.0, 1.0) >= sensor.miss_probability:
                count = _insert(out, owners, count, stream, reading, separation, i)

    # The same draws in each frame pick the same lookalikes.
    picks, slots = scratch(Stream, 1)[0], context.arena.furniture
    picks.state = np.uint64(equipment_of(context).lookalike_seed)
    for slot in range(slots.pillars, slots.tables):
        node = context.world.nodes[slot]
        picked = uniform(picks, 0.0, 1.0) < rules.lookalikes.share
        if picked and node.stop > node.start and count < len(out) - 1:
            there = _apparent_place(load(Box, node.box), camera.position, slot < slots.bins)
            seen = not hidden_by(sensor, world, camera, there, people, -1)
            if seen and uniform(stream, 0.0, 1.0) < rules.lookalikes.rate:
                reading = _noisy_reading(rules, stream, camera, there)
                count = _insert(out, owners, count, stream, reading, separation, NOBODY)

    if uniform(stream, 0.0, 1.0) < sensor.false_probability:
        reading = false_reading(sensor, stream)
        count = _insert(out, owners, count, stream, reading, separation, NOBODY)
    return count


@kernel
def _apparent_place(box: Box, camera: complex, opaque: bool) -> complex:
    """A thing's centre or, if it hides that, a point just in front of it."""
    low, high = complex(box.xmin, box.ymin), complex(box.xmax, box.ymax)
    centre = 0.5 * (low + high)
    return centre + 0.501 * opaque * norm(high - low) * direction(camera - centre)


@kernel
def _noisy_reading(rules: Rules, stream: Stream, camera: Pose, there: complex) -> Reading:
    exact, sensor = measure(camera, Pose(there, 0.0)), load(Sensor, rules.model.sensor)
    exact, variances = read(sensor, exact), variances_at(sensor, rules.noise.sensor, exact)
    noise = normal_pair(stream, variances.range, variances.bearing)
    return Reading(exact.range + noise.real, exact.bearing + noise.imag, 0.0)


@kernel
def _likeness(stream: Stream, separation: float, is_target: bool) -> float:
    """Its logit is N(±d′/2, 1)."""
    if separation == 0.0:
        return NO_LIKENESS
    logit = (0.5 if is_target else -0.5) * separation + normal_pair(stream, 1.0, 0.0).real
    return 1.0 / (1.0 + math.exp(min(-logit, 700.0)))  # Beyond that, it overflows.


@kernel
def _insert(
    out: Records[Detection],
    owners: Records[int],
    count: int,
    stream: Stream,
    reading: Reading,
    separation: float,
    owner: int,
) -> int:
    """One step of a Fisher–Yates shuffle."""
    likeness, slot = _likeness(stream, separation, owner == 0), integer(stream, 0, count)
    out[count] = out[slot]
    owners[count], owners[slot] = owners[slot], owner
    store(out[slot], Detection(reading.range * unit(reading.bearing), likeness))
    return count + 1
