import numpy as np
import pytest
from pytest import approx
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from trackenv.geometry.wavefront import CELLS, SIDE, downhill, spread

SOURCE = 70 * SIDE + 60


def tolls(blocked, highest):
    rng = np.random.default_rng(0)
    inner = rng.uniform(1, highest, (SIDE - 2, SIDE - 2))
    inner[rng.random(inner.shape) < blocked] = np.inf
    inner[65:74, 55:64] = 1
    return np.pad(inner, 1, constant_values=np.inf).astype(np.float32).ravel()


def least_costs(toll):
    cells = np.flatnonzero(np.isfinite(toll))
    steps = [(x + SIDE * y, np.hypot(x, y)) for x in (-1, 0, 1) for y in (-1, 0, 1) if x or y]
    edges = np.hstack([[cells - step, cells, length * toll[cells]] for step, length in steps])
    graph = sparse.csr_matrix((edges[2], edges[:2].astype(int)), (CELLS, CELLS))
    return dijkstra(graph, indices=SOURCE)


def spread_over(toll, goal=SOURCE, beyond=np.inf):
    costs = np.empty(CELLS, np.float32)
    spread(toll, SOURCE, goal, beyond, costs)
    return costs


@pytest.mark.parametrize(("blocked", "highest"), [(0, 1), (0.3, 3), (0.55, 1), (0.1, 1000)])
def test_costs_equal_dijkstras(blocked, highest):
    toll = tolls(blocked, highest)
    np.testing.assert_allclose(spread_over(toll), least_costs(toll), rtol=1e-5)


def test_a_front_that_stops_early_is_exact_up_to_there():
    toll, goal = tolls(0.2, 3), SOURCE + 4
    exact, costs = least_costs(toll), spread_over(toll, goal, 30.0)
    within = exact < exact[goal] + 30
    np.testing.assert_allclose(costs[within], exact[within], rtol=1e-5)
    assert within.sum() > 500 and np.isfinite(costs).sum() < CELLS / 4


@pytest.mark.parametrize("highest", [1, 3])
def test_downhill_leads_to_the_source_by_a_nearly_cheapest_way(highest):
    toll = tolls(0.3, highest)
    costs, exact = spread_over(toll), least_costs(toll)
    for start in np.flatnonzero(np.isfinite(exact))[::500]:
        cell, paid = start, 0.0
        while (after := downhill(costs, cell)) != cell:
            paid += toll[cell] * np.hypot(*np.subtract(divmod(cell, SIDE), divmod(after, SIDE)))
            cell = after
        assert cell == SOURCE and paid == approx(exact[start], rel=1e-4)
