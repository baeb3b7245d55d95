"""The paper's MPC problem, one stage at a time."""

import math
from typing import Annotated, NamedTuple

from trackenv.belief import bpod
from trackenv.belief.ekf import Belief, entropy, expected_update, predict, predict_robot
from trackenv.belief.possdf import Contacts
from trackenv.bodies.unicycle import Command
from trackenv.compiled import Record, Records, entry, kernel, load, store
from trackenv.geometry.convex import Separation
from trackenv.geometry.world import World
from trackenv.models.pose import Covariance, Twist, add_scaled
from trackenv.models.sensor import reliability

from ..planning import chance_constraints as chance
from ..planning.chance_constraints import Constraints, Safety, committed_to, with_feedback
from ..planning.plan import MAX_HORIZON
from .algorithm import scp_for
from .search import Search, Stage


class Objective(NamedTuple):
    visibility: float  # the weight of −γ, or of −ln γ
    entropy: float  # the weight of H
    manoeuvre: float  # σ of a change in the target's velocity, as a share of its top speed
    logarithmic: bool
    all_faces: bool


class SdfParameters(Record):
    """The contacts at which one stage's signed distances are linearised."""

    occluders: Contacts
    obstacles: Contacts
    face: Separation


class BpodProblem(Record):
    objective: Objective
    safety: Safety
    frozen: Annotated[Records[SdfParameters], MAX_HORIZON]


@kernel
def bpod_stage(
    problem: BpodProblem,
    search: Search,
    world: World,
    k: int,
    before: Stage,
    command: Command,
    freeze: bool,
    constraints: Constraints,
) -> Stage:
    model, objective, frozen = search.model, problem.objective, problem.frozen[k]
    robot = with_feedback(problem.safety, model, predict_robot(model, before.robot, command))
    prior = predict(model, before.target, load(Twist, search.target_control))
    widened = _allow_for_manoeuvre(prior, objective.manoeuvre * model.target_speed * model.dt, k)
    leg = robot.pose, committed_to(model, robot, k == search.settings.horizon - 1)
    if freeze:
        bpod.find_occluders(world, robot.pose, widened, frozen.occluders)
        chance.freeze_obstacles(problem.safety, model, world, leg, frozen.obstacles)
        if not objective.all_faces:
            store(frozen.face, bpod.nearest_face(model.sensor, robot.pose.mean, prior.mean))
    chance.write_constraints(problem.safety, model, frozen.obstacles, leg, constraints)

    log_detection = bpod.log_unoccluded(frozen.occluders, robot.pose, widened)
    if objective.all_faces:
        log_detection += bpod.log_in_sector(model.sensor, robot.pose, widened)
    else:
        log_detection += bpod.log_in_convex_subset(frozen.face, robot.pose, widened)
    detection = reliability(model.sensor) * math.exp(log_detection)
    target = expected_update(model, prior, robot.pose.mean, detection)

    cost = -objective.visibility * (log_detection if objective.logarithmic else detection)
    if objective.entropy > 0.0:
        cost += objective.entropy * entropy(target.cov, model.target_size)
    return Stage(robot, target, detection, before.cost + cost)


@kernel
def _allow_for_manoeuvre(target: Belief, drift: float, k: int) -> Belief:
    """Widen a prediction that holds the control constant, by `drift` [m] a step.

    Two steps count at most: by then the robot has seen the manoeuvre, and can answer it.
    """
    plane = Covariance(1.0, 0.0, 0.0, 1.0, 0.0, 0.0)
    return Belief(target.mean, add_scaled(target.cov, (drift * min(k + 1, 2)) ** 2, plane))


_plan = scp_for(bpod_stage)


@entry
def plan_bpod(
    problems: Records[BpodProblem], searches: Records[Search], world: World, solver: int
) -> None:
    _plan(problems[0], searches[0], world, solver)
