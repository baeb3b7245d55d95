"""Finding a good sequence of actions: a few informed guesses, then random changes to the best."""

import math
from typing import Annotated

from trackenv.compiled import Record, Records, kernel, load, store
from trackenv.geometry.plane import bounding_box, clamp, direction, norm
from trackenv.geometry.world import World
from trackenv.models.pose import euler_step
from trackenv.models.robot import Robot, action_of, drive
from trackenv.simulation.streams import Stream, integer, normal_pair, uniform

from ..pursuit import pursue
from ..scp.search import Score
from ..scp.subproblem import MAX_HORIZON
from .cloud import PARTICLES, Cloud, Particle
from .cost import FUTURES, Outlook, feasible_command, judge
from .draws import draw_pose
from .motion import Habits, next_move

_STOPS, _CHASES = 3, 40


class Sampler(Record):
    """An action is turn + i·throttle."""

    outlook: Outlook
    best: Annotated[Records[complex], MAX_HORIZON]  # also the next search's warm start
    trial: Annotated[Records[complex], MAX_HORIZON]
    score: Score
    braking: bool


@kernel
def sample_futures(cloud: Cloud, world: World, outlook: Outlook) -> None:
    model, stream, habits = cloud.model, cloud.stream, load(Habits, cloud.habits)
    outlook.unseen = cloud.unseen
    for i in range(FUTURES):
        index = int((i + uniform(stream, 0.0, 1.0)) * PARTICLES / FUTURES)
        belief, intent = load(Particle, cloud.particles[min(index, PARTICLES - 1)])
        pose = draw_pose(stream, belief)
        for k in range(outlook.horizon):
            control, intent = next_move(model, habits, world, stream, pose, intent)
            pose = euler_step(pose, control, model.dt)
            outlook.futures[k][i] = pose.position
    for k in range(outlook.horizon):
        store(outlook.spreads[k], bounding_box(outlook.futures[k]))


@kernel
def search(sampler: Sampler, world: World, stream: Stream) -> None:
    """Leave the plan in `sampler.best`, and its details in the outlook."""
    outlook, best, trial = sampler.outlook, sampler.best, sampler.trial
    horizon, unbeaten = outlook.horizon, Score(math.inf, math.inf)
    store(sampler.score, unbeaten)
    for attempt in range(outlook.tuning.trials):
        for k in range(horizon):
            trial[k] = best[min(k + (attempt == 0), horizon - 1)]
        if 0 < attempt <= _STOPS:
            for k in range(horizon):
                trial[k] = complex(attempt - 2.0, -1.0)
        elif _STOPS < attempt <= _STOPS + _CHASES:
            _write_chase(outlook, stream, trial)
        elif attempt > 0:
            _mutate(stream, trial, horizon)
        score = judge(outlook, world, trial, load(Score, sampler.score))
        if score.cost < math.inf:
            store(sampler.score, score)
            for k in range(horizon):
                best[k] = trial[k]
    judge(outlook, world, best, unbeaten)
    sampler.braking = bool(outlook.collides)


@kernel
def _write_chase(outlook: Outlook, stream: Stream, out: Records[complex]) -> None:
    """Pursue one future, perhaps after a manoeuvre, and perhaps from one side or from farther."""
    model, robot = outlook.model, load(Robot, outlook.robot)
    future, lead = integer(stream, 0, FUTURES - 1), integer(stream, -1, 4)
    manoeuvre = complex(_bold(stream), _bold(stream))
    aside = 0.15 * model.sensor.max_range * normal_pair(stream, 1.0, 1.0)
    for k in range(outlook.horizon):
        target = outlook.futures[k][future]
        speed = norm(target - outlook.futures[k - 1 if k else 1][future]) / model.dt
        aim = target + aside * direction(target - robot.pose.position)
        turn, throttle = action_of(model.robot, pursue(model, robot, aim, speed))
        out[k] = manoeuvre if k < lead else complex(turn, throttle)
        robot = drive(robot, feasible_command(model, robot.speed, out[k]), model.dt)


@kernel
def _mutate(stream: Stream, actions: Records[complex], horizon: int) -> None:
    """Nudge or replace a run of actions. Early ones matter most, and are chosen most."""
    start = int(horizon * uniform(stream, 0.0, 1.0) ** 2)
    stop, kind = min(start + integer(stream, 1, 4), horizon), integer(stream, 0, 5)
    nudge, value = normal_pair(stream, 0.15, 0.25), _bold(stream)
    for k in range(start, stop):
        old = actions[k]
        new = old + (complex(nudge.real), 1j * nudge.imag, nudge)[kind % 3]
        if kind >= 4:
            new = complex(value, old.imag) if kind == 4 else complex(old.real, value)
        actions[k] = complex(clamp(new.real, -1.0, 1.0), clamp(new.imag, -1.0, 1.0))
    if kind == 3:  # A turn that is undone moves the path sideways.
        for k in range(stop, min(2 * stop - start, horizon)):
            actions[k] = complex(clamp(actions[k].real - nudge.real, -1.0, 1.0), actions[k].imag)


@kernel
def _bold(stream: Stream) -> float:
    """From −1 to 1, and often at a limit."""
    return clamp(uniform(stream, -1.7, 1.7), -1.0, 1.0)
