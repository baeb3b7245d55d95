"""The kinds of sensor. Each is one module, which has

- `CHANNELS`: what it reads, of `"range"`, `"bearing"` and `"heading"`, in that order;
- if its noise is not the same everywhere, a kernel `noise_factors(distance)`: what multiplies the
  variance of each of the three.
"""

import importlib
from collections.abc import Callable
from typing import Any

from trackenv.compiled import kernel

_NAMES = ("camera", "range-bearing", "stereo")

KINDS: dict[str, Any] = {
    name: importlib.import_module(f"{__name__}.{name.replace('-', '_')}") for name in _NAMES
}

Factors = tuple[float, float, float]
_Lookup = Callable[[int, float], Factors]


@kernel
def _constant(kind: int, distance: float) -> Factors:
    return 1.0, 1.0, 1.0


def _with_kind(index: int, own: Callable[[float], Factors], others: _Lookup) -> _Lookup:
    @kernel
    def look_up(kind: int, distance: float) -> Factors:
        return own(distance) if kind == index else others(kind, distance)

    return look_up


def _chained() -> _Lookup:
    """A kernel cannot index a list of kernels, so each kind adds a test to a chain."""
    chain: _Lookup = _constant
    for index, module in enumerate(KINDS.values()):
        if hasattr(module, "noise_factors"):
            chain = _with_kind(index, module.noise_factors, chain)
    return chain


noise_factors = _chained()
