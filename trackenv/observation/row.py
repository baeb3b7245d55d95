"""An observation as one row of floats, of which its entries are slices."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, cast

import numpy as np

from trackenv.arrays import Floats, Observation
from trackenv.belief.filter import Estimate
from trackenv.bodies import find_body
from trackenv.bodies.motion import write_pending
from trackenv.compiled import Record, Records, kernel
from trackenv.compiled.records import dtype_of
from trackenv.errors import ParameterError
from trackenv.geometry.plane import unit
from trackenv.geometry.rays import RAYS, cast_rays
from trackenv.geometry.world import World
from trackenv.models.pose import Pose, Twist
from trackenv.models.robot import (
    PENDING,
    Controls,
    Internal,
    Robot,
    RobotLimits,
    is_ideal,
    rolling,
    within_speed_limits,
)
from trackenv.models.sensor import Reading, reads
from trackenv.models.system import Model
from trackenv.observation.belief_state import checked_observation
from trackenv.observation.perceived import (
    PERCEIVED_SHAPES,
    Actuation,
    Perceived,
    target_estimate,
    target_reading,
    write_perceived,
)
from trackenv.perception.state import Perception
from trackenv.scenario.parameters import Scenario


class Observed(Record):
    """The start of a row."""

    robot: Annotated[Records[float], 4]
    target_mean: Annotated[Records[float], 3]
    target_cov: Annotated[Records[float], 9]
    target_control: Annotated[Records[float], 2]
    detected: Annotated[Records[float], 1]
    steps_lost: Annotated[Records[float], 1]
    measurement: Annotated[Records[float], 3]
    rays: Annotated[Records[float], RAYS]


class ObservationRow(Record):
    """A whole row. It ends before the parts that a scenario does not have."""

    observed: Observed
    actuation: Actuation
    perceived: Perceived


WIDTH = dtype_of(Observed).itemsize // 8
FULL_WIDTH = dtype_of(ObservationRow).itemsize // 8


def columns_of(record: type, field: str, size: int, origin: int = 0) -> slice:
    """Where `size` floats from `field` on lie, in a row that has the record at `origin`."""
    start = origin + cast(Any, dtype_of(record)).fields[field][1] // 8
    return slice(start, start + size)


class Layout:
    """Where each entry lies in a row, for one scenario."""

    def __init__(self, scenario: Scenario) -> None:
        size = scenario.target.size
        self.shapes: dict[str, tuple[int, ...]] = {
            "detected": (1,),
            "measurement": (scenario.sensor.size,),
            "rays": (RAYS,),
            "robot": (4,),
            "steps_lost": (1,),
            "target_control": (2,),
            "target_cov": (size, size),
            "target_mean": (size,),
        }
        self.columns = {
            key: columns_of(Observed, key, math.prod(shape)) for key, shape in self.shapes.items()
        }
        self.width = WIDTH
        if scenario.has_dynamics or scenario.has_perception:
            self._extend(Actuation, _actuation_shapes(scenario))
        if scenario.has_perception:
            self._extend(Perceived, PERCEIVED_SHAPES)
        self._matrices = [(key, shape) for key, shape in self.shapes.items() if len(shape) > 1]

    def _extend(self, record: type, shapes: Mapping[str, tuple[int, ...]]) -> None:
        self.shapes |= shapes
        for key, shape in shapes.items():
            self.columns[key] = columns_of(record, key, math.prod(shape), self.width)
        self.width += dtype_of(record).itemsize // 8

    def observation(self, row: Floats) -> Observation:
        obs = {key: row[columns] for key, columns in self.columns.items()}
        for key, shape in self._matrices:
            obs[key] = obs[key].reshape(shape)
        return obs

    def observations(self, rows: Floats) -> Observation:
        """A batch of them."""
        return {k: rows[:, self.columns[k]].reshape(-1, *shape) for k, shape in self.shapes.items()}


def _actuation_shapes(scenario: Scenario) -> dict[str, tuple[int, ...]]:
    shapes = {
        "turn_rate": (1,),
        "commands": (PENDING, len(scenario.action_names)),
        "body": (len(find_body(scenario.robot.body).state),),
        "pan": (int(scenario.sensor.pan_rate > 0),),
    }
    return {key: shape for key, shape in shapes.items() if all(shape)}


def row_of(obs: Observation, layout: Layout, keys: Iterable[str] | None = None) -> Floats:
    """An observation, checked, as the `ObservationRow` that kernels read. `keys` picks entries."""
    row = np.zeros(FULL_WIDTH)
    try:
        for key in layout.columns if keys is None else keys:
            columns = layout.columns[key]
            row[columns] = np.asarray(obs[key]).reshape(columns.stop - columns.start)
        used = row[: layout.width]
        is_valid = math.isfinite(used.dot(used))
    except (KeyError, IndexError, TypeError, ValueError):
        is_valid = False
    if not is_valid:
        checked_observation(obs, layout.shapes)  # raises with the reason
    return row


def rows_of(obs: Observation, layout: Layout) -> Floats:
    """A batch of observations as rows. A vector env's are views of rows, which need no copy."""
    first = np.asarray(obs["robot"])
    rows, count = first.base, len(first)
    if type(rows) is np.ndarray and rows.ndim == 2 and rows.shape[1] >= layout.width:
        start, views = rows.ctypes.data, [(obs[key], at) for key, at in layout.columns.items()]
        is_plain = len(rows) == count and rows.dtype == np.float64 and rows.flags.c_contiguous
        if is_plain and all(
            isinstance(entry, np.ndarray)
            and entry.base is rows
            and (entry.ctypes.data, entry.strides[0]) == (start + 8 * at.start, rows.strides[0])
            for entry, at in views
        ):
            return rows
    rows = np.zeros((count, FULL_WIDTH))
    for key, columns in layout.columns.items():
        rows[:, columns] = np.reshape(obs[key], (count, -1))
    return rows


