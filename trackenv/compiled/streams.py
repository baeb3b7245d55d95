"""Random streams that live inside a record, so that an episode copies and batches as plain data.

The generator is SplitMix64 (Steele, Lea and Flood, 2014), whose whole state is one word.
"""

import math

import numpy as np

from trackenv.compiled import Record, kernel

_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_MIX = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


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
