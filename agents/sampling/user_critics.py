"""`costs=`: multipliers for the built-in critics, and users' own as numpy functions."""

import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trackenv.arrays import Floats
from trackenv.compiled import Records, entry
from trackenv.errors import ParameterError, unknown_name, warn
from trackenv.geometry.plane import as_xy
from trackenv.geometry.world import World

from .cost import NAMES
from .optimiser import BATCH, FORBIDDEN, PlannerState, optimise
from .rollout import first_point, roll_out


class Rollouts(NamedTuple):
    """A batch of plans at the end of each step, in the map's frame. The arrays are read-only."""

    x: Floats  # (plans, steps) [m]
    y: Floats
    heading: Floats  # [rad]
    speed: Floats  # [m/s]
    turn_rate: Floats  # [rad/s]
    times: Floats  # (steps,) [s] from the observation
    target: Floats  # (futures, steps, 2) equally likely paths of the target
    others: Floats  # (people, steps, 2) the expected paths of the other people
    lateral_speed: Floats  # (plans, steps) [m/s] to the left
    pan: Floats  # (plans, steps) [rad] of the head


Critic = Callable[[Rollouts], ArrayLike]


def split_costs(costs: Mapping[str, float | Critic]) -> tuple[list[float], dict[str, Critic]]:
    """The multipliers, and the functions. A function under a built-in name takes its place."""
    if not isinstance(costs, Mapping):
        raise ParameterError(f"costs must be a dict of numbers and functions, not {costs!r}")
    multipliers, critics = dict.fromkeys(NAMES, 1.0), {}
    for name, value in costs.items():
        if callable(value):
            critics[name], value = value, 0.0
        elif name == "progress":  # Stored runs and parameter files may name it.
            warn("bpod-particle has no critic 'progress' any more, so its weight is ignored")
        elif name not in multipliers:
            raise unknown_name("critic", name, multipliers)
        elif not isinstance(value, Real) or not 0 <= value < math.inf:
            raise ParameterError(
                f"costs[{name!r}] must be a function or a number from 0 up, not {value!r}"
            )
        if name in multipliers:
            multipliers[name] = float(value)
    return list(multipliers.values()), critics


def optimise_with(critics: Mapping[str, Critic], states: Any, world: World) -> dict[str, float]:
    """`optimise`, with a pause after each batch is drawn. Gives what they charge the best plan."""
    optimiser, shared = states[0]["optimiser"], _shared_arrays(states[0]["problem"])
    extra, chosen, charged = optimiser["extra"], states["optimiser"]["chosen"], {}
    optimise(states, world, 0, 1)
    for n in range(1, optimiser["batches"] + 1):
        arrays = np.empty((7, BATCH, len(shared[0])))
        _write_rollouts(states, world, arrays)
        arrays.flags.writeable = False
        rollouts = Rollouts._make((*arrays[:5], *shared, *arrays[5:]))
        costs = {name: _checked(name, critic, rollouts) for name, critic in critics.items()}
        total = np.sum(list(costs.values()), axis=0)
        extra[:] = np.where(total < math.inf, np.minimum(total, 0.5 * FORBIDDEN), FORBIDDEN)
        optimise(states, world, n, n + 1)
        if (i := chosen[0]) >= 0:
            charged = {name: float(each[i]) for name, each in costs.items()}
    return charged


def _shared_arrays(problem: Any) -> tuple[Floats, Floats, Floats]:
    (delay, step, horizon, *_), forecast = problem["timing"].item(), problem["forecast"]
    steps = forecast["steps"][1 : horizon + 1]
    others = [i for i in range(forecast["people"]) if i != forecast["target"]]
    arrays = (
        delay + step * np.arange(1, horizon + 1),
        as_xy(steps["futures"][:, : forecast["futures"]].T),
        as_xy(steps["people"]["position"][:, others].T),
    )
    for array in arrays:
        array.flags.writeable = False
    return arrays


def _checked(name: str, critic: Critic, rollouts: Rollouts) -> Floats:
    try:
        costs = np.array(critic(rollouts), np.float64)
    except Exception as error:
        raise ParameterError(
            f"the critic {name!r} failed: {type(error).__name__}: {error}"
        ) from error
    if costs.shape != (BATCH,):
        raise ParameterError(
            f"the critic {name!r} must return one cost for each plan, of shape ({BATCH},), and not "
            f"{costs.shape}; reduce over the steps, as in .mean(axis=1)"
        )
    if not (costs > -math.inf).all():
        raise ParameterError(f"the critic {name!r} returned NaN or −∞; to forbid a plan, return +∞")
    return costs


@entry
def _write_rollouts(states: Records[PlannerState], world: World, out: Floats) -> None:
    problem = states[0].problem
    for i in range(BATCH):
        last = first_point(problem)
        for k in range(problem.timing.horizon):
            last = roll_out(problem, world, states[0].optimiser.plans[i], k, last)
            (position, heading), speed, turn_rate, lateral_speed, _, pan = last.robot
            state = position.real, position.imag, heading, speed, turn_rate, lateral_speed, pan
            for j, value in enumerate(state):
                out[j, i, k] = value
