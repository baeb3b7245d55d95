"""`deterministic`: the paper's baseline. Wang et al.'s costs, on the means alone, in the same SCP.

After "Visibility-aware Trajectory Optimization with Application to Aerial Tracking" (2021), in the
form that its authors implemented. [x] is max(0, x), and D is the distance to the nearest obstacle.
"""

from dataclasses import replace
from typing import Annotated, NamedTuple

from trackenv.belief.ekf import Belief, predict, predict_robot
from trackenv.belief.possdf import Contact, Contacts, find_contacts, linearise
from trackenv.bodies.unicycle import Command
from trackenv.compiled import Record, Records, entry, kernel, load, zeros
from trackenv.control.agent import Diagnostics
from trackenv.geometry.map import Map
from trackenv.geometry.plane import norm
from trackenv.geometry.world import WALLS, World
from trackenv.models.pose import Covariance, Pose, Twist
from trackenv.models.sensor import measure
from trackenv.scenario.model import reading_of
from trackenv.scenario.parameters import Scenario

from ..planning.chance_constraints import Constraints, committed_to
from ..planning.plan import MAX_HORIZON
from ..planning.rate_adapter import PLANNING_STEP
from .algorithm import scp_for
from .planner import ScpPlanner
from .search import Search, Stage

_BALLS = 10


class BaselineTuning(NamedTuple):
    """Lengths are in tenths of the sensor's range. `scripts/tune_baseline.py` found the values."""

    near: float = 4.184  # d_min
    far: float = 4.371  # d_max
    distance_weight: float = 0.251
    angle_weight: float = 0.286
    cone: float = 0.495  # ρ
    occlusion_weight: float = 0.068
    margin: float = 0.947  # d_thr
    collision_weight: float = 69.245


# For a range whose σ is over a tenth of the sensor's reach, as in `indoor`: it stays farther off.
_NOISY_RANGE = BaselineTuning(6.665, 5.694, 0.095, 0.193, 0.442, 0.137, 0.988, 57.343)


class BaselineSdfParameters(Record):
    balls: Annotated[Records[Contacts], _BALLS]
    obstacles: Contacts


class BaselineProblem(Record):
    tuning: BaselineTuning
    frozen: Annotated[Records[BaselineSdfParameters], MAX_HORIZON]


@kernel
def baseline_stage(
    problem: BaselineProblem,
    search: Search,
    world: World,
    k: int,
    before: Stage,
    command: Command,
    freeze: bool,
    constraints: Constraints,
) -> Stage:
    model, tuning, frozen = search.model, problem.tuning, problem.frozen[k]
    robot = predict_robot(model, before.robot, command)
    target = predict(model, before.target, load(Twist, search.target_control))
    unit, here = 0.1 * model.sensor.max_range, robot.pose.mean.position

    reading = measure(robot.pose.mean, target.mean)
    distance = reading.range / unit
    excess = max(tuning.near - distance, distance - tuning.far, 0.0)
    cost = tuning.distance_weight * excess**2 + tuning.angle_weight * reading.bearing**2

    # Σ [rᵢ − D(qᵢ)]³ over balls that widen along the line of sight.
    for i in range(_BALLS):
        offset = (i + 1) / _BALLS * (target.mean.position - here)
        ball, radius = (here + offset, here + offset), tuning.cone * norm(offset)
        depth = _penetration(world, ball, radius, WALLS, freeze, frozen.balls[i])
        cost += tuning.occlusion_weight * (depth / unit) ** 3

    # [d_thr − D]², over the whole of the next step and the stop after the last, as in `bpod`.
    ahead = committed_to(model, robot, k == search.settings.horizon - 1).mean.position
    margin = model.robot.radius + tuning.margin * unit
    depth = _penetration(world, (here, ahead), margin, 0, freeze, frozen.obstacles)
    cost += tuning.collision_weight * (depth / unit) ** 2

    constraints.count, constraints.collides = 0, False
    return Stage(robot, target, 1.0, before.cost + cost)


@kernel
def _penetration(
    world: World,
    segment: tuple[complex, complex],
    reach: float,
    first: int,
    freeze: bool,
    contacts: Contacts,
) -> float:
    """[reach − D] for a segment, from the SDF parameters in `contacts`."""
    identity = Covariance(1.0, 0.0, 0.0, 1.0, 0.0, 0.0)  # It only ranks contacts.
    start, end = Belief(Pose(segment[0], 0.0), identity), Belief(Pose(segment[1], 0.0), identity)
    if freeze:
        find_contacts(world, start, end, reach, first, contacts)
    depth = 0.0
    for i in range(contacts.count):
        depth = max(depth, reach - linearise(load(Contact, contacts.riskiest[i]), start, end).mean)
    return depth


_plan = scp_for(baseline_stage)


@entry
def _plan_baseline(
    problems: Records[BaselineProblem], searches: Records[Search], world: World, solver: int
) -> None:
    _plan(problems[0], searches[0], world, solver)


class DeterministicPlanner(ScpPlanner):
    """MPC on costs for distance, angle, occlusion and collision, with no regard to uncertainty.

    Args:
        horizon, solver, restarts, planning_step, shield: As for `bpod`.
        tuning: The costs' lengths and weights.
    """

    _name = "deterministic"
    _plan, _contact_fields = staticmethod(_plan_baseline), ("balls", "obstacles")

    def __init__(
        self,
        scenario: Scenario,
        map: Map,
        *,
        horizon: int = 4,
        solver: str = "compiled",
        restarts: bool = True,
        tuning: BaselineTuning | None = None,
        planning_step: float = PLANNING_STEP,
        shield: bool | None = None,
    ) -> None:
        super().__init__(scenario, map, horizon, restarts, solver, planning_step, shield=shield)
        self._problem = zeros(BaselineProblem, 1)
        variance = reading_of(scenario, scenario.sensor.noise).range / self._adapter.repeats
        noisy = variance > (0.1 * scenario.sensor.max_range) ** 2
        self._problem["tuning"] = tuning or (_NOISY_RANGE if noisy else BaselineTuning())

    def diagnostics(self) -> Diagnostics:
        """The plan and the prediction. This planner does not use their covariances."""
        return replace(super().diagnostics(), plan_cov=None, prediction_cov=None, detection=None)
