"""The training scripts in the docs, with fewer steps."""

import pytest

from support import documented


@pytest.mark.parametrize(
    ("mark", "label"),
    [("env_method", "curriculum"), ("RecurrentPPO", "lstm")],
)
def test_a_recipe_ends_with_its_policy_in_the_table(mark, label, capsys):
    script = documented("training.md", mark).replace("1_500_000", "9_000")
    script = script.replace("2_000_000", "1_000")
    names = {}
    exec(script.replace("episodes=20", "episodes=2, jobs=1"), names)
    rows = [row for row in names["result"].episodes if row["agent"] == label]
    assert len(rows) == 2 and all(row["failure"] != "error" and row["steps"] > 1 for row in rows)
    assert label in capsys.readouterr().out


def test_the_dagger_loop_gathers_a_label_for_each_state():
    names = {}
    exec(documented("training.md", "teacher").replace("range(500)", "range(3)"), names)
    assert names["states"].shape[:2] == names["labels"].shape[:2] == (3, 16)
    assert names["labels"].std() > 0.05
