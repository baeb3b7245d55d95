"""The pipeline's shortcuts change nothing that a kernel does, and nothing outside kernels."""

import gc
import re
import sys
from itertools import product

import cloudpickle
import numba
import numpy as np
import pytest

from trackenv.compiled import kernel


@kernel
def checked(x):
    if x < 0:
        raise ValueError("negative")
    return x


@kernel
def first_above(values, least):
    for value in values:
        if value > least:
            return value
    return None


@kernel
def winding(values, turn):
    """Loops with several ways back, swaps, and variables that are set on one branch only."""
    a, b, i, total = 1 + 0j, turn, 0, 0.0
    while i < len(values):
        i += 1
        if values[-i] < 0.2:
            continue
        if values[-i] > 0.6:
            last = values[i:]
            a, b = b * turn, a / turn
        for j in range(i, 0, -2):
            total += min(values[j - 1], abs(a - b)) ** 2
        if values[-i] > 0.9:
            total += len(last)
    found = first_above(values, 0.99)
    return a + total + (0.0 if found is None else found)


@kernel
def operations(a, b):
    turned = complex(a, 2) * complex(-1, b)
    return (
        float(min(a, b)),
        float(max(*(a, b))),
        float(max(a, b, 1)),
        turned,
        b**2,
        int(a) if a == a else 0,
    )


@kernel
def total(values, start, stop):
    found = 0.0
    for i in range(start, stop):
        found += values[i]
    return found


@pytest.mark.parametrize("seed", range(5))
def test_a_kernel_gives_what_python_does(seed):
    values = np.random.default_rng(seed).random(50)
    assert winding(values, 0.6 + 0.7j) == pytest.approx(winding.__wrapped__(values, 0.6 + 0.7j))


@pytest.mark.parametrize("a, b", list(product([-2.5, 0.0, 3, np.nan], [-0.0, -7, 4.5, np.nan])))
def test_small_operations_give_what_python_does(a, b):
    assert repr(operations(a, b)) == repr(operations.__wrapped__(a, b))


@pytest.mark.parametrize("start, stop", [(0, 4), (-3, 2), (2, 2), (3, -1)])
def test_a_range_and_an_index_count_as_in_python(start, stop):
    values = 10.0 ** np.arange(5)
    assert total(values, start, stop) == sum(values[i] for i in range(start, stop))


def test_a_loop_is_inlined_only_where_it_is_repeated():
    def code(function):
        caller = kernel(function)._for_python  # An entry from the cache would not show its code.
        assert caller(np.ones(3)) == 3
        return caller.overloads[caller.signatures[0]].library.get_llvm_str()

    def repeats(values):
        found = 0.0
        for i in range(len(values)):
            found += total(values, i, i + 1)
        return found

    call = re.compile(r"call .*5total")
    assert call.search(code(lambda values: total(values, 0, 3)))
    assert not call.search(code(repeats))


def test_an_exception_passes_through_kernels():
    middle = kernel(lambda x: checked(x) + 1)
    outer = kernel(lambda x: 2 * middle(x))
    assert outer(1) == 4
    with pytest.raises(ValueError, match="negative"):
        outer(-1)


def test_a_fault_in_a_kernel_is_named():
    with pytest.raises(numba.TypingError, match="nonsense"):
        kernel(lambda x: x.nonsense)(1.0)


def test_a_kernel_that_has_been_compiled_goes_to_a_worker():
    outer = kernel(lambda x: checked(x) + 1)
    assert outer(1) == cloudpickle.loads(cloudpickle.dumps(outer))(1) == 2


def test_other_numba_code_is_as_it_was():
    assert kernel(lambda x: checked(x))(1.0) == 1
    assert gc.isenabled()
    values = np.arange(3.0)
    before = sys.getrefcount(values)
    twice = kernel(lambda x: 2 * checked(x))
    assert numba.njit(lambda v: (v[1:] + twice(1.0)).sum())(values) == 7
    assert sys.getrefcount(values) == before
