"""The state of one search for a plan, and the limits on its controls."""

from typing import Annotated, NamedTuple

from trackenv.belief.ekf import Belief, MovingBelief
from trackenv.bodies.unicycle import Command
from trackenv.compiled import Record, Records, kernel
from trackenv.geometry.plane import clamp
from trackenv.models.pose import Twist
from trackenv.models.system import Model

from ..planning.chance_constraints import Constraints
from ..planning.plan import MAX_HORIZON
from .subproblem import MAX_SIZE, Subproblem


class ScpSettings(NamedTuple):
    horizon: int
    starts: int  # initial guesses
    iterations: int = 12  # subproblems for each start
    trust_region: float = 0.5  # in units of a control's limit
    least_trust_region: float = 0.01
    accept_ratio: float = 0.25  # the least actual over predicted improvement
    shrink: float = 0.3  # multiplies the trust region after a rejected step
    grow: float = 1.5  # and after an accepted one
    least_improvement: float = 0.002
    penalty: float = 100.0
    penalty_growth: float = 5.0
    penalty_rounds: int = 5
    tolerance: float = 0.005  # of constraint violation, in half-steps at top speed


class Stage(NamedTuple):
    """The beliefs after some steps of a plan, and the cost so far."""

    robot: MovingBelief
    target: Belief
    detection: float
    cost: float


class Search(Record):
    """Controls are (turn rate, acceleration) for each step, in units of `control_scale`."""

    model: Model
    settings: ScpSettings
    target_control: Twist
    controls: Annotated[Records[float], MAX_SIZE]
    trial: Annotated[Records[float], MAX_SIZE]
    best: Annotated[Records[float], MAX_SIZE]  # also the next search's warm start
    shift: float  # the share of a planning step that passes between searches
    braking: bool
    stages: Annotated[Records[Stage], MAX_HORIZON + 1]  # of the last rollout; 0 is the present
    constraints: Annotated[Records[Constraints], MAX_HORIZON]
    lp: Subproblem


@kernel
def control_scale(model: Model) -> Command:
    return Command(
        model.robot.max_turn_rate, max(model.robot.max_acceleration, model.robot.max_braking)
    )


@kernel
def control_limits(model: Model, i: int) -> tuple[float, float]:
    if i % 2 == 0:
        return -1.0, 1.0
    scale = control_scale(model).acceleration
    return -model.robot.max_braking / scale, model.robot.max_acceleration / scale


@kernel
def command_at(model: Model, controls: Records[float], k: int) -> Command:
    scale = control_scale(model)
    return Command(controls[2 * k] * scale.turn_rate, controls[2 * k + 1] * scale.acceleration)


@kernel
def copy_controls(search: Search, source: Records[float], destination: Records[float]) -> None:
    for i in range(2 * search.settings.horizon):
        destination[i] = source[i]


@kernel
def enforce_limits(search: Search, controls: Records[float]) -> None:
    """Bring controls within their own limits, and within those on speed."""
    model, speed = search.model, search.stages[0].robot.speed
    gain = control_scale(model).acceleration * model.dt
    for i in range(2 * search.settings.horizon):
        if i % 2 == 1:
            controls[i] = clamp(controls[i], -speed / gain, (model.robot.max_speed - speed) / gain)
        low, high = control_limits(model, i)
        controls[i] = clamp(controls[i], low, high)
        if i % 2 == 1:
            speed += gain * controls[i]
