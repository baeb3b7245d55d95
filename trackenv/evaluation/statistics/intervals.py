"""Confidence intervals that count the spread between episodes."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from trackenv.arrays import Floats

CONFIDENCE = 0.95
TAILS = (1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2
Z = float(stats.norm.ppf(TAILS[1]))
RESAMPLES = 4999

_BATCH, _DRAWS_AT_ONCE = 256, 200_000  # These bound the memory.


class Interval(NamedTuple):
    """A figure with its 95% interval, from `episodes` episodes. What is undefined is NaN."""

    value: float
    low: float
    high: float
    episodes: int


def rate(count: int, episodes: int) -> Interval:
    """A proportion, with Wilson's score interval."""
    return Interval(count / episodes, *wilson(count / episodes, episodes), episodes)


def wilson(share: float, trials: int) -> tuple[float, float]:
    """The values of p for which (share − p)² ≤ z² p (1 − p) / trials."""
    pull = Z**2 / trials
    half = math.sqrt(pull * share * (1 - share) + pull**2 / 4)
    low, high = ((share + pull / 2 + side * half) / (1 + pull) for side in (-1, 1))
    return (low if share > 0 else 0.0), (high if share < 1 else 1.0)


def mean(values: Floats) -> Interval:
    """With a percentile bootstrap over episodes. It is seeded, so that a report is repeatable."""
    return means([values])[0]


def means(samples: Sequence[Floats]) -> list[Interval]:
    """`mean` of each sample."""
    samples = [each[~np.isnan(each)] for each in samples]
    bounds = in_batches(_bootstrap, samples, (math.nan, math.nan)).tolist()
    return [
        Interval(float(each.mean()) if len(each) else math.nan, low, high, len(each))
        for each, (low, high) in zip(samples, bounds, strict=True)
    ]


def in_batches(
    function: Callable[[Floats], Floats], samples: Sequence[Floats], too_few: ArrayLike
) -> Floats:
    """A function of each sample, which gets those of one length as the rows of an array.

    Thirty agents make thousands of samples, and a call for each would outlast their episodes.
    """
    found = np.full((len(samples), *np.shape(too_few)), too_few)
    lengths = np.array([len(each) for each in samples])
    for length in np.unique(lengths[lengths >= 2]):
        alike = np.flatnonzero(lengths == length)
        for batch in np.array_split(alike, math.ceil(len(alike) / _BATCH)):
            found[batch] = function(np.array([samples[i] for i in batch]))
    return found


def resampled_counts(size: int, rng: np.random.Generator) -> Iterator[Floats]:
    """How often each of `size` episodes is drawn, as batches of episodes × resamples."""
    at_once = max(_DRAWS_AT_ONCE // size, 1)
    for done in range(0, RESAMPLES, at_once):
        count = min(at_once, RESAMPLES - done)
        drawn = rng.integers(size, size=(count, size)) + size * np.arange(count)[:, None]
        times = np.bincount(drawn.ravel(), minlength=count * size).reshape(count, size)
        yield times.T.astype(np.float64)


def _bootstrap(rows: Floats) -> Floats:
    """Each row's bounds."""
    size = rows.shape[1]
    totals = [rows @ times for times in resampled_counts(size, np.random.default_rng(0))]
    return np.asarray(np.quantile(np.hstack(totals) / size, TAILS, axis=1).T)
