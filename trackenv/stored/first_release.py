"""The episodes in an env that the first release pickled. It had no `Simulator`."""

from typing import Any, NamedTuple

import numpy as np

from trackenv.arrays import Floats
from trackenv.compiled.records import copy_fields, dtype_of
from trackenv.geometry.map import Map
from trackenv.geometry.plane import as_xy
from trackenv.geometry.track import Track
from trackenv.observation.row import WIDTH, Observed
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.outcome import OUTCOME_WIDTH, StepOutcome
from trackenv.simulation.simulator import Simulator
from trackenv.simulation.task import Task

_MOTION_FIELDS = {"flowing": "arcs", "hairpin": "errand", "evasive": "flight"}


class Batch(NamedTuple):
    rules: Any
    episodes: Any
    nodes: Any
    points: Any
    normals: Any
    sites: Any
    track: Any


def as_reports(rows: Floats, i: int) -> Any:
    """Row i's observation, as an array of one record."""
    return rows[i, :WIDTH].view(dtype_of(Observed))


def simulator_from(batch: Batch, scenario: Scenario, map: Map | None) -> Simulator:
    old, drawn, track = batch.episodes, batch.rules["random_map"][0], None
    if len(batch.track):
        times = scenario.time_step * np.arange(len(batch.track))
        track = Track(times, as_xy(batch.track["position"]), batch.track["heading"])
    new = Simulator(Task(scenario, None if drawn else map, track), len(old))
    new.episodes["number"], owner = old["streams"]["path"]["state"] != 0, new.owner_of(0)
    copy_fields(old, new.episodes)
    copy_fields(old["estimate"]["pace"], new.episodes["estimate"]["speed_belief"])
    kind = scenario.target.motion
    for i, memory in enumerate(new.memory):
        report, outcome = old["report"][i : i + 1], new.rows[i, -OUTCOME_WIDTH:]
        copy_fields(report, as_reports(new.rows, i))
        copy_fields(report, outcome.view(dtype_of(StepOutcome)))
        state = owner.state_in(memory)
        state[:] = old[_MOTION_FIELDS[kind]][i : i + 1]  # numpy matches fields by their order
        if drawn:
            world: Any = owner.own_world(memory)
            world.nodes[:], world.points[:] = batch.nodes[i], batch.points[i]
            world.normals[:] = batch.normals[i]
    return new
