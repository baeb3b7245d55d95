"""The same subproblems solved by cvxpy, as a check on the compiled solver."""

import ctypes
import functools
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import cvxpy as cp
import numpy as np

_ROW_BLOCK = 8  # Row counts are rounded up to this, so that a few compiled problems serve for all.


def solve_with_cvxpy(lp: Any) -> None:
    """Fill in the solution of a `Subproblem` record."""
    n, rows = int(lp["size"]), int(lp["rows"])
    weight, offset, slope = lp["weight"][:rows], lp["offset"][:rows], lp["slope"][:rows, :n]
    hard, soft = np.isinf(weight), np.isfinite(weight)
    spare = _ROW_BLOCK - soft.sum() % _ROW_BLOCK
    problem = _problem(n, int(hard.sum()), int(soft.sum() + spare), threading.get_ident())
    values = {
        "gradient": lp["gradient"][:n],
        "hard_offset": offset[hard],
        "hard_slope": slope[hard],
        "weight": np.pad(weight[soft], (0, spare), constant_values=1.0),
        "offset": np.pad(offset[soft], (0, spare), constant_values=-1.0),
        "slope": np.pad(slope[soft], ((0, spare), (0, 0))),
    }
    for name, value in values.items():
        problem.param_dict[name].value = value
    problem.solve(solver=cp.CLARABEL, warm_start=False)
    if problem.var_dict["x"].value is None:
        raise ArithmeticError(f"cvxpy found the subproblem {problem.status}")
    lp["solution"][:n] = problem.var_dict["x"].value


@functools.lru_cache(maxsize=64)
def _problem(n: int, hard: int, soft: int, thread: int) -> Any:
    """A parametrised (DPP) problem, which cvxpy compiles once. Threads must not share one."""
    x, excess = cp.Variable(n, name="x"), cp.Variable(soft, nonneg=True)
    gradient, weight = cp.Parameter(n, name="gradient"), cp.Parameter(soft, name="weight")
    return cp.Problem(
        cp.Minimize(gradient @ x + weight @ excess),
        [
            cp.Parameter(hard, name="hard_offset") + cp.Parameter((hard, n), name="hard_slope") @ x
            <= 0,
            cp.Parameter(soft, name="offset") + cp.Parameter((soft, n), name="slope") @ x <= excess,
        ],
    )


@contextmanager
def cvxpy_callback(lp: Any) -> Iterator[int]:
    """The address of a C function that solves `lp`. Its errors are raised when the block ends."""
    errors: list[BaseException] = []

    def solve() -> None:
        lp["solution"][:] = 0.0  # After an error, a step of zero ends the search.
        try:
            if not errors:
                solve_with_cvxpy(lp)
        except BaseException as error:
            errors.append(error)

    callback = ctypes.CFUNCTYPE(None)(solve)
    yield ctypes.cast(callback, ctypes.c_void_p).value or 0
    if errors:
        raise errors[0]
