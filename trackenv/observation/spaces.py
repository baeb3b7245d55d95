"""The observation and action spaces."""

from collections.abc import Iterable
from typing import cast

import numpy as np
from gymnasium import spaces

from trackenv.arrays import Observation
from trackenv.observation.row import Layout
from trackenv.scenario.parameters import Scenario


def action_space(scenario: Scenario | None = None) -> spaces.Box:
    """With no scenario, that of the default body."""
    return spaces.Box(-1.0, 1.0, (len(scenario.action_names) if scenario else 2,), np.float32)


def observation_space(scenario: Scenario) -> spaces.Dict:
    shapes, robot = Layout(scenario).shapes, scenario.robot
    low = {key: np.full(shape, -np.inf) for key, shape in shapes.items()}
    high = {key: np.full(shape, np.inf) for key, shape in shapes.items()}
    read = np.isin(scenario.sensor.channels, scenario.sensor.part.angles)
    for key, angles in (("robot", [2]), ("target_mean", slice(2, 3)), ("measurement", read)):
        low[key][angles], high[key][angles] = -np.pi, np.pi
    low["robot"][3], high["robot"][3] = 0.0 - robot.max_reverse_speed, robot.max_speed
    low["detected"][:], high["detected"][:] = 0.0, 1.0
    low["rays"][:], high["rays"][:] = 0.0, scenario.sensor.max_range
    for key in shapes.keys() & {"steps_lost", "target_unseen", "seen", "scan", "obstacle_count"}:
        low[key][:] = 0.0
    if "pan" in shapes:
        low["pan"][:], high["pan"][:] = -np.pi, np.pi
    if "commands" in shapes:
        low["commands"][:], high["commands"][:] = -1.0, 1.0
    return _space(low, high)


def widest_space(scenarios: Iterable[Scenario]) -> spaces.Dict:
    """The observation space that holds those of all the scenarios, which differ only in bounds."""
    distinct = {
        (s.robot.max_speed, s.robot.max_reverse_speed, s.sensor.max_range): s for s in scenarios
    }
    each = [cast(dict[str, spaces.Box], observation_space(s).spaces) for s in distinct.values()]
    low = {key: np.min([boxes[key].low for boxes in each], axis=0) for key in each[0]}
    high = {key: np.max([boxes[key].high for boxes in each], axis=0) for key in each[0]}
    return _space(low, high)


def _space(low: Observation, high: Observation) -> spaces.Dict:
    return spaces.Dict({key: spaces.Box(low[key], high[key], dtype=np.float64) for key in low})
