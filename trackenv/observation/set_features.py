"""Flat observation 3: the robot, the target, the way there, the surroundings, and a set of people.

Everything is in the robot's frame, in seconds, and in units of L, the target's top speed over
1.4 m/s. A nearness is 1 / (1 + d) for a distance d, which resolves what is close.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trackenv.arrays import Floats
from trackenv.bodies.motion import after_delay, read_action
from trackenv.compiled import Record, Records, entry, kernel, load, scratch, store, view
from trackenv.compiled.records import dtype_of
from trackenv.compiled.threads import Shares, claim
from trackenv.geometry.plane import angle_of, clamp, cross, direction, dot, norm, squared_gap, unit
from trackenv.geometry.rays import RAYS
from trackenv.models.pose import Pose, seen_from
from trackenv.models.robot import Robot, RobotLimits, Velocity, with_velocity
from trackenv.models.sensor import Sensor, sensor_pose
from trackenv.models.system import WALKING_SPEED, Model
from trackenv.observation.perceived import GUESSES, OBSTACLES, PEOPLE, Person
from trackenv.observation.row import ObservationRow, columns_of, observed_robot
from trackenv.observation.way import find_way
from trackenv.perception.range_image import BEARINGS

LIMIT = 5.0  # of any feature, in every version
HIDDEN = 4  # guesses at a hidden target, which follow the people

_SECTORS = 60  # of the scan
_COURSES = np.exp(
    1j * np.radians([0, 8, -8, 18, -18, 30, -30, 45, -45, 65, -65, 90, -90, 150, -150, 180])
)
_COSINES, _SINES, _COURSE_COUNT = _COURSES.real.copy(), _COURSES.imag.copy(), len(_COURSES)
_LONGEST_RUN = 2.5
_FORESIGHT = 1.5  # [s]
_BODY = 0.25  # a person's radius


class OwnFeatures(NamedTuple):
    speed: float
    turn_rate: float
    coming_speed: float  # once the pending actions have taken effect
    coming_turn_rate: float
    last_turn: float  # the latest of them
    last_throttle: float
    max_speed: float
    max_reverse_speed: float
    max_acceleration: float
    max_braking: float
    max_turn_rate: float
    max_turn_acceleration: float
    command_delay: float
    time_step: float
    radius: float
    min_range: float  # These three are the camera's.
    max_range: float
    half_angle: float


class TargetFeatures(NamedTuple):
    position: complex
    towards: complex
    velocity: complex
    speed: float
    nearness: float
    inside_near: float  # how far inside each edge of the camera's view
    inside_far: float
    inside_angle: float
    log_variance: float
    detected: float
    unseen: float  # by any sensor
    unsighted: float  # by the camera
    lost: float  # the same, as a share of the time that ends an episode
    way_near: complex  # the directions of two points on the way
    way_far: complex
    detour: float


class PersonFeatures(NamedTuple):
    """All zeros for nobody."""

    present: float
    hidden: float
    target: float
    towards: complex
    nearness: float
    position: complex
    velocity: complex
    error: float
    threat: float  # the nearness of the closest approach, if both keep their velocities


class SetFeatures(Record):
    own: OwnFeatures
    target: TargetFeatures
    runs: Annotated[Records[float], _COURSE_COUNT]  # nearnesses of the first touch on each course
    rays: Annotated[Records[float], RAYS]
    scan: Annotated[Records[float], _SECTORS]
    people: Annotated[Records[PersonFeatures], PEOPLE + HIDDEN]


SIZE = dtype_of(SetFeatures).itemsize // 8
SET_START = columns_of(SetFeatures, "people", 0).start
SET_SHAPE = PEOPLE + HIDDEN, dtype_of(PersonFeatures).itemsize // 8
COMING_SPEED = columns_of(OwnFeatures, "coming_speed", 1).start


class _Frame(NamedTuple):
    """The robot's."""

    origin: complex
    factor: complex  # which turns and scales a vector
    velocity: complex
    radius: float


@entry
def write_set_features(
    models: Records[Model],
    patience: Floats,
    rows: Floats,
    out: NDArray[np.float32],
    shares: Shares,
    thread: int,
) -> None:
    """`models` and `patience`, which is `max_lost_steps`, have one entry, or one for each row."""
    numbers = scratch(float, SIZE)
    while True:
        start, stop = claim(shares, thread)
        if start == stop:
            return
        for i in range(start, stop):
            own, row = min(i, len(models) - 1), view(ObservationRow, rows[i])
            _write(view(SetFeatures, numbers), models[own], patience[own], row)
            for j in range(SIZE):
                out[i, j] = clamp(numbers[j], -LIMIT, LIMIT)


