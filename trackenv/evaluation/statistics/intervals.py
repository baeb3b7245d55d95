"""Confidence intervals that count the spread between episodes."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from trackenv.arrays import Floats

CONFIDENCE = 0.95
TAILS = (1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2
RESAMPLES = 4999
ROUNDING = 1e-12  # Figures that differ by a smaller share of their size are equal.

_BATCH, DRAWS_AT_ONCE = 256, 200_000  # These bound the memory.


class Interval(NamedTuple):
    """A figure with its 95% interval, from `episodes` episodes. What is undefined is NaN."""

    value: float
    low: float
    high: float
    episodes: int


class Limits(NamedTuple):
    """What a metric can be in one episode."""

    least: float = -math.inf
    most: float = math.inf

    def of_a_difference(self) -> "Limits":
        return Limits(self.least - self.most, self.most - self.least)


ANY, SHARE = Limits(), Limits(0.0, 1.0)


def rate(count: int, episodes: int) -> Interval:
    """A proportion, with Wilson's score interval."""
    low, high = stats.binomtest(count, episodes).proportion_ci(CONFIDENCE, "wilson")
    return Interval(count / episodes, float(low), float(high), episodes)


def mean(values: Floats, limits: Limits = ANY) -> Interval:
    """With a percentile bootstrap over episodes, `widened`. It is seeded, so a report repeats."""
    return means([values], [limits])[0]


def means(samples: Sequence[Floats], limits: Sequence[Limits]) -> list[Interval]:
    """`mean` of each sample."""
    samples = [each[~np.isnan(each)] for each in samples]
    bounds = in_batches(_bootstrap, samples, (math.nan, math.nan)).tolist()
    return [
        widened(Interval(float(each.mean()), low, high, len(each)), each - each.mean(), own)
        if len(each)
        else Interval(math.nan, math.nan, math.nan, 0)
        for each, (low, high), own in zip(samples, bounds, limits, strict=True)
    ]


def widened(found: Interval, deviations: Floats, limits: Limits) -> Interval:
    """A bootstrap's interval, with what it misses where episodes are few or much alike.

    It becomes at least Student's. And n episodes can all miss a kind that makes up a share
    q = 1 − 0.025^(1/n) of them, so each end lies at least q of the way to the farthest episode.
    Where none differ, only `limits` say how far that may be, and without them nothing does.
    `deviations` are the episodes' own, from their mean.
    """
    value, count = found.value, len(deviations)
    if count < 2 or math.isnan(value):
        return found._replace(low=math.nan, high=math.nan)
    varies = found.high - found.low > ROUNDING * abs(value)
    below, above = (
        (-deviations.min(), deviations.max())
        if varies
        else (value - limits.least, limits.most - value)
    )
    if math.isinf(below + above):
        return found._replace(low=math.nan, high=math.nan)
    unseen = 1 - TAILS[0] ** (1 / count)
    student = special.stdtrit(count - 1, TAILS[1]) * deviations.std(ddof=1) / math.sqrt(count)
    low = min(found.low, value - max(student, unseen * below))
    high = max(found.high, value + max(student, unseen * above))
    return found._replace(low=float(max(low, limits.least)), high=float(min(high, limits.most)))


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


def _bootstrap(rows: Floats) -> Floats:
    """Each row's bounds."""
    found = stats.bootstrap(
        (rows,),
        np.mean,
        n_resamples=RESAMPLES,
        batch=max(DRAWS_AT_ONCE // rows.size, 1),
        axis=1,
        confidence_level=CONFIDENCE,
        method="percentile",
        rng=np.random.default_rng(0),
    )
    return np.transpose(found.confidence_interval)
