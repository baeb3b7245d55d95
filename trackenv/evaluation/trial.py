"""One agent on one episode: what a worker does."""

import collections
import contextlib
import dataclasses
import itertools
import math
import operator
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from trackenv.control.registry import AgentFactory, AgentName
from trackenv.errors import OwnCodeError
from trackenv.evaluation.cases import Source
from trackenv.evaluation.episode import Moment, Outcome, bystanders, play, score, tracking_env
from trackenv.evaluation.own_metrics import FAULTS, measure
from trackenv.evaluation.wrapped import agent_for
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.true_frame import TrueFrame

AGENT_ERROR = "error"
# Of a failed episode, the steps before the target was lost are kept for its picture.
_BEFORE_LOSS, _MOST_KEPT = 45, 300
# These two are factors, so a setting that each multiplies is shown for it.
_SCALED = {"noise_scale": "sensor.noise", "scale": "sensor.max_range"}

Result = dict[str, Any]

_compiled: set[object] = set()


def run_trial(
    factory: AgentFactory, source: Source, seed: int, robot: tuple[float, ...] | None
) -> Result:
    """The episode's metrics. The agent is new, so no result depends on what ran before it."""
    played, metrics = source.wrapped(), source.own.metrics
    env = tracking_env(played)
    # This draws the scenario that the agent is built for. An error here is not the agent's.
    played.reset(seed=seed, options={"robot": robot})
    kept = min(env.scenario.max_lost_steps + _BEFORE_LOSS, _MOST_KEPT)
    ending: collections.deque[Moment] = collections.deque(maxlen=kept)
    errors, whole = list[str](), list[Moment]()

    def moments() -> Iterator[Moment]:
        try:
            for moment in play(played, agent_for(factory, played), seed, robot):
                ending.append(moment)
                if metrics:
                    whole.append(moment)
                yield moment
        except OwnCodeError:
            raise
        except (Exception, SystemExit) as error:
            errors.append(f"{type(error).__name__}: {error}"[:2000])

    result = dataclasses.asdict(score(env, moments()))
    result["return"], result["message"] = result.pop("total_reward"), ""
    if result["steps"] < 2:
        result["plan_time"] = math.nan  # The only `act` may have compiled.
    if errors:
        result |= {"success": False, "failure": AGENT_ERROR, "message": errors[0]}
        result["return"] -= _error_cost(source, env.scenario)
    values, faults = measure(metrics, whole, env.scenario)
    result |= values | ({FAULTS: faults} if faults else {})
    if not result["success"]:
        result["ending"] = [_picture_row(moment) for moment in ending]
        steps = enumerate(ending, result["steps"] + 1 - len(ending))
        result["ending_beliefs"] = [belief_row(*each) for each in steps]
        if ending and "people" in ending[-1].info:
            result["bystanders"] = bystanders(ending[-1].info).round(3).tolist()
    return result | _drawn_settings(source.vary or {}, env.scenario)


def _error_cost(source: Source, scenario: Scenario) -> float:
    """An error costs what any failure does, unless the user's function gives the rewards."""
    return 0.0 if callable(source.own.env_reward) else scenario.reward.failure_cost


def _picture_row(moment: Moment) -> list[float]:
    """The robot's pose, the target's position, whether it is visible, and any head's angle."""
    info, pan = moment.info, moment.obs.get("pan", ())
    return [*info["robot"][:3].round(3), *info["target"][:2].round(3), info["visible"], *pan]


def belief_row(step: int, moment: Moment) -> list[float | None]:
    """The step, the target, its belief's mean and covariance, `mistaken`, and any own estimate."""
    frame = TrueFrame.of(moment.obs, moment.info)
    obs, own = frame.observation(moment.obs), moment.estimate
    places = np.r_[moment.info["target"][:2], obs["target_mean"][:2]].round(4)
    cov = [float(f"{each:.5g}") for each in obs["target_cov"][np.triu_indices(2)]]
    estimate = [None, None] if own is None else frame.places(own).round(4).tolist()
    return [step, *places.tolist(), *cov, int(moment.info.get("mistaken", 0)), *estimate]


def _drawn_settings(names: Iterable[str], scenario: Scenario) -> dict[str, Any]:
    """What was drawn for an episode, as columns of `episodes.csv`."""
    shown = (_SCALED.get(name, name) for name in sorted(names))
    return {f"vary.{name}": operator.attrgetter(name)(scenario) for name in shown}


def lost_trial(source: Source, message: str) -> Result:
    """The result of an episode whose process ended, and took the metrics with it."""
    result = dict.fromkeys((field.name for field in dataclasses.fields(Outcome)), math.nan)
    del result["total_reward"]
    failed = {"success": False, "failure": AGENT_ERROR, "steps": 0}
    failed |= {"return": -_error_cost(source, source.task.scenario), "message": message}
    return result | failed | dict.fromkeys(source.own.metrics, math.nan)


def compile_for(agent: AgentName, source: Source) -> None:
    """Play a few steps, once in this process for each kind of agent and scenario."""
    if (key := (repr(agent), source.task.scenario)) not in _compiled:
        _compiled.add(key)
        env = source.env()
        with contextlib.suppress(Exception):  # The episode itself will report it.
            env.reset(seed=0)
            score(env, itertools.islice(play(env, agent_for(agent, env), 0), 3))
