"""The BPOD planner of Gao et al., with and without five fixes."""

import functools

from trackenv.compiled import zeros
from trackenv.errors import unknown_name
from trackenv.geometry.map import Map
from trackenv.scenario.belief import EKF
from trackenv.scenario.parameters import Scenario

from ..planning.chance_constraints import safety_for
from ..planning.rate_adapter import PLANNING_STEP
from .bpod_problem import BpodProblem, Objective, plan_bpod
from .planner import ScpPlanner

# The weights of visibility and of entropy, and the allowance for a manoeuvre.
_OBJECTIVES = {
    "visibility": (1.0, 0.0, 0.0),
    "entropy": (0.0, 1.0, 0.0),
    "blend": (0.2, 0.8, 0.25),
}


class BpodPlanner(ScpPlanner):
    """`bpod`: chance-constrained MPC for the belief-space probability of detection.

    Args:
        objective: `"visibility"` (the paper's J₂), `"entropy"` (J₁) or `"blend"`. The default is
            the blend for a single-integrator target, as in `linear`, and visibility otherwise.
        horizon: The number of steps planned.
        risk: The bound δ on the probability of collision, for each step and obstacle.
        solver: What solves the subproblems: `"compiled"` or `"cvxpy"`.
        segments: Constrain the whole of each step, so that corners are not cut.
        all_faces: Use the true sector's four faces, not the nearest of its convex subset.
        logarithmic: Maximise ln γ, which keeps a gradient far from view.
        restarts: Try four more starts beside the warm one.
        planning_step: In seconds. It is rounded to a whole number of the scenario's steps.
        shield: Act through the shield. By default it does, away from the paper's robot and rate.
    """

    _name = "bpod"
    _plan, _contact_fields = staticmethod(plan_bpod), ("occluders", "obstacles")

    def __init__(
        self,
        scenario: Scenario,
        map: Map,
        *,
        objective: str | None = None,
        horizon: int = 4,
        risk: float = 1e-5,
        solver: str = "compiled",
        segments: bool = True,
        all_faces: bool = True,
        logarithmic: bool = True,
        restarts: bool = True,
        planning_step: float = PLANNING_STEP,
        shield: bool | None = None,
    ) -> None:
        safety = safety_for(risk, segments)
        super().__init__(scenario, map, horizon, restarts, solver, planning_step, risk, shield)
        objective = self._default_objective(scenario) if objective is None else objective
        if not isinstance(objective, str) or objective not in _OBJECTIVES:
            raise unknown_name("objective", objective, _OBJECTIVES)
        self._problem = zeros(BpodProblem, 1)
        weights = _OBJECTIVES[objective]
        self._problem["objective"] = Objective(*weights, bool(logarithmic), bool(all_faces))
        self._problem["safety"] = safety

    def _default_objective(self, scenario: Scenario) -> str:
        return "blend" if scenario.target.size == 2 and scenario.belief is EKF else "visibility"


class PaperPlanner(BpodPlanner):
    """`bpod-paper`: the same options, with every fix off unless it is asked for."""

    _name = "bpod-paper"
    __init__ = functools.partialmethod(
        BpodPlanner.__init__, segments=False, all_faces=False, logarithmic=False, restarts=False
    )

    def _default_objective(self, scenario: Scenario) -> str:
        return "entropy" if scenario.target.size == 2 else "visibility"
