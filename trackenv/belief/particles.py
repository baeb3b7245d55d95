"""A particle belief of a target that may be hidden: weighing, resampling and drawing.

A particle is any record, and whoever holds the set moves them by a motion prior of its own.
"""

from typing import Protocol, TypeVar

from trackenv.compiled import Records, kernel

T = TypeVar("T")


class ParticleSet(Protocol[T]):
    """The fields that a record needs, for these kernels to take it."""

    particles: Records[T]
    weights: Records[float]  # Their mean is 1 after `normalise`.
    unfound: float  # the probability that the target would have stayed hidden until now


@kernel
def weigh_by_miss(belief: ParticleSet[T], i: int, detection: float) -> None:
    """Bayes' rule for not finding a target at particle i, where the chance was `detection`."""
    belief.weights[i] *= 1.0 - detection


@kernel
def normalise(belief: ParticleSet[T], least_share: float, offset: float, spare: Records[T]) -> None:
    """After weighing. It resamples, through `spare`, if the effective share of particles is low.

    That share is (Σ w)² / (n Σ w²). The weight that was lost is taken from `unfound`.
    """
    count, total, squares = len(spare), 1e-12, 0.0
    for i in range(count):
        total, squares = total + belief.weights[i], squares + belief.weights[i] ** 2
    belief.unfound *= total / count
    if total**2 > least_share * count * squares:
        for i in range(count):
            belief.weights[i] *= count / total
    else:
        resample(belief, offset, spare)


@kernel
def resample(belief: ParticleSet[T], offset: float, spare: Records[T]) -> float:
    """Leave as many particles as `spare` holds, of equal weight. Gives Σ w from before."""
    total = draw(belief, offset, spare)
    for i in range(len(belief.weights)):
        belief.weights[i] = 1.0 if i < len(spare) else 0.0
    for i in range(len(spare)):
        belief.particles[i] = spare[i]
    return total


@kernel
def draw(belief: ParticleSet[T], offset: float, out: Records[T]) -> float:
    """Systematic sampling (Kitagawa, 1996), from an `offset` in [0, 1). Gives Σ w."""
    weights, total = belief.weights, 0.0
    for i in range(len(weights)):
        total += weights[i]
    source, reached = 0, weights[0]
    for i in range(len(out)):
        while reached < (i + offset) * total / len(out) and source < len(weights) - 1:
            source += 1
            reached += weights[source]
        out[i] = belief.particles[source]
    return total