@kernel
def _write(out: SetFeatures, model: Model, patience: float, row: ObservationRow) -> None:
    state, sensed, inverse = row.observed.robot, row.perceived, WALKING_SPEED / model.target_speed
    origin, factor = complex(state[0], state[1]), inverse * unit(-state[2])
    # `observed_robot` would cut off a speed that the odometry overstates.
    robot = observed_robot(load(RobotLimits, model.robot), row)
    robot = with_velocity(robot, Velocity(state[3], row.actuation.turn_rate, robot.lateral_speed))
    velocity = complex(inverse * robot.speed, inverse * robot.lateral_speed)
    frame = _Frame(origin, factor, velocity, inverse * model.robot.radius)
    points = scratch(complex, OBSTACLES)[: min(max(int(sensed.obstacle_count), 0), OBSTACLES)]
    for i in range(len(points)):
        points[i] = (sensed.obstacles[i] - origin) * factor
    store(out.own, _own_features(model, row, robot, inverse))
    store(out.target, _target_features(model, patience, row, frame, points))
    _write_runs(out.runs, points, frame.radius)
    for i in range(RAYS):
        out.rays[i] = _nearness(inverse * row.observed.rays[i] - frame.radius)
    for i in range(_SECTORS):
        least = math.inf
        for k in range(BEARINGS // _SECTORS):
            distance = sensed.scan[i * (BEARINGS // _SECTORS) + k]
            least = min(least, distance if distance > 0.0 else math.inf)
        out.scan[i] = _nearness(inverse * least - frame.radius)
    unowned = 1.0
    for i in range(PEOPLE):
        store(out.people[i], _person_features(load(Person, sensed.people[i]), frame, 0.0))
        unowned -= sensed.people[i].target
    for i in range(HIDDEN):
        guess = sensed.guesses[i * (GUESSES // HIDDEN)]
        person = Person(guess.position, guess.velocity, 0.0, 0.0, unowned, 1.0 * (unowned > 0.2))
        store(out.people[PEOPLE + i], _person_features(person, frame, 1.0))


@kernel
def _nearness(distance: float) -> float:
    return 1.0 / (1.0 + max(distance, 0.0))


@kernel
def _own_features(model: Model, row: ObservationRow, robot: Robot, inverse: float) -> OwnFeatures:
    limits, sensor = load(RobotLimits, model.robot), model.sensor
    last = read_action(limits, row.actuation.commands, 0)
    coming = after_delay(limits, robot, row.actuation.commands, model.dt)
    return OwnFeatures(
        inverse * robot.speed,
        robot.turn_rate,
        inverse * coming.speed,
        coming.turn_rate,
        last.turn,
        last.throttle,
        inverse * limits.max_speed,
        inverse * limits.max_reverse_speed,
        inverse * limits.max_acceleration,
        inverse * limits.max_braking,
        limits.max_turn_rate,
        0.2 * limits.max_turn_acceleration,
        5.0 * limits.command_delay,
        5.0 * model.dt,
        4.0 * inverse * limits.radius,
        inverse * sensor.min_range,
        0.2 * inverse * sensor.max_range,
        sensor.half_angle,
    )


@kernel
def _target_features(
    model: Model, patience: float, row: ObservationRow, frame: _Frame, points: Records[complex]
) -> TargetFeatures:
    seen, sensor, inverse = row.observed, model.sensor, norm(frame.factor)
    position = (complex(seen.target_mean[0], seen.target_mean[1]) - frame.origin) * frame.factor
    velocity = complex(seen.target_control[0], seen.target_control[1])
    if model.target_size == 3:
        velocity = velocity.real * unit(seen.target_mean[2])
    distance, unseen = norm(position), row.perceived.target_unseen
    camera = sensor_pose(load(Sensor, sensor), Pose(0j, 0.0), row.actuation.pan)
    in_view = seen_from(Pose(inverse * camera.position, camera.heading), position)
    way = find_way(points, position, frame.radius)
    return TargetFeatures(
        position / 3.0,
        direction(position),
        velocity * frame.factor,
        inverse * norm(velocity),
        _nearness(distance - frame.radius - _BODY),
        math.tanh(norm(in_view) - inverse * sensor.min_range),
        math.tanh(inverse * sensor.max_range - norm(in_view)),
        math.tanh(2.0 * (sensor.half_angle - abs(angle_of(in_view)))),
        0.2 * math.log(abs(seen.target_cov[0]) * inverse**2 + 1e-6),
        seen.detected[0],
        1.0 - _nearness(unseen[0]),
        1.0 - _nearness(unseen[1]),
        min(unseen[1] / (patience * model.dt), 1.5),
        direction(way.near),
        direction(way.far),
        1.0 - _nearness(way.detour),
    )


@kernel
def _write_runs(out: Records[float], points: Records[complex], radius: float) -> None:
    """How far the body can go straight on each course."""
    runs = scratch(float, _COURSE_COUNT)
    for k in range(_COURSE_COUNT):
        runs[k] = _LONGEST_RUN
    for i in range(len(points)):
        if dot(points[i], points[i]) < _LONGEST_RUN**2:
            for k in range(_COURSE_COUNT):
                course = complex(_COSINES[k], _SINES[k])
                along, squared = dot(course, points[i]), radius**2 - cross(course, points[i]) ** 2
                # A parabola stands for the body's outline, which spares a root.
                run = along - squared * (1.0 / (radius + 1e-9))
                runs[k] = run if (squared > 0.0) & (along > 0.0) & (run < runs[k]) else runs[k]
    for k in range(_COURSE_COUNT):
        out[k] = _nearness(runs[k])


@kernel
def _person_features(person: Person, frame: _Frame, hidden: float) -> PersonFeatures:
    if not person.present > 0.0:
        return PersonFeatures(0.0, 0.0, 0.0, 0j, 0.0, 0j, 0j, 0.0, 0.0)
    position, velocity = (
        (person.position - frame.origin) * frame.factor,
        person.velocity * frame.factor,
    )
    later, touch = position + _FORESIGHT * (velocity - frame.velocity), frame.radius + _BODY
    return PersonFeatures(
        person.present,
        hidden,
        person.target,
        direction(position),
        _nearness(norm(position) - touch),
        position / 3.0,
        velocity,
        min(2.0 * norm(frame.factor) * person.position_error, 1.0),
        _nearness(2.0 * (math.sqrt(squared_gap(position, later, 0j)) - touch)),
    )
