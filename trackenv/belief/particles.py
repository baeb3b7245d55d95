"""A particle belief of a target that may be hidden: weighing, resampling and drawing.

A particle is any record, and whoever holds the set moves them by a motion prior of its own.
"""

from typing import Protocol, TypeVar

from trackenv.compiled import Records, kernel

T = TypeVar("T")


class ParticleSet(Protocol[T]):
    """The fields that a record needs, for these kernels to take it."""

    particles: Records[T]
    weights: Records[float]


@kernel
def weigh_by_miss(belief: ParticleSet[T], i: int, detection: float) -> None:
    """Bayes' rule for not finding a target at particle i, where the chance was `detection`."""
    belief.weights[i] *= 1.0 - detection


@kernel
def resample(belief: ParticleSet[T], offset: float, spare: Records[T]) -> float:
    """Leave as many particles as `spare` holds, of equal weight. Gives Σ w from before."""
    total = draw(belief.particles, belief.weights, offset, spare)
    for i in range(len(belief.weights)):
        belief.weights[i] = 1.0 if i < len(spare) else 0.0
    for i in range(len(spare)):
        belief.particles[i] = spare[i]
    return total


@kernel
def draw(particles: Records[T], weights: Records[float], offset: float, out: Records[T]) -> float:
    """Systematic sampling (Kitagawa, 1996), from an `offset` in [0, 1). Gives Σ w."""
    total = 0.0
    for i in range(len(weights)):
        total += weights[i]
    source, reached = 0, weights[0]
    for i in range(len(out)):
        while reached < (i + offset) * total / len(out) and source < len(weights) - 1:
            source += 1
            reached += weights[source]
        out[i] = particles[source]
    return total
