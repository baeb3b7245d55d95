"""Why the target is out of view, and perception that is told who is who."""

import numpy as np
import pytest
from pytest import approx

import trackenv
from people import exact, played, staged
from support import box, make
from trackenv.errors import ParameterError

SCREEN = trackenv.Map([-10, -10, 10, 10], [box(2, -1, 2.2, 1)])


@pytest.mark.parametrize(
    ("cause", "target", "other"),
    [
        ("none", (3, 2.5), (-3, 0)),
        ("range", (6, 4), (-3, 0)),
        ("angle", (0, 3), (-3, 0)),
        ("wall", (4, 0), (-3, 0)),
        ("person", (3, 2.5), (1.5, 1.25)),
    ],
)
def test_the_cause_of_a_lost_view_is_named(cause, target, other):
    _, infos = played(staged(exact(), target, other, map=SCREEN), 2)
    assert {trackenv.HIDDEN_BY[each] for each in infos["hidden_by"]} == {cause}
    assert infos["visible"].all() == (cause == "none")


def test_ideal_perception_knows_those_in_sight_and_sees_through_nothing():
    scenario = exact(perception="ideal", sensor={"likeness": 0})
    observations, _ = played(staged(scenario, (3, 2.5), (-3, 0), (4, 0), map=SCREEN), 3)
    people = observations["people"][-1]
    expected = np.array([(-3, 0, 0, 1), (3, 2.5, 1, 1), (0, 0, 0, 0)])
    assert people[:3, [0, 1, 6, 7]] == approx(expected, abs=0.01)


def test_ideal_perception_needs_a_scenario_with_people():
    with pytest.raises(ParameterError, match="such as person"):
        make(perception="ideal")


def test_a_report_splits_the_loss_and_owns_up_to_ideal_perception(tmp_path):
    settings = {"scenario": "person", "people": 20, "episodes": 2, "steps": 80}
    trackenv.compare(["random"], tmp_path, perception="ideal", **settings)
    found = trackenv.load_comparison(tmp_path)
    assert "ideal perception" in str(found)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "by cause, with 95% intervals (ideal perception)" in report
    for row in found.episodes:
        shares = [row[f"hidden_by_{cause}"] for cause in trackenv.HIDDEN_BY[1:]]
        assert sum(shares) == approx(row["loss_rate"]) and row["loss_rate"] > 0
        assert row["contacts_per_minute"] == approx(row["contacts"] * 600 / row["steps"])


def test_each_tier_of_encounters_plays():
    found = trackenv.compare(["pursuit"], suite="encounters", episodes=1, steps=5)
    tiers = ["rough", "corridor", "doorway", "crossing", "cut-in", "u-turn", "ambush"]
    assert [(row["tier"], row["steps"]) for row in found.episodes] == [(t, 5) for t in tiers]
