"""How near the robot is to being unable to stop for someone, from the true state."""

import numpy as np

from trackenv.arrays import Floats
from trackenv.compiled.records import dtype_of
from trackenv.formats.networks import Weights
from trackenv.simulation.true_state import TrueState

_STEP, _STEPS = 0.15, 6  # [s] of a stop, whose first step passes before the brakes act
_BRAKING = 2.0  # [m/s²]
_TOUCH, _RISKY = 0.5, 0.12  # [m] between centres, and the gap over which the risk falls by e


def stopping_risk(states: Weights) -> Floats:
    """The most of closing speed · exp(−gap / `_RISKY`) in a stop, while all people walk on."""
    truth = states.astype(np.float64).view(dtype_of(TrueState))[..., 0]
    others, times = truth["people"], _STEP * np.arange(_STEPS)[:, None, None]
    places = np.c_[truth["target"], np.where(others["present"] > 0, others["position"], 1e3)]
    velocities = np.c_[truth["target_velocity"], others["velocity"]]
    speeds = np.maximum(truth["speed"][:, None] - _BRAKING * np.maximum(times - _STEP, 0), 0)
    offsets = places + velocities * times - _STEP * (speeds.cumsum(axis=0) - speeds)
    distances = abs(offsets) + 1e-9
    risks = speeds * offsets.real / distances * np.exp(np.minimum(_TOUCH - distances, 0) / _RISKY)
    return np.asarray(risks.max(axis=(0, 2), initial=0.0))
