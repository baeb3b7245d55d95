"""An observation as a flat vector that is scaled and centred on the robot.

Lengths are in the robot's strides, so that one policy can serve at any scale. In version 1 a stride
is a step at top speed. In version 2 it is half a second at top speed, whatever the time step, and
the robot's limits, its dynamics and the nearest people follow. `set_features` has version 3.

A body's further state and a head's angle are added only where the scenario has them.
"""

import functools
import itertools
from collections.abc import Mapping
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray

from trackenv.arrays import Observation
from trackenv.compiled.records import pack, unpack
from trackenv.compiled.threads import in_parallel, share_out
from trackenv.errors import ParameterError
from trackenv.geometry.plane import as_points
from trackenv.geometry.rays import RAYS
from trackenv.models.sensor import Reading, Sensor
from trackenv.models.system import Model
from trackenv.observation import set_features
from trackenv.observation.row import Layout, row_of, rows_of
from trackenv.scenario.model import model_of, process_bound
from trackenv.scenario.parameters import Scenario

VERSION = 1  # the default at the paper's settings. Policy files record which one they read.
VERSIONS = 1, 2, 3  # Any change to the features makes a new one.
SIZE = 22 + RAYS  # of version 1
LIMIT = set_features.LIMIT

_STRIDE_TIME = 0.5  # [s] in version 2
_NEAREST = 5  # people

Features = NDArray[np.float32]


