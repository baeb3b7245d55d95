"""The examples of a learner and a task of one's own, at a small size."""

import re
import runpy
import sys
from pathlib import Path

import pytest

import trackenv

EXAMPLES = Path(__file__).parents[2] / "examples"


def run(name, monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
    return runpy.run_path(str(EXAMPLES / name), run_name="__main__")


@pytest.mark.parametrize(
    ("name", "steps", "label"), [("ppo.py", 9000, "mine"), ("cnn.py", 1, "cnn")]
)
def test_a_learner_ends_with_its_policy_in_the_table(name, steps, label, monkeypatch, capsys):
    found, compare = [], trackenv.compare
    monkeypatch.setattr(
        trackenv, "compare", lambda *a, **k: found.append(compare(*a, **k)) or found[0]
    )
    run(name, monkeypatch, steps, 2)
    rows = [row for row in found[0].episodes if row["agent"] == label]
    assert len(rows) == 2 and all(row["failure"] != "error" and row["steps"] > 1 for row in rows)
    assert label in capsys.readouterr().out


def test_a_metric_of_ones_own_gets_its_table_and_its_test(tmp_path, monkeypatch, capsys):
    run("own_metric.py", monkeypatch, tmp_path, 2)
    assert re.search(r"Gap \[m\]: paired tests", capsys.readouterr().out)
    for row in trackenv.load_comparison(tmp_path).episodes:
        assert 1 < row["Gap [m]"] < 15 and 0 < row["Roughness"] < 1.6
        assert 0 < row["return"] < row["steps"] / 2  # Nothing is seen from nearer than 2 m.