def check_same_observation(scenario: Scenario, other: Scenario) -> None:
    """Raise unless the two give observations with the same entries, which one env can hold."""
    ours, theirs = Layout(scenario).shapes, Layout(other).shapes
    differ = {key for key in ours | theirs if ours.get(key) != theirs.get(key)}
    if scenario.sensor.channels != other.sensor.channels:
        differ.add("measurement")
    if differ:
        raise ParameterError(
            f"these settings would change the observation's {', '.join(sorted(differ))}; "
            "make a new env for them"
        )


@kernel
def write_pose(out: Records[float], pose: Pose) -> None:
    out[0], out[1], out[2] = pose.position.real, pose.position.imag, pose.heading


@kernel
def write_robot(out: Records[float], robot: Robot) -> None:
    write_pose(out, robot.pose)
    out[3] = robot.speed


@kernel
def write_actuation(
    out: Actuation, limits: RobotLimits, robot: Robot, sent: Records[Controls], dt: float
) -> None:
    further = robot.lateral_speed, robot.internal.first, robot.internal.second, 0.0
    first = int(not limits.body.slides)
    for i in range(len(out.body)):
        out.body[i] = further[first + i]
    out.turn_rate, out.pan = robot.turn_rate, robot.pan
    write_pending(limits, sent, dt, out.commands)


@kernel
def observed_robot(limits: RobotLimits, row: ObservationRow) -> Robot:
    x, y, heading = row.observed.robot[0], row.observed.robot[1], row.observed.robot[2]
    pose, speed = Pose(complex(x, y), heading), within_speed_limits(limits, row.observed.robot[3])
    if is_ideal(limits):  # Its row may end before `actuation`.
        return rolling(pose, speed, 0.0)
    own, first = row.actuation, int(limits.body.slides)
    internal = Internal(own.body[first], own.body[first + 1])
    return Robot(pose, speed, own.turn_rate, own.body[0] if first else 0.0, internal, own.pan)


@kernel
def observed_target(model: Model, row: ObservationRow) -> tuple[Pose, Twist]:
    """Its estimated pose and control."""
    mean, control = row.observed.target_mean, row.observed.target_control
    if model.target_size == 3:
        return Pose(complex(mean[0], mean[1]), mean[2]), Twist(complex(control[0]), control[1])
    return Pose(complex(mean[0], mean[1]), 0.0), Twist(complex(control[0], control[1]), 0.0)


@kernel
def write_observation(
    out: Observed,
    model: Model,
    world: World,
    robot: Robot,
    estimate: Estimate,
    reading: Reading,
    detected: bool,
) -> None:
    write_robot(out.robot, robot)
    write_pose(out.target_mean, estimate.belief.mean)
    c, size = estimate.belief.cov, model.target_size
    matrix = (c.xx, c.xy, c.xh), (c.xy, c.yy, c.yh), (c.xh, c.yh, c.hh)
    for i in range(size):
        for j in range(size):
            out.target_cov[i * size + j] = matrix[i][j]
    velocity, turn_rate = estimate.control
    out.target_control[0] = velocity.real
    out.target_control[1] = turn_rate if size == 3 else velocity.imag
    out.detected[0], out.steps_lost[0] = detected, estimate.steps_lost
    column = 0
    for i in range(3):
        if reads(model.sensor, i):
            out.measurement[column], column = reading[i] if detected else 0.0, column + 1
    cast_rays(
        world, robot.pose.position, unit(robot.pose.heading), model.sensor.max_range, out.rays
    )


@kernel
def write_perception(
    out: ObservationRow,
    perception: Perception,
    known: World,
    time: float,
    robot: Robot,
    steps_lost: int,
) -> Estimate:
    """All but `actuation`. `steps_lost` applies only if the target is not detected now."""
    detected = perception.target_detection >= 0
    estimate = target_estimate(perception, time, 0 if detected else steps_lost)
    reading = target_reading(perception)
    write_observation(out.observed, perception.model, known, robot, estimate, reading, detected)
    write_perceived(out.perceived, out.observed.rays, perception, time, robot.pose)
    return estimate
