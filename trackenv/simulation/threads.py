"""Sharing a batch among threads, which the step kernel allows by releasing the GIL.

They are Python's own, because numba's do not survive `fork` on every threading layer.
"""

import functools
import itertools
import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

_LEAST_SHARE = 96  # episodes; waking a thread costs as much as stepping fewer


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def in_parallel(work: Callable[[int, int], None], size: int, threads: int) -> None:
    """Call `work(start, stop)` on shares that together cover `range(size)`."""
    shares = max(min(threads, size // _LEAST_SHARE), 1)
    first, *others = itertools.pairwise(size * i // shares for i in range(shares + 1))
    started = [_pool(os.getpid()).submit(work, *share) for share in others]
    try:
        work(*first)
    finally:
        for share in started:
            share.result()


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """A forked child inherits no threads, and so needs a pool of its own."""
    return ThreadPoolExecutor(core_count(), "trackenv")
