"""Array types, and the check that users' numbers pass before they reach compiled code."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trackenv.errors import ParameterError

Floats = NDArray[np.float64]
Action = NDArray[np.float32]
Observation = dict[str, Floats]


def finite_array(name: str, value: Any, *shape: int | None) -> Floats:
    """A float64 copy of `value`, which must be finite and of `shape` (None: any length)."""
    try:
        array = np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        kind = "an array of numbers" if shape else "a number"
        raise ParameterError(f"{name} must be {kind}") from None
    if array.shape != shape and (
        array.ndim != len(shape)
        or any(wanted not in (None, got) for wanted, got in zip(shape, array.shape, strict=True))
    ):
        wanted = str(shape).replace("None", "n")
        raise ParameterError(f"{name} must have shape {wanted}, not {array.shape}")
    if not np.isfinite(array).all():
        raise ParameterError(f"{name} must be finite, but holds NaN or infinity")
    return array


def batch_of(name: str, value: Any, *shape: int | tuple[int, ...] | str, hint: str = "") -> Floats:
    """Finite numbers whose last axes have `shape`. A tuple is a choice, and a word any length."""
    try:
        array = np.asarray(value).astype(np.float64, casting="same_kind", copy=False)
    except (TypeError, ValueError):
        raise ParameterError(f"{name} must be an array of numbers") from None
    allowed = [(each,) if isinstance(each, int | str) else each for each in shape]
    if array.ndim < len(shape) or not all(
        got in each or isinstance(each[0], str)
        for got, each in zip(array.shape[-len(shape) :], allowed, strict=True)
    ):
        wanted = ", ".join(" or ".join(map(str, dict.fromkeys(each))) for each in allowed)
        raise ParameterError(f"{name} must have shape (..., {wanted}), not {array.shape}{hint}")
    if not np.isfinite(array).all():
        raise ParameterError(f"{name} must be finite, but holds NaN or infinity")
    return array


def flat_batches(**given: tuple[Floats, int]) -> tuple[tuple[int, ...], list[Floats]]:
    """Broadcast the leading axes of arrays, each given with the number of its own last axes.

    It gives the shared shape, and the arrays with one axis in place of it, as entries take them.
    """
    leading = {name: array.shape[:-own] for name, (array, own) in given.items()}
    try:
        axes = np.broadcast_shapes(*leading.values())
    except ValueError:
        shapes = " and ".join(f"{shape} of {name}" for name, shape in leading.items())
        raise ParameterError(
            f"the leading axes {shapes} do not broadcast; to pair each with each, add an axis, "
            "as in [:, None]"
        ) from None
    flat = []
    for array, own in given.values():
        if array.shape[:-own] != axes or not array.flags.carray:
            array, source = np.empty(axes + array.shape[-own:]), array
            array[...] = source
        flat.append(array.reshape(math.prod(axes), *array.shape[-own:]))
    return axes, flat


def covariance_array(name: str, value: Any, size: int) -> Floats:
    """Like `finite_array`, for a symmetric positive semidefinite matrix."""
    matrix = finite_array(name, value, size, size)
    slack = 1e-6 * np.abs(matrix).max()
    if np.abs(matrix - matrix.T).max() > slack or np.linalg.eigvalsh(matrix)[0] < -slack:
        raise ParameterError(f"{name} must be symmetric and positive semidefinite")
    return matrix


def check_count(name: str, value: int | None, least: int, most: int) -> None:
    """Refuse what is neither None nor a whole number in the range."""
    if value is not None and not (isinstance(value, int | np.integer) and least <= value <= most):
        raise ParameterError(f"{name} must be a whole number from {least} to {most}, not {value!r}")


def positive_number(name: str, value: Any, or_zero: bool = False) -> float:
    is_number = isinstance(value, int | float | np.integer | np.floating)
    if not (is_number and (1e-100 < value < 1e100 or (or_zero and value == 0))):
        raise ParameterError(f"{name} must be a positive number, not {value!r}")
    return float(value)


def check_seed(seed: Any) -> int | None:
    if seed is not None and (not isinstance(seed, int | np.integer) or seed < 0):
        raise ParameterError(f"seed must be a whole number from 0 up, not {seed!r}")
    return None if seed is None else int(seed)
