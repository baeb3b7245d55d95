"""Hypotheses of who is who. There is one for each track and each hidden person: that's the target.

Each has its probability w, and under it the probability e_k that hidden person k is still hidden.
So when a look rules one out, what it assumed of the others goes with it.
"""

from typing import Protocol

from trackenv.compiled import Records, kernel

MOST_HIDDEN = 16


class Hypothesis(Protocol):
    """The fields that a record needs, for these kernels to take it."""

    target: float  # w
    there: Records[float]  # e. A hidden person's own is 0, as they are then no one else.


@kernel
def pour(source: Hypothesis, destination: Hypothesis, amount: float) -> None:
    """Add so much probability to `destination`, with the assumptions of `source`."""
    if amount > 0.0:
        destination.target += amount
        share = amount / destination.target
        for k in range(MOST_HIDDEN):
            destination.there[k] += share * (source.there[k] - destination.there[k])


@kernel
def move(source: Hypothesis, destination: Hypothesis, share: float) -> None:
    amount = source.target * min(share, 1.0)
    pour(source, destination, amount)
    source.target -= amount


@kernel
def weigh_misses(hypothesis: Hypothesis, missed: Records[float]) -> None:
    """Nobody was found, where person k would have been missed with the probability q_k.

    w ← w Π (1 − e_k + e_k q_k), and e_k ← e_k q_k / (1 − e_k + e_k q_k).
    """
    for k in range(MOST_HIDDEN):
        stays = hypothesis.there[k] * missed[k]
        likelihood = 1.0 - hypothesis.there[k] + stays
        hypothesis.target, hypothesis.there[k] = hypothesis.target * likelihood, stays / likelihood


@kernel
def weigh_newcomer(hypothesis: Hypothesis, densities: Records[float], unknown: float) -> None:
    """Somebody other than the target was found, where person k has the density a_k.

    With D = `unknown` + Σ e_k a_k: w ← w D, and e_k ← e_k (1 − e_k a_k / D).
    """
    total = unknown
    for k in range(MOST_HIDDEN):
        total += hypothesis.there[k] * densities[k]
    for k in range(MOST_HIDDEN):
        hypothesis.there[k] *= 1.0 - hypothesis.there[k] * densities[k] / total
    hypothesis.target *= total
