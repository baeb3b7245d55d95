"""Files that earlier releases wrote must open for good."""

from pathlib import Path

import numpy as np

import trackenv
from support import make, quiet, standing

STORED = Path(__file__).parent / "stored"


def test_results():
    found = trackenv.load_comparison(STORED / "run-1")
    assert [row["agent"] for row in found.episodes] == ["pursuit", "random"] * 2
    assert "0 (0/2)" in str(found)


def test_map():
    expected = trackenv.Map([0, 0, 9, 8], [[[1, 1], [3, 1], [3, 2.5]]], bounded=False)
    assert trackenv.load_map(STORED / "map-1.json") == expected


def test_scenario():
    expected = trackenv.load_scenario("linear").replace(steps=7)
    assert trackenv.load_scenario(STORED / "scenario-1.toml") == expected


def test_policy():
    """It turns by twice the sine of the bearing, and holds a quarter of top speed."""
    env = make(scenario=quiet(), track=standing(5, 1))
    obs, _ = env.reset(seed=0, options={"robot": [0, 0, 0, 2]})
    x, y, _ = obs["target_mean"]
    action = trackenv.make_agent(STORED / "policy-1.npz", env).act(obs)
    assert np.allclose(action, [2 * y / np.hypot(x, y), -0.25], atol=1e-6)
