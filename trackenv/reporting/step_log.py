"""Every step of an episode, as a CSV file."""

import csv
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from tempfile import TemporaryFile
from typing import Any

from trackenv.arrays import finite_array
from trackenv.bodies import find_body
from trackenv.control.agent import Agent
from trackenv.control.shielded import diagnostics_of
from trackenv.evaluation.episode import Moment
from trackenv.files import PathLike, atomic_path
from trackenv.reporting.markup import printable
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.sensors.sector import HIDDEN_BY
from trackenv.simulation.true_frame import TrueFrame, in_true_frame

_STATE = ("x", "y", "heading", "speed")


@contextmanager
def step_log(
    moments: Iterable[Moment], scenario: Scenario, path: PathLike, agent: Agent | None = None
) -> Iterator[Iterator[Moment]]:
    """The same moments, written as they pass. The file appears, whole, when the block ends."""
    header: dict[str, None] = {}

    def written() -> Iterator[Moment]:
        for step, moment in enumerate(moments):
            row = {"step": step, "t": round(step * scenario.time_step, 9)}
            row |= _columns(moment, scenario)
            if agent is not None and moment.plan_time is not None:
                row |= _plan_columns(agent, TrueFrame.of(moment.obs, moment.info))
            header.update(dict.fromkeys(row))
            csv.writer(rows).writerow(map(row.get, header))
            yield moment

    # A later plan may be longer, or have a new cost, so the rows wait for the whole header.
    with (
        atomic_path(path) as scratch,
        scratch.open("w", encoding="utf-8", newline="") as file,
        TemporaryFile("w+", encoding="utf-8", newline="", dir=scratch.parent) as rows,
    ):
        yield written()
        rows.seek(0)
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(printable, header))
        writer.writerows(row + [""] * (len(header) - len(row)) for row in csv.reader(rows))


def _plan_columns(agent: Agent, frame: TrueFrame) -> dict[str, Any]:
    own = diagnostics_of(agent)
    columns: dict[str, Any] = {}
    if own.estimate is not None:
        columns["own_x"], columns["own_y"] = frame.places(own.estimate).tolist()
    columns |= {f"cost_{name}": cost for name, cost in own.costs.items()}
    if own.plan is not None:
        columns["braking"] = int(own.braking)
        for k, (x, y) in enumerate(frame.places(own.plan).tolist(), 1):
            columns |= {f"plan_x_{k}": x, f"plan_y_{k}": y}
    return columns


def _columns(moment: Moment, scenario: Scenario) -> dict[str, Any]:
    obs, info = in_true_frame(moment.obs, moment.info), moment.info
    states = {"robot": info["robot"], "target": info["target"], "estimate": obs["target_mean"]}
    names = [f"action_{name}".replace("throttle", "acceleration") for name in scenario.action_names]
    action = [None] * len(names)
    if moment.action is not None or moment.plan_time is not None:  # The last moment has no action.
        action = finite_array("the action", moment.action, len(names)).tolist()
    (xx, xy), (_, yy) = obs["target_cov"][:2, :2].tolist()
    columns = {
        f"{name}_{part}": value
        for name, state in states.items()
        for part, value in zip(_STATE, state.tolist(), strict=False)
    }
    columns |= {"cov_xx": xx, "cov_xy": xy, "cov_yy": yy}
    columns |= {"visible": int(info["visible"]), "detected": int(obs["detected"][0])}
    columns |= {"reward": moment.reward, **dict(zip(names, action, strict=True))}
    columns |= {"plan_time": moment.plan_time, "failure": info["failure"]}
    further = [*obs.get("body", ()), *obs.get("pan", ())]
    for name, value in zip((*find_body(scenario.robot.body).state, "pan"), further, strict=False):
        columns[f"robot_{name}"] = float(value)
    # Only perception, or a shield, gives these.
    optional = {key: info.get(key) for key in ("nearest_person", "contact", "mistaken")}
    optional["hidden_by"] = HIDDEN_BY[info["hidden_by"]] if "contact" in info else None
    for key, value in (optional | {"shielded": moment.shielded}).items():
        if value is not None:
            columns[key] = int(value) if isinstance(value, bool) else value
    return columns
