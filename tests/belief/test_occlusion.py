import numpy as np
import pytest
import shapely
from pytest import approx

from trackenv.belief.occlusion import probability_hidden

RADIUS = 0.25


def sampled(rng, target, target_error, person, person_error, count=4000):
    noise = rng.normal(size=(2, count, 2))
    targets = [target.real, target.imag] + target_error * noise[0]
    people = shapely.points([person.real, person.imag] + person_error * noise[1])
    sights = shapely.linestrings(np.stack([np.zeros_like(targets), targets], axis=1))
    return np.mean(shapely.distance(sights, people) < RADIUS)


@pytest.mark.parametrize("most_error", [0.15, 0.6])
def test_the_probability_matches_monte_carlo(most_error):
    rng, pairs = np.random.default_rng(0), []
    for _ in range(150):
        length, turn = rng.uniform(1.5, 6), np.exp(1j * rng.uniform(0, 2 * np.pi))
        person = turn * complex(rng.uniform(-1, length + 1), rng.uniform(-0.7, 0.7))
        case = length * turn, rng.uniform(0.05, most_error), person, rng.uniform(0.05, most_error)
        pairs.append((probability_hidden(*case, RADIUS), sampled(rng, *case)))
    ours, theirs = np.transpose(pairs)
    assert theirs.std() > 0.15
    assert abs(ours - theirs).mean() < 0.01 and abs(ours - theirs).max() < 0.1


@pytest.mark.parametrize(
    ("person", "hidden"), [(2j, 1), (0.24 + 2j, 1), (-0.26 + 2j, 0), (-1j, 0), (5j, 0)]
)
def test_with_no_uncertainty_it_is_plain_geometry(person, hidden):
    assert probability_hidden(4j, 0.0, person, 0.0, RADIUS) == approx(hidden)