class Flattener:
    """Maps one observation to a vector, or a batch of them to a row each.

    The default `version` is 1 for the paper's robot, and 2 with more dynamics or perception.
    """

    version = VERSION
    threads = 1  # the most that a batch of version 3 uses
    _scenario: Scenario | None = None  # unless it is for a batch
    _bound: object = None

    def __init__(self, scenario: Scenario, version: int | None = None) -> None:
        self._model, self._patience = model_of(scenario), scenario.max_lost_steps
        self._scenario, self.version = scenario, version_for(scenario, version)
        self._models, self._layout = pack(self._model), Layout(scenario)

    @classmethod
    def for_batch(
        cls,
        models: NDArray[Any],
        max_lost_steps: NDArray[Any],
        version: int,
        layout: Layout | None = None,
    ) -> Self:
        """For envs that differ, from their `Model` records. Version 3 needs their one `layout`."""
        self = cls.__new__(cls)
        self.version, self._patience = version, cast(int, max_lost_steps.copy())
        self._models, self._layout = cast(Any, models.copy()), cast(Layout, layout)
        first = unpack(Model, models[0])
        sensor = unpack(Sensor, models["sensor"].copy())._replace(
            channels=first.sensor.channels,
            has_range=first.sensor.has_range,
            has_bearing=first.sensor.has_bearing,
        )
        self._model = unpack(Model, models.copy())._replace(
            sensor=sensor, target_size=first.target_size
        )
        self._bound = process_bound(self._model.robot)
        return self

    def __reduce_ex__(self, protocol: Any) -> Any:
        """It is built anew from its scenario, since its model may hold addresses."""
        if self._scenario is None:
            return super().__reduce_ex__(protocol)
        return type(self), (self._scenario, self.version), {"threads": self.threads}

    @property
    def _channels(self) -> list[str]:
        sensor = self._model.sensor
        read = sensor.has_range, sensor.has_bearing, sensor.channels == 3
        return list(itertools.compress(Reading._fields, read))

    def __call__(self, obs: Observation) -> Features:
        if self.version == 3:
            return self._version_3(obs)
        model, sensor = self._model, self._model.sensor
        robot, mean, cov = obs["robot"], obs["target_mean"], obs["target_cov"]
        control = obs["target_control"]
        stride = model.robot.max_speed * (model.dt if self.version == 1 else _STRIDE_TIME)
        to_robot = np.exp(-1j * robot[..., 2])
        offset = (as_points(mean) - as_points(robot)) * to_robot
        towards, mount = np.exp(1j * np.angle(offset)), sensor.mount
        # The robot's frame turned into the camera's, and the target as the camera sees it.
        to_camera = np.exp(-1j * (mount.heading + (obs["pan"][..., 0] if "pan" in obs else 0.0)))
        seen = (offset - mount.position) * to_camera
        distance, bearing = np.abs(seen), np.angle(seen)
        if model.target_size == 3:
            facing = np.exp(1j * mean[..., 2]) * to_robot
            speed, turn_rate = control[..., 0], control[..., 1]
        else:
            facing = np.exp(1j * np.angle(as_points(control))) * to_robot
            speed, turn_rate = np.hypot(control[..., 0], control[..., 1]), np.zeros(())
        speed = speed / model.robot.max_speed
        shift, turn = self._process_noise(obs, distance, np.exp(1j * bearing), facing * to_camera)
        shift = shift * np.conj(to_camera)

        columns = (
            robot[..., 3] / model.robot.max_speed,
            *(offset.real / (5 * stride), offset.imag / (5 * stride), towards.real, towards.imag),
            np.tanh((distance - sensor.min_range) / stride),
            np.tanh((sensor.max_range - distance) / stride),
            np.tanh(2 * (sensor.half_angle - np.abs(bearing))),
            *(facing.real, facing.imag, speed * facing.real, speed * facing.imag, speed),
            turn_rate / model.robot.max_turn_rate,
            *(shift.real / stride, shift.imag / stride, turn),
            0.2 * np.log(np.abs(cov[..., 0, 0] + cov[..., 1, 1]) / stride**2 + 1e-6),
            obs["detected"][..., 0],
            obs["steps_lost"][..., 0] / self._patience,
            sensor.max_range / (5 * stride) - 1,
            model.estimator.given,
        )
        added = self._version_2(obs, stride, to_robot) if self.version > 1 else []
        added += self._further_state(obs)
        out = np.empty((*distance.shape, SIZE + len(added)), np.float32)
        for i, extra in enumerate(added, SIZE):
            out[..., i] = extra
        for i, values in enumerate(columns):
            out[..., i] = values
        # Inverse distances, which resolve near obstacles best.
        reach = np.expand_dims(stride, -1)
        out[..., len(columns) : SIZE] = reach / (reach + obs["rays"])
        return np.clip(out, -LIMIT, LIMIT, out=out)

    def _version_2(self, obs: Observation, stride: float, to_robot: np.ndarray) -> list[Any]:
        model, robot, sensor = self._model, self._model.robot, self._model.sensor
        columns: list[Any] = [
            model.dt / _STRIDE_TIME,
            *(robot.max_acceleration / robot.max_speed, robot.max_braking / robot.max_speed),
            *(robot.max_turn_rate, robot.radius / stride, model.target_speed / robot.max_speed),
            *(sensor.min_range / stride, sensor.half_angle),
            *(sensor.miss_probability, sensor.false_probability),
            0.2 * np.log(model.noise.sensor.range / stride**2 + 1e-6),
            0.2 * np.log(model.noise.sensor.bearing + 1e-6),
            float(model.target_size == 3),
        ]
        if "commands" in obs:
            pending = obs["commands"].sum(axis=-2) * np.expand_dims(model.dt, -1) / _STRIDE_TIME
            columns += [
                *(obs["turn_rate"][..., 0] / robot.max_turn_rate, *pending.T),
                *(robot.max_reverse_speed / robot.max_speed, robot.command_delay / _STRIDE_TIME),
                0.2 * robot.max_turn_acceleration,
            ]
        if "people" in obs:
            columns += [*np.moveaxis(np.tanh(0.5 * obs["target_unseen"]), -1, 0)]
            for i in range(_NEAREST):
                row = obs["people"][..., i, :]
                offset = (as_points(row) - as_points(obs["robot"])) * to_robot
                velocity = as_points(row[..., 2:]) * to_robot / robot.max_speed
                # The weight falls with distance, and is zero for an empty row.
                weight = (row[..., 7] > 0) * stride / (stride + np.abs(offset))
                towards, velocity = weight * np.exp(1j * np.angle(offset)), weight * velocity
                columns += [weight, towards.real, towards.imag, velocity.real, velocity.imag]
                columns += [weight * row[..., 6]]
        return columns

    def _further_state(self, obs: Observation) -> list[Any]:
        """The body's, with a lateral speed as a share of the top speed, and then the head's."""
        columns, robot = list(obs["body"].T) if "body" in obs else [], self._model.robot
        if columns:
            columns[0] = columns[0] / np.where(robot.body.slides, robot.max_speed, 1.0)
        if "pan" in obs:
            columns += [np.cos(obs["pan"][..., 0]), np.sin(obs["pan"][..., 0])]
        return columns

    def _version_3(self, obs: Observation) -> Features:
        rows = rows_of(obs, self._layout) if is_batch(obs) else row_of(obs, self._layout)[None]
        out = np.empty((len(rows), set_features.SIZE), np.float32)
        given = self._models, np.array(self._patience, np.float64, ndmin=1), rows, out
        shares = share_out(0, len(rows), self.threads, cost=3)
        in_parallel(functools.partial(set_features.write_set_features, *given, shares), len(shares))
        if further := self._further_state(obs):  # The set of people stays last.
            columns = np.clip(np.reshape(further, (len(further), -1)).T, -LIMIT, LIMIT)
            out = np.insert(out, [set_features.SET_START] * len(further), columns, axis=1)
        return out if is_batch(obs) else out[0]

    def _process_noise(
        self, obs: Observation, distance: np.ndarray, towards: np.ndarray, facing: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray | float]:
        """How the target's last move differed from the prediction: ŵ = Rᵗ Cᵀ (Rˢ)⁻¹ (y − fˢ(ẑ)).

        It is in the camera's frame. The smoothed control shows a sudden stop or turn only some
        steps later.
        """
        noise, seen = self._model.noise, obs["detected"][..., 0]
        read = {name: obs["measurement"][..., i] for i, name in enumerate(self._channels)}
        radial = sideways = turn = np.zeros(())
        if "range" in read:
            radial = (read["range"] - distance) / noise.sensor.range
        if "bearing" in read:
            sideways = np.angle(np.exp(1j * read["bearing"]) / towards) / noise.sensor.bearing
        if "heading" in read:
            turn = np.angle(np.exp(1j * read["heading"]) / facing) / noise.sensor.heading
        shift = noise.target.xx * towards * (radial + 1j * sideways / np.maximum(distance, 1e-6))
        return seen * shift, seen * noise.target.hh * turn


def is_batch(obs: Observation) -> bool:
    return isinstance(obs, Mapping) and np.ndim(obs.get("robot", 0)) == 2


def versions_of(scenario: Scenario) -> tuple[int, ...]:
    """Those that its observation has the entries for."""
    return VERSIONS if "people" in Layout(scenario).shapes else VERSIONS[:2]


def version_for(scenario: Scenario, version: int | None) -> int:
    if version is None:
        return 2 if "commands" in Layout(scenario).shapes else 1
    if version not in VERSIONS:
        raise ParameterError(f"the flat observation has the versions {VERSIONS}, not {version!r}")
    if version not in versions_of(scenario):
        raise ParameterError(
            "flat observation 3 needs a scenario with a scanner or people, such as person; "
            "give version 1 or 2"
        )
    return version


def size_of(scenario: Scenario, version: int | None = None) -> int:
    flatten = Flattener(scenario, version)
    blank = {key: np.zeros(shape) for key, shape in flatten._layout.shapes.items()}
    if flatten.version == 3:  # Its kernel need not compile for this.
        return set_features.SIZE + len(flatten._further_state(blank))
    return len(flatten(blank))
