"""The little that compiled code needs beyond numba: decorators, records and a safe cache.

Kernels never allocate. Small values are `NamedTuple`s, state lives in records that are passed by
reference, and scratch space comes from the stack.
"""

from trackenv.compiled.decorators import entry, inlined, kernel
from trackenv.compiled.intrinsics import call_address, fetch_add, load, scratch, store
from trackenv.compiled.records import Record, Records, pack, zeros

__all__ = [
    "Record",
    "Records",
    "call_address",
    "entry",
    "fetch_add",
    "inlined",
    "kernel",
    "load",
    "pack",
    "scratch",
    "store",
    "zeros",
]
