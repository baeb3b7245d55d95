"""The Python side of an SCP planner: observations in, actions and diagnostics out."""

from collections.abc import Callable
from typing import Any, cast

from trackenv.arrays import Observation, check_count
from trackenv.belief.arrays import position_covariance
from trackenv.belief.ekf import known_robot
from trackenv.bodies.unicycle import action_of
from trackenv.compiled import Records, entry, store, zeros
from trackenv.control.agent import Diagnostics, check_round_unicycle
from trackenv.control.shielded import ShieldedAgent
from trackenv.errors import unknown_name
from trackenv.geometry.map import Map
from trackenv.geometry.plane import as_xy, clamp
from trackenv.geometry.world import World
from trackenv.models.robot import rolling
from trackenv.observation.belief_state import BeliefState, read_observation
from trackenv.safety.following import check_obeyed
from trackenv.safety.margins import RISK
from trackenv.scenario.parameters import Scenario

from ..planning.chance_constraints import obstacles_of, pieces_in
from ..planning.plan import MAX_HORIZON
from ..planning.rate_adapter import PLANNING_STEP, RateAdapter
from .perception_adapter import PerceptionAdapter
from .search import ScpSettings, Search, Stage, command_at
from .starts import STARTS

SOLVERS = ("compiled", "cvxpy")

_ADAPTERS = {"ekf": RateAdapter, "perception": PerceptionAdapter}


class ScpPlanner(ShieldedAgent):
    """Model predictive control: plan `horizon` steps, take the first, and plan again."""

    # A subclass gives these.
    _name: str
    _problem: Any  # an array of one record, whose `frozen` has each stage's SDF parameters
    _contact_fields: tuple[str, ...]  # those of the parameters that name obstacles
    _plan: Callable[[Any, Records[Search], World, int], None]  # the entry round `scp_for`'s kernel

    def __init__(
        self,
        scenario: Scenario,
        map: Map,
        horizon: int,
        restarts: bool,
        solver: str,
        planning_step: float = PLANNING_STEP,
        risk: float = RISK,
        shield: bool | None = None,
    ) -> None:
        check_count("horizon", horizon or 0, 1, MAX_HORIZON)
        check_round_unicycle(scenario, self._name)
        check_obeyed(scenario, self._name, "distance")
        if solver not in SOLVERS:
            raise unknown_name("solver", solver, SOLVERS)
        self._adapter = _ADAPTERS[scenario.belief.name](scenario, map, planning_step)
        shield = not self._adapter.is_plain if shield is None else shield
        super().__init__(scenario, map, shield, risk)
        self._horizon, self._solver, self._planned = int(horizon), solver, False
        self._search = zeros(Search, 1)
        self._search["model"] = self._adapter.model
        self._search["shift"] = 1 / self._adapter.repeats
        self._search["settings"] = ScpSettings(horizon, starts=STARTS if restarts else 1)

    def reset(self, seed: int | None = None, map: Map | None = None) -> None:
        super().reset(seed, map)
        self._search["best"], self._planned = 0.0, False
        self._adapter.reset(map)

    def propose(self, obs: Observation) -> tuple[float, float]:
        state = self._adapter.adapted(obs, read_observation(obs, self._adapter.model.target_size))
        world, searches = self._adapter.world(), cast(Records[Search], self._search)
        if not self._adapter.is_plain:
            self._search["model"] = self._adapter.model
        _begin(searches, state)
        if self._solver == "cvxpy":
            from .reference import cvxpy_callback  # cvxpy takes a second to import

            with cvxpy_callback(self._search[0]["lp"]) as solver:
                self._plan(self._problem, searches, world, solver)
        else:
            self._plan(self._problem, searches, world, 0)
        self._planned = True
        return self._adapter.action(*_first_action(searches))

    def diagnostics(self) -> Diagnostics:
        if not self._planned:
            return Diagnostics()
        stages = self._search[0]["stages"][1 : self._horizon + 1]
        robot, target = stages["robot"]["pose"], stages["target"]
        frozen = self._problem[0]["frozen"][: self._horizon]
        pieces = [piece for name in self._contact_fields for piece in pieces_in(frozen[name])]
        return Diagnostics(
            plan=as_xy(robot["mean"]["position"]),
            prediction=as_xy(target["mean"]["position"]),
            valid_obstacles=obstacles_of(self._adapter.map.world(), pieces),
            braking=bool(self._search[0]["braking"]),
            shielded=self._shielded,
            plan_cov=position_covariance(robot["cov"]),
            prediction_cov=position_covariance(target["cov"]),
            detection=stages["detection"].copy(),
        )


@entry
def _begin(searches: Records[Search], state: BeliefState) -> None:
    search, (pose, speed) = searches[0], state.robot[:2]
    robot = rolling(pose, clamp(speed, 0.0, search.model.robot.max_speed), 0.0)
    store(search.stages[0], Stage(known_robot(robot), state.target, 1.0, 0.0))
    store(search.target_control, state.control)


@entry
def _first_action(searches: Records[Search]) -> tuple[float, float]:
    search = searches[0]
    action = action_of(search.model.robot, command_at(search.model, search.best, 0))
    return action.turn, -1.0 if search.braking else action.throttle
