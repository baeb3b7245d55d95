"""The observation and action spaces."""

import numpy as np
from gymnasium import spaces

from trackenv.control.observation import Layout
from trackenv.scenario.parameters import Scenario


def action_space() -> spaces.Box:
    return spaces.Box(-1.0, 1.0, (2,), np.float32)


def observation_space(scenario: Scenario) -> spaces.Dict:
    shapes = Layout(scenario).shapes
    low = {key: np.full(shape, -np.inf) for key, shape in shapes.items()}
    high = {key: np.full(shape, np.inf) for key, shape in shapes.items()}
    read = np.array(scenario.sensor.channels) != "range"
    for key, angles in (("robot", [2]), ("target_mean", slice(2, 3)), ("measurement", read)):
        low[key][angles], high[key][angles] = -np.pi, np.pi
    low["robot"][3], high["robot"][3] = 0.0, scenario.robot.max_speed
    low["detected"][:], high["detected"][:] = 0.0, 1.0
    low["rays"][:], high["rays"][:] = 0.0, scenario.sensor.max_range
    low["steps_lost"][:] = 0.0
    return spaces.Dict({key: spaces.Box(low[key], high[key], dtype=np.float64) for key in shapes})
