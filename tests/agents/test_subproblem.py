import numpy as np
from pytest import approx

from support import make
from trackenv import make_agent
from trackenv.agents.scp import reference
from trackenv.agents.scp.subproblem import Subproblem, begin_rows, solve
from trackenv.compiled import zeros


def value_of(lp):
    """The objective at the solution, which must satisfy the hard rows."""
    n, rows = lp["size"], lp["rows"]
    x, weight = lp["solution"][:n], lp["weight"][:rows]
    excess = np.maximum(lp["offset"][:rows] + lp["slope"][:rows, :n] @ x, 0)
    assert excess[np.isinf(weight)].max() < 1e-6
    return lp["gradient"][:n] @ x + weight[np.isfinite(weight)] @ excess[np.isfinite(weight)]


def assert_both_solvers_agree(lp, solve_with_cvxpy=reference.solve_with_cvxpy):
    solve(lp)
    compiled = value_of(lp)
    solve_with_cvxpy(lp)
    assert compiled == approx(value_of(lp), rel=1e-6, abs=1e-5)


def test_random_and_degenerate_subproblems_match_cvxpy():
    rng, lp = np.random.default_rng(0), zeros(Subproblem, 1)[0]
    for trial in range(300):
        n, extra = rng.choice([2, 8, 20]), rng.integers(0, 24)
        begin_rows(lp, n)
        lp["rows"], rows = 2 * n + extra, slice(2 * n, 2 * n + extra)
        lp["offset"][: 2 * n] = -rng.integers(0, 3, 2 * n)
        decimals = 0 if trial % 2 else 8  # Whole numbers make ties.
        lp["gradient"][:n] = rng.normal(size=n).round(decimals)
        lp["slope"][rows, :n] = rng.normal(size=(extra, n)).round(decimals)
        lp["offset"][rows] = rng.normal(size=extra).round(decimals)
        lp["weight"][rows] = rng.choice([0.5, 1, 100], extra)
        assert_both_solvers_agree(lp)


def test_the_planners_own_subproblems_match_cvxpy(monkeypatch):
    constrained = []

    def check(lp):
        assert_both_solvers_agree(lp)
        constrained.append(np.isfinite(lp["weight"][: lp["rows"]]).any())

    monkeypatch.setattr(reference, "solve_with_cvxpy", check)
    env = make(scenario="linear")
    agent, (obs, _) = make_agent("bpod", env, solver="cvxpy"), env.reset(seed=0)
    for _ in range(30):
        obs, _, terminated, _, _ = env.step(agent.act(obs))
        assert not terminated
    assert sum(constrained) > 100
