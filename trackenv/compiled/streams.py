"""Random streams that live inside a record, so that an episode copies and batches as plain data.

The generator is SplitMix64 (Steele, Lea and Flood, 2014), whose whole state is one word.
"""

import math
from statistics import NormalDist

import numpy as np

from trackenv.compiled import Record, Records, kernel

_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_MIX = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)

_BITS = 10
_STRATA = 1 << _BITS
_QUANTILES = np.array([NormalDist().inv_cdf((i + 0.5) / _STRATA) for i in range(_STRATA)])
_TAIL = -NormalDist().inv_cdf(1 / _STRATA)


class Stream(Record):
    state: np.uint64


@kernel
def bits(stream: Stream) -> np.uint64:
    stream.state += _GAMMA
    z = stream.state
    z = (z ^ (z >> np.uint64(30))) * _MIX[0]
    z = (z ^ (z >> np.uint64(27))) * _MIX[1]
    return z ^ (z >> np.uint64(31))


@kernel
def uniform(stream: Stream, low: float, high: float) -> float:
    return low + (high - low) * float(np.int64(bits(stream) >> np.uint64(11))) * 2.0**-53


@kernel
def integer(stream: Stream, low: int, high: int) -> int:
    """From `low` to `high`, both included."""
    return low + int(uniform(stream, 0.0, float(high - low + 1)))


@kernel
def normal_pair(stream: Stream, first_variance: float, second_variance: float) -> complex:
    """Two independent normal draws, by Marsaglia's polar method."""
    while True:
        x, y = uniform(stream, -1.0, 1.0), uniform(stream, -1.0, 1.0)
        squared = x * x + y * y
        if 0.0 < squared < 1.0:
            scale = -2.0 * math.log(squared) / squared
            return complex(
                x * math.sqrt(scale * first_variance), y * math.sqrt(scale * second_variance)
            )


@kernel
def fill_normal(stream: Stream, out: Records[float]) -> None:
    """Many standard normal draws, six from each word: the medians of 1,024 equally likely strata.

    The two outermost are drawn in full, by Marsaglia's method for the tail.
    """
    word, left = 0, 0
    for i in range(len(out)):
        if left == 0:
            word, left = int(np.int64(bits(stream) >> np.uint64(1))), 63 // _BITS
        stratum, word, left = word & (_STRATA - 1), word >> _BITS, left - 1
        out[i] = _QUANTILES[stratum]
        while (stratum == 0 or stratum == _STRATA - 1) and out[i] == _QUANTILES[stratum]:
            x = math.sqrt(_TAIL**2 - 2.0 * math.log1p(-uniform(stream, 0.0, 1.0)))
            if uniform(stream, 0.0, x) < _TAIL:
                out[i] = math.copysign(x, out[i])
