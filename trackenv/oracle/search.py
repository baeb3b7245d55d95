"""A local search over plans, each tried by the env's own step on a copy of the episode."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trackenv.arrays import Floats
from trackenv.bodies.motion import read_action, write_action
from trackenv.compiled import Record, Records, entry, kernel, load, scratch, view
from trackenv.compiled.streams import Stream, uniform
from trackenv.geometry.plane import clamp
from trackenv.models.robot import Controls, Robot, RobotLimits
from trackenv.oracle.follower import Override, Trail, extend, follow
from trackenv.simulation.context import StepContext, context_of
from trackenv.simulation.outcome import OUTCOME_WIDTH, StepOutcome
from trackenv.simulation.state import Arena, Episode
from trackenv.simulation.step import advance_one

_SHORTEST, _LONGEST = 0.3, 2.5  # [s] that an override lasts
_FAILURE = 100.0  # the cost of failing, and again for each second sooner
_PLANS_PER_COST = 6.0  # The search spends in proportion to what it has to gain.


class PlanStep(Record):
    override: Override
    # What the rollout found:
    robot: Robot
    last_command: Controls
    target: complex
    action: Annotated[Records[np.float32], len(Controls._fields)]  # as the env will be given it


class Search(Record):
    trail: Trail
    stream: Stream
    standoff: float  # [m]
    plans: int  # the most that it tries
    # The words of an episode's memory that a rollout has no use for:
    unused_from: int
    unused_to: int


class State(NamedTuple):
    """All that a step changes."""

    episode: Records[Episode]  # one
    memory: NDArray[np.uint64]
    row: Floats


@entry
def note_target(searches: Records[Search], episodes: Records[Episode]) -> None:
    extend(searches[0].trail, episodes[0])


@entry
def improve(
    searches: Records[Search],
    arenas: Records[Arena],
    now: State,
    copy: State,
    best: Records[PlanStep],
    trial: Records[PlanStep],
) -> int:
    """Improve `best`, and say for how many of its steps the episode lasts. `now` is only read."""
    search, base = searches[0], int(np.int64(copy.memory.ctypes.data))
    context = context_of(arenas[0], copy.episode[0], base, copy.row)
    least, length, tried = math.inf, 0, 0
    while tried < min(search.plans, 1.0 + _PLANS_PER_COST * least):
        _assign(best, trial)
        if tried:
            _mutate(search.stream, now.episode[0], trial, length)
        copy.episode[0] = now.episode[0]
        _assign(now.memory[: search.unused_from], copy.memory)
        _assign(now.memory[search.unused_to :], copy.memory[search.unused_to :])
        _assign(now.row, copy.row)
        cost, steps = _roll_out(searches, context, trial, least)
        if cost < least:
            least, length = cost, steps
            _assign(trial, best)
        tried += 1
    return length


@kernel
def _assign(source: Records, destination: Records) -> None:  # type: ignore[type-arg]
    for i in range(len(source)):
        destination[i] = source[i]


@kernel
def _mutate(stream: Stream, episode: Episode, plan: Records[PlanStep], length: int) -> None:
    """Lay a random override, or none, over a stretch that begins within `length` steps."""
    limits, dt = episode.rules.model.robot, episode.rules.model.dt
    start = int(length * uniform(stream, 0.0, 1.0) ** 2)
    stop = start + math.ceil(uniform(stream, _SHORTEST, _LONGEST) / dt)
    override, applies = plan[start].override, uniform(stream, 0.0, 1.0) < 0.9
    speed = limits.max_speed * uniform(stream, -0.3, 1.2)  # often a standstill, or the top speed
    override.veer = applies * math.pi * uniform(stream, -1.0, 1.0) ** 3
    override.sets_speed = applies and uniform(stream, 0.0, 1.0) < 0.7
    override.speed = clamp(speed, -limits.max_reverse_speed, limits.max_speed)
    override.lateral_speed = limits.max_speed * uniform(stream, -1.0, 1.0) ** 3
    override.ungoverned = applies and uniform(stream, 0.0, 1.0) < 0.5
    for k in range(start + 1, min(stop, len(plan))):
        plan[k].override = override


@kernel
def _roll_out(
    searches: Records[Search], context: StepContext, plan: Records[PlanStep], bound: float
) -> tuple[float, int]:
    """The plan's cost and its length. It gives up once the cost reaches `bound`."""
    arena, episode, _, base, row = context
    own = scratch(Search, 1)
    own[0] = searches[0]
    trail, standoff, dt = own[0].trail, own[0].standoff, episode.rules.model.dt
    limits, cost = load(RobotLimits, episode.rules.model.robot), 0.0
    out = view(StepOutcome, row[len(row) - OUTCOME_WIDTH :])
    for k in range(len(plan)):
        step = plan[k]
        step.robot, step.last_command = episode.robot, episode.commands[0]
        step.target = episode.target.position
        action, distance = follow(context, trail, standoff, step.override)
        write_action(limits, action, step.action, 0)  # type: ignore[arg-type]
        advance_one(arena, episode, base, row, _as_given(limits, step))
        extend(trail, episode)
        cost += dt * _cost_rate(episode, out, distance / standoff)
        if out.failure:
            cost += _FAILURE * (1.0 + (len(plan) - k) * dt)
        if out.failure or out.truncated or cost >= bound:
            return cost, k + 1
    return cost, len(plan)


@kernel
def _as_given(limits: RobotLimits, step: PlanStep) -> Controls:
    """Rounded to float32 as an agent's action is, since a crowd magnifies the least difference."""
    numbers = scratch(float, 4)
    _assign(step.action, numbers)
    return read_action(limits, numbers, 0)


@kernel
def _cost_rate(episode: Episode, out: StepOutcome, standoffs: float) -> float:
    """unseen · (1 + 4 · the share of its patience used) + max(standoffs behind − 2, 0) + contact"""
    unseen = (episode.steps_unseen > 0) + 4.0 * episode.steps_unseen / episode.rules.max_lost_steps
    return unseen + max(standoffs - 2.0, 0.0) + out.contact
