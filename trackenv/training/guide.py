"""Pure pursuit along the way in flat observation 3. Training leans on it.

It ignores all people but the target, so it is of use only behind the shield.
"""

from typing import Any, cast

import gymnasium as gym
import numpy as np

from trackenv.arrays import Floats
from trackenv.compiled import in_python
from trackenv.compiled.records import dtype_of
from trackenv.formats.networks import Weights
from trackenv.models.system import bearing_to_hold
from trackenv.observation.set_features import SET_START, SIZE, SetFeatures
from trackenv.scenario.model import model_of
from trackenv.scenario.parameters import Scenario

# In units of L and seconds:
_STANDOFF, _LEAD, _LONGEST_DETOUR = 1.0, 0.3, 4.0
_SLOWEST, _CREEP, _FASTEST = -0.3, 0.5, 1.8
_DISTANCE_GAIN, _SPEED_GAIN, _TURN_GAIN, _TURN_DAMPING = 1.5, 1.6, 2.0, 0.2


class Guide:
    """For the robot of one scenario."""

    def __init__(self, scenario: Scenario) -> None:
        self._model = model_of(scenario)
        self._aside = in_python(bearing_to_hold)(self._model)

    def __call__(self, features: Weights) -> Weights:
        limits, mount = self._model.robot, self._model.sensor.mount
        named = features[:, :SIZE].astype(np.float64).view(dtype_of(SetFeatures))[:, 0]
        own, target = named["own"], named["target"]
        further = features[:, SET_START : SET_START + features.shape[1] - SIZE]
        place, detour = 3 * target["position"], _distance(1 - target["detour"])
        way = target["way_near"] + _LEAD * target["way_far"]
        bearing = np.angle(np.where(detour > 0, way, place + _LEAD * target["velocity"]))
        error = _wrapped(bearing - self._aside)
        turn = _TURN_GAIN * error - _TURN_DAMPING * own["coming_turn_rate"]

        lag = abs(place) + np.minimum(detour, _LONGEST_DETOUR) - _STANDOFF
        leaving = (target["velocity"] * target["towards"].conj()).real
        pace = np.clip(leaving + _DISTANCE_GAIN * lag, _SLOWEST, _FASTEST)
        speed = np.minimum(pace, abs(pace) * np.maximum(np.cos(bearing), 0) ** 2)
        if abs(self._aside) > np.pi / 2:  # With a camera at its back, it follows in reverse.
            speed = pace * np.minimum(np.cos(bearing), 0)
        elif limits.body.turning_radius:  # It must roll to turn.
            speed = np.maximum(speed, _CREEP * np.minimum(abs(error), 1))
        speed = np.minimum(speed, _DISTANCE_GAIN * _distance(named["runs"][:, 0]) - _SLOWEST)

        actions = np.zeros((len(features), limits.body.actions + (limits.pan_rate > 0)))
        actions[:, 0], actions[:, 1] = turn, _SPEED_GAIN * (speed - own["coming_speed"])
        if limits.body.slides and limits.body.actions > 2:
            lateral = further[:, 0] * own["max_speed"]
            actions[:, 2] = _SPEED_GAIN * (np.maximum(pace, 0) * np.sin(bearing) - lateral)
        if limits.pan_rate:
            pan = np.arctan2(further[:, -1], further[:, -2])
            off = _wrapped(np.angle(place) - mount.heading) - pan
            actions[:, -1] = _TURN_GAIN * (off if limits.pan_limit else _wrapped(off))
        return np.asarray(actions.clip(-1, 1), np.float32)


class Guided(gym.vector.VectorWrapper):
    """Charges `weight` · |action − the guide's|², for learners whose loss we cannot add to."""

    def __init__(self, env: gym.vector.VectorEnv[Any, Any, Any], weight: float) -> None:
        super().__init__(env)
        self._weight, self._guide = weight, Guide(cast(Any, env.unwrapped).scenario)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        self._features, info = self.env.reset(seed=seed, options=options)
        return self._features, info

    def step(self, actions: Any) -> Any:
        straying = np.square(actions - self._guide(self._features)).sum(axis=1)
        self._features, reward, *rest = self.env.step(actions)
        return self._features, reward - self._weight * straying, *rest


def _distance(nearness: Floats) -> Floats:
    return 1 / np.maximum(nearness, 1e-3) - 1


def _wrapped(angles: Floats) -> Floats:
    return np.asarray(angles - 2 * np.pi * np.round(angles / (2 * np.pi)))
