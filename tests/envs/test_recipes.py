"""The training scripts in the docs, with fewer steps."""

import pytest

from support import documented


@pytest.mark.parametrize(("mark", "label"), [("env_method", "curriculum"), ("SameStep", "mine")])
def test_a_recipe_ends_with_its_policy_in_the_table(mark, label, capsys):
    script = documented("training.md", mark).replace("1_500_000", "25_000")
    names = {}
    exec(script.replace("episodes=20", "episodes=2, jobs=1"), names)
    rows = [row for row in names["result"].episodes if row["agent"] == label]
    assert len(rows) == 2 and all(row["failure"] != "error" and row["steps"] > 1 for row in rows)
    assert label in capsys.readouterr().out
