"""An observation as a flat vector that is scaled and centred on the robot.

Lengths are in the robot's steps at top speed, so that one policy can serve at any scale.
"""

import itertools
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray

from trackenv.arrays import Observation
from trackenv.compiled.records import unpack
from trackenv.geometry.plane import as_points
from trackenv.geometry.rays import RAYS
from trackenv.models.sensor import Reading, Sensor
from trackenv.models.system import Model
from trackenv.scenario.model import model_of
from trackenv.scenario.parameters import Scenario

VERSION = 1  # Policy files record it. Any change to the features makes a new one.
SIZE = 22 + RAYS
LIMIT = 5.0

Features = NDArray[np.float32]


class Flattener:
    """Maps one observation to `(SIZE,)`, or a batch of them to `(n, SIZE)`."""

    def __init__(self, scenario: Scenario) -> None:
        self._model, self._patience = model_of(scenario), scenario.max_lost_steps

    @classmethod
    def for_batch(cls, models: NDArray[Any], max_lost_steps: NDArray[Any]) -> Self:
        """For envs that differ, from their `Model` records. They observe the same channels."""
        self = cls.__new__(cls)
        first = unpack(Model, models[0])
        sensor = unpack(Sensor, models["sensor"].copy())._replace(
            channels=first.sensor.channels,
            has_range=first.sensor.has_range,
            has_bearing=first.sensor.has_bearing,
        )
        self._model = unpack(Model, models.copy())._replace(
            sensor=sensor, target_size=first.target_size
        )
        self._patience = cast(int, max_lost_steps.copy())
        return self

    @property
    def _channels(self) -> list[str]:
        sensor = self._model.sensor
        read = sensor.has_range, sensor.has_bearing, sensor.channels == 3
        return list(itertools.compress(Reading._fields, read))

    def __call__(self, obs: Observation) -> Features:
        model, sensor = self._model, self._model.sensor
        robot, mean, cov = obs["robot"], obs["target_mean"], obs["target_cov"]
        control, stride = obs["target_control"], model.robot.max_speed * model.dt
        to_robot = np.exp(-1j * robot[..., 2])
        offset = (as_points(mean) - as_points(robot)) * to_robot
        distance, towards = np.abs(offset), np.exp(1j * np.angle(offset))
        if model.target_size == 3:
            facing = np.exp(1j * mean[..., 2]) * to_robot
            speed, turn_rate = control[..., 0], control[..., 1]
        else:
            facing = np.exp(1j * np.angle(as_points(control))) * to_robot
            speed, turn_rate = np.hypot(control[..., 0], control[..., 1]), np.zeros(())
        speed = speed / model.robot.max_speed
        slip, swerve = self._surprise(obs, distance, towards, facing)

        columns = (
            robot[..., 3] / model.robot.max_speed,
            *(offset.real / (5 * stride), offset.imag / (5 * stride), towards.real, towards.imag),
            np.tanh((distance - sensor.min_range) / stride),
            np.tanh((sensor.max_range - distance) / stride),
            np.tanh(2 * (sensor.half_angle - np.abs(np.angle(offset)))),
            *(facing.real, facing.imag, speed * facing.real, speed * facing.imag, speed),
            turn_rate / model.robot.max_turn_rate,
            *(slip.real / stride, slip.imag / stride, swerve),
            0.2 * np.log(np.abs(cov[..., 0, 0] + cov[..., 1, 1]) / stride**2 + 1e-6),
            obs["detected"][..., 0],
            obs["steps_lost"][..., 0] / self._patience,
            sensor.max_range / (5 * stride) - 1,
            model.estimator.given,
        )
        out = np.empty((*distance.shape, SIZE), np.float32)
        for i, values in enumerate(columns):
            out[..., i] = values
        # What is near matters most.
        reach = np.expand_dims(stride, -1)
        out[..., len(columns) :] = reach / (reach + obs["rays"])
        return np.clip(out, -LIMIT, LIMIT, out=out)

    def _surprise(
        self, obs: Observation, distance: np.ndarray, towards: np.ndarray, facing: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray | float]:
        """How the target's last move differed from the prediction: ŵ = Rᵗ Cᵀ (Rˢ)⁻¹ (y − fˢ(ẑ)).

        The smoothed control shows a sudden stop or turn only some steps later.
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
        slip = noise.target.xx * towards * (radial + 1j * sideways / np.maximum(distance, 1e-6))
        return seen * slip, seen * noise.target.hh * turn
