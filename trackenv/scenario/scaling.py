"""Rescaling a scenario."""

from typing import Any

import numpy as np

_BY_CHANNEL = (2, 0, 0)  # for those of range, bearing and heading that the sensor reads

# The power of length in each setting, or in each of its entries.
_POWERS: dict[str, dict[str, int | tuple[int, ...]]] = {
    "robot": {
        **dict.fromkeys(("max_speed", "max_acceleration", "max_braking", "radius"), 1),
        "noise": (2, 2, 0, 2),
        **dict.fromkeys(("max_reverse_speed", "position_error", "wheelbase"), 1),
    },
    "scanner": {
        **dict.fromkeys(("min_range", "max_range", "error", "cell", "height"), 1),
        "origin": (1, 1),
    },
    "odometry": {"veer": -1},
    "follow": {"distance": 1},
    "crowd": {"radius": 1, "max_speed": 1},
    "sensor": {"min_range": 1, "max_range": 1, "noise": _BY_CHANNEL, "mount": (1, 1, 0)},
    "target": {"max_speed": 1, "motion_scale": 1, "radius": 1, "noise": (2, 2, 0)},
    "filter": {
        "target_noise": (2, 2, 0),
        "robot_noise": (2, 2, 0, 2),
        "sensor_noise": _BY_CHANNEL,
        "initial_variance": (2, 2, 0),
        "initial_error": (1, 1, 0),
    },
}
_OPTIONAL = ("scanner", "crowd")  # left alone where unused, so that saved runs still match


def scaled_settings(scenario: Any, factor: float) -> dict[str, dict[str, Any]]:
    """The changes that multiply every length by `factor`. Maps, tracks and times stay."""
    changes: dict[str, dict[str, Any]] = {section: {} for section in _POWERS}
    for section, powers in _POWERS.items():
        for key, power in powers.items():
            value = getattr(getattr(scenario, section), key)
            if power is _BY_CHANNEL:
                power = tuple(2 * (channel == "range") for channel in scenario.sensor.channels)
            if value is None or (section in _OPTIONAL and not scenario.has_perception):
                continue
            if isinstance(power, int):
                changes[section][key] = value * factor**power
            else:
                changes[section][key] = [v * factor**p for v, p in zip(value, power, strict=False)]
    if scenario.robot.footprint:
        changes["robot"]["footprint"] = np.multiply(scenario.robot.footprint, factor)
    if scenario.robot.start:
        changes["robot"]["start"] = (*scenario.robot.start[:3], scenario.robot.start[3] * factor)
    return changes
