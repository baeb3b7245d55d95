"""The Python side of `bpod-particle`: observations in, actions and diagnostics out."""

import math
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from trackenv.arrays import Observation, check_count, check_seed
from trackenv.compiled import zeros
from trackenv.control.agent import Diagnostics
from trackenv.control.shielded import ShieldedAgent
from trackenv.geometry.map import Map
from trackenv.geometry.plane import as_xy
from trackenv.models.system import WALKING_SPEED
from trackenv.safety.following import check_following
from trackenv.safety.margins import shield_settings_of
from trackenv.scenario.parameters import Scenario

from ..planning.chance_constraints import safety_for
from ..planning.plan import MAX_HORIZON
from ..planning.rate_adapter import is_papers_robot
from .cost import NAMES, OWNERS, set_constants
from .forecast.from_particles import ParticleForecaster
from .forecast.from_tracks import TrackForecaster
from .optimiser import BATCH, PlannerState, optimise
from .outline import set_probes
from .tuning import table_of
from .user_critics import Critic, optimise_with, split_costs


class ParticlePlanner(ShieldedAgent):
    """Plans to keep the target in view, under sampled futures of where it may go.

    Call `act` once for each observation, and `reset` between episodes.

    Args:
        horizon: The number of steps planned, halved against a target that hides.
        risk, planning_step, shield: As for `bpod`. With perception the step is 0.3 s.
        costs: A number multiplies the built-in critic of that name. A function adds a critic: it
            takes `Rollouts`, and returns a cost for each plan.
        tuning, manners: Changes to its constants, by name. Either takes any of them.
    """

    def __init__(
        self,
        scenario: Scenario,
        map: Map,
        *,
        horizon: int = 10,
        risk: float = 1e-5,
        costs: Mapping[str, float | Critic] | None = None,
        tuning: Mapping[str, float] | None = None,
        manners: Mapping[str, float] | None = None,
        planning_step: float | None = None,
        shield: bool | None = None,
    ) -> None:
        check_count("horizon", horizon or 0, 2, MAX_HORIZON)
        check_following(scenario)
        self._state: Any = zeros(PlannerState, 1)
        problem = self._state["problem"]
        problem["safety"] = safety_for(risk, segments=True)
        problem["shield"] = shield_settings_of(scenario, risk)
        problem["forecast"]["cosine"] = math.inf
        problem["length_scale"] = scenario.target.max_speed / WALKING_SPEED
        problem["lost_after"] = scenario.max_lost_steps * scenario.time_step
        angle = scenario.sensor.angle
        problem["side"] = math.cos(0.5 * angle) if angle < math.tau else -math.inf
        multipliers, self._critics = split_costs({} if costs is None else costs)
        problem["multipliers"][0, : len(NAMES)] = multipliers
        set_probes(problem, scenario.robot)
        self._size = len(scenario.action_names)
        is_exact = is_papers_robot(scenario, planning_step)
        super().__init__(scenario, map, not is_exact if shield is None else shield, risk)

        kind = TrackForecaster if scenario.has_perception else ParticleForecaster
        usual = kind.usual_constants(scenario, planning_step)
        table = table_of(OWNERS, usual, tuning=tuning, manners=manners)
        set_constants(problem, table)
        self._forecaster = kind(scenario, map, self._state, int(horizon), planning_step, table)
        self._batches = max(round(table["trials"] / BATCH), 1)
        self._state["optimiser"]["batches"] = self._batches
        self._charged: dict[str, float] | None = None  # by users' critics; None before a plan

    def reset(self, seed: int | None = None, map: Map | None = None) -> None:
        super().reset(seed, map)
        if seed is not None:
            # The second word keeps this stream apart from those of an env with the same seed.
            rng = np.random.default_rng([cast(int, check_seed(seed)), 1])
            self._state["optimiser"]["stream"]["state"] = rng.integers(2**63)
        self._state["optimiser"]["best"], self._charged = 0.0, None
        self._forecaster.reset(map)

    def propose(self, obs: Observation) -> list[float]:
        world = self._forecaster.update(obs, self._state)
        if self._critics:
            self._charged = optimise_with(self._critics, self._state, world)
        else:
            optimise(self._state, world, 0, self._batches + 1)
            self._charged = {}
        return self._forecaster.adapt(self._state["optimiser"]["action"][0, : self._size].tolist())

    def diagnostics(self) -> Diagnostics:
        if self._charged is None:
            return Diagnostics()
        problem, details = self._state[0]["problem"], self._state[0]["optimiser"]["details"]
        horizon, forecast = problem["timing"]["horizon"], problem["forecast"]
        followed = forecast["steps"]["futures"][1 : horizon + 1, : forecast["followed"]]
        return Diagnostics(
            plan=as_xy(details["path"][:horizon]),
            prediction=as_xy(followed.mean(axis=1)),
            detection=details["detection"][:horizon].copy(),
            braking=bool(details["collides"] or self._state[0]["optimiser"]["forbidden"]),
            shielded=self._shielded,
            costs=dict(zip(NAMES, details["costs"].tolist(), strict=False)) | self._charged,
            **self._forecaster.diagnostics(self._state[0]),
        )
