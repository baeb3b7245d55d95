"""A step's `info`, from one row of the simulator or from a batch of them."""

from typing import Any

import numpy as np

from trackenv.arrays import Floats
from trackenv.observation.row import columns_of
from trackenv.simulation.outcome import COLLISION, StepOutcome
from trackenv.simulation.simulator import Simulator

Info = dict[str, Any]

_HIDDEN_BY, _COST = (columns_of(StepOutcome, key, 1).start for key in ("hidden_by", "cost"))


def info_of(simulator: Simulator, episodes: int | slice, rows: Floats, outcome: Any) -> Info:
    """`outcome` is the rows' from its first column on: floats for one row, or else arrays."""
    layout, visible, failure, truncated = simulator.layout, outcome[1], outcome[2], outcome[3]
    collision, cause = failure == COLLISION, outcome[_HIDDEN_BY]
    info = {
        "robot": rows[..., layout.true_robot],
        "target": rows[..., layout.true_target],
        "visible": visible > 0,
        "collision": collision,
        "failure": failure,  # an index into FAILURES, which the caller converts
        "hidden_by": int(cause) if rows.ndim == 1 else cause.astype(np.int64),
        "is_success": (truncated > 0) & (failure == 0),
    }
    for key in simulator.extras:
        value = outcome[layout.extras[key] - layout.outcome.start]
        info[key] = value if key == "nearest_person" else value > 0
    info["cost"] = outcome[_COST]
    if simulator.most_others:
        info["people"] = simulator.others(rows, episodes)
    return info
