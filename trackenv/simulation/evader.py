"""A learned evader: a policy file's network, which steers the target from inside the step."""

import functools
import math
import os
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trackenv.arrays import Floats
from trackenv.compiled import Records, array_at, entry, kernel, scratch
from trackenv.errors import ParameterError
from trackenv.formats.builtin import data_folder
from trackenv.formats.networks import EvaderHeader, Policy
from trackenv.formats.policy import load_policy
from trackenv.geometry.plane import clamp
from trackenv.simulation.context import StepContext
from trackenv.simulation.target_view import SIZE, VERSION, steering_of, twist_of, write_view

LEARNED = "learned"
WIDEST = 1024  # layer

_FIRST_LAYER = 2 + 2 * SIZE  # in `PackedEvader.numbers`


class PackedEvader(NamedTuple):
    # The clip, whether the output is a tanh, the mean, the σ, and each layer's bias and columns.
    numbers: Floats
    widths: NDArray[np.int64]


def evader_in(motion: object) -> Policy | None:
    """If `motion` is an evader's file, or its content."""
    is_file = isinstance(motion, str) and (motion.lower().endswith(".npz") or os.sep in motion)
    if is_file or isinstance(motion, os.PathLike):
        policy = load_policy(motion)  # type: ignore[arg-type]
    elif isinstance(motion, Policy):
        policy = motion
    else:
        return None
    if not isinstance(header := policy.header, EvaderHeader):
        raise ParameterError(
            f"{motion} drives a robot, and no target; train an evader with --role target"
        )
    if header.features != VERSION or len(policy.mean) != SIZE or header.activation != "relu":
        raise ParameterError(f"{motion} is an evader of a kind that this trackenv cannot run")
    if max(len(bias) for _, bias in policy.layers) > WIDEST:
        raise ParameterError(f"{motion} has a layer of over {WIDEST} units, the most for an evader")
    return policy


@functools.cache
def shipped_evader() -> Policy:
    return load_policy(data_folder() / "evader.npz")


def pack_evader(policy: Policy | None) -> PackedEvader:
    if policy is None:
        return PackedEvader(np.zeros(0), np.zeros(0, np.int64))
    parts: list[Any] = [
        [policy.header.clip, policy.header.output == "tanh"],
        policy.mean,
        policy.std,
    ]
    parts += [part for matrix, bias in policy.layers for part in (bias, matrix.T.ravel())]
    widths = [len(bias) for _, bias in policy.layers]
    return PackedEvader(np.concatenate(parts, dtype=np.float64), np.array(widths, np.int64))


@entry
def steer_evader(context: StepContext) -> bool:
    numbers = array_at(float, context.arena.evader_numbers, 0)
    widths, x = array_at(np.int64, context.arena.evader_widths, 0), scratch(float, WIDEST)
    write_view(x[:SIZE], context)
    for j in range(SIZE):
        x[j] = clamp((x[j] - numbers[2 + j]) / numbers[2 + SIZE + j], -numbers[0], numbers[0])
    start, inputs = _FIRST_LAYER, SIZE
    for k in range(len(widths)):
        _apply_layer(
            numbers[start:], inputs, widths[k], x, -math.inf if k == len(widths) - 1 else 0.0
        )
        start, inputs = start + (inputs + 1) * widths[k], widths[k]
    turn, pace = (math.tanh(x[0]), math.tanh(x[1])) if numbers[1] else (x[0], x[1])
    state = steering_of(context)
    state.speed, state.turn_rate = twist_of(turn, pace, context.episode.rules.motion.top_speed)
    return True


@kernel
def _apply_layer(
    weights: Records[float], inputs: int, width: int, x: Records[float], least: float
) -> None:
    """x ← max(bias + matrix x, least)"""
    sums = scratch(float, WIDEST)[:width]
    for j in range(width):
        sums[j] = weights[j]
    for i in range(inputs):
        column, value = weights[(i + 1) * width : (i + 2) * width], x[i]
        for j in range(width if value != 0.0 else 0):
            sums[j] += value * column[j]
    for j in range(width):
        x[j] = max(sums[j], least)
