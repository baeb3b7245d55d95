"""Sharing a batch among threads, which the step kernel allows by releasing the GIL.

They are Python's own, because numba's do not survive `fork` on every threading layer.
"""

import functools
import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from trackenv.compiled import fetch_add, kernel

Shares = NDArray[np.int64]  # a row for each thread: its next episode, its end, and a claim less 1

_LEAST_SHARE = 96  # of the paper's steps; waking a thread costs as much as fewer do
_CLAIMS = 32  # into which a share is cut


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def share_out(start: int, stop: int, threads: int = 1, cost: int = 1) -> Shares:
    """`cost` is the work for each, in the paper's steps."""
    count = max(min(threads, stop - start, (stop - start) * cost // _LEAST_SHARE), 1)
    edges = [start + (stop - start) * i // count for i in range(count + 1)]
    shares = np.zeros((count, 16), np.int64)  # wide, so that no two rows share a cache line
    shares[:, 0], shares[:, 1] = edges[:-1], edges[1:]
    shares[:, 2] = (stop - start) // (count * _CLAIMS)
    return shares


@kernel
def claim(shares: Shares, thread: int) -> tuple[int, int]:
    """A range of episodes for this thread alone, which is empty when none are left.

    Episodes differ in cost, so a thread that has finished its own share helps with the others.
    """
    for i in range(len(shares)):
        share = shares[(thread + i) % len(shares)]
        start = fetch_add(share, share[2] + 1)
        if start < share[1]:
            return start, min(start + share[2] + 1, share[1])
    return 0, 0


def in_parallel(work: Callable[[int], None], threads: int) -> None:
    """Call `work(thread)` on each of so many threads. Any one of them can do all the work."""
    helpers = [_pool(os.getpid()).submit(work, thread) for thread in range(1, threads)]
    try:
        work(0)
    finally:
        for helper in helpers:
            if not helper.cancel():
                helper.result()


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """A forked child inherits no threads, and so needs a pool of its own."""
    return ThreadPoolExecutor(core_count(), "trackenv")
