"""`follow.on_loss="wait"`: go to where the target was last seen, and stand there."""

from trackenv.bodies.motion import action_for
from trackenv.compiled import Record, Records, entry, kernel, load
from trackenv.geometry.plane import norm
from trackenv.models.robot import Controls, Robot, RobotLimits, Velocity
from trackenv.observation.perceived import Perceived

from ..optimiser import PlannerState
from ..problem import Problem

LOST = 1.0  # [s] unseen

_THERE = 1.0  # [L] from that place


class Waiting(Record):
    wanted: bool
    last_seen: complex
    arrived: bool


@kernel
def is_waiting(
    problem: Problem, waiting: Waiting, sensed: Perceived, guess: complex, started: bool
) -> bool:
    lost = sensed.target_unseen[0] > LOST and started
    if not lost:
        waiting.last_seen = guess
    waits = lost and bool(waiting.wanted)
    near = norm(waiting.last_seen - problem.start.pose.position) < _THERE * problem.length_scale
    waiting.arrived = waits and (near or bool(waiting.arrived))
    return waits


@entry
def stopping_action(states: Records[PlannerState]) -> Controls:
    problem = states[0].problem
    limits, start = load(RobotLimits, problem.model.robot), load(Robot, problem.start)
    return action_for(limits, start, Velocity(0.0, 0.0, 0.0), problem.model.dt)
