"""Pure pursuit along the way in flat observation 3. Training leans on it.

It ignores all people but the target, so it is of use only behind the shield.
"""

from typing import Any

import gymnasium as gym
import numpy as np

from trackenv.arrays import Floats
from trackenv.compiled.records import dtype_of
from trackenv.formats.networks import Weights
from trackenv.observation.set_features import SIZE, SetFeatures

# In units of L and seconds:
_STANDOFF, _LEAD, _LONGEST_DETOUR = 1.0, 0.3, 4.0
_SLOWEST, _FASTEST = -0.3, 1.8
_DISTANCE_GAIN, _SPEED_GAIN, _TURN_GAIN, _TURN_DAMPING = 1.5, 1.6, 2.0, 0.2


def guiding_actions(features: Weights) -> Weights:
    named = features[:, :SIZE].astype(np.float64).view(dtype_of(SetFeatures))[:, 0]
    own, target = named["own"], named["target"]
    place, detour = 3 * target["position"], _distance(1 - target["detour"])
    way = target["way_near"] + _LEAD * target["way_far"]
    bearing = np.angle(np.where(detour > 0, way, place + _LEAD * target["velocity"]))
    lag = abs(place) + np.minimum(detour, _LONGEST_DETOUR) - _STANDOFF
    leaving = (target["velocity"] * target["towards"].conj()).real
    speed = np.clip(leaving + _DISTANCE_GAIN * lag, _SLOWEST, _FASTEST)
    speed = np.minimum(speed, abs(speed) * np.maximum(np.cos(bearing), 0) ** 2)
    speed = np.minimum(speed, _DISTANCE_GAIN * _distance(named["runs"][:, 0]) - _SLOWEST)
    turn = _TURN_GAIN * bearing - _TURN_DAMPING * own["coming_turn_rate"]
    throttle = _SPEED_GAIN * (speed - own["coming_speed"])
    return np.asarray(np.c_[turn, throttle].clip(-1, 1), np.float32)


class Guided(gym.vector.VectorWrapper):
    """Charges `weight` · |action − the guide's|², for learners whose loss we cannot add to."""

    def __init__(self, env: gym.vector.VectorEnv[Any, Any, Any], weight: float) -> None:
        super().__init__(env)
        self._weight = weight

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        self._features, info = self.env.reset(seed=seed, options=options)
        return self._features, info

    def step(self, actions: Any) -> Any:
        straying = np.square(actions - guiding_actions(self._features)).sum(axis=1)
        self._features, reward, *rest = self.env.step(actions)
        return self._features, reward - self._weight * straying, *rest


def _distance(nearness: Floats) -> Floats:
    return 1 / np.maximum(nearness, 1e-3) - 1
