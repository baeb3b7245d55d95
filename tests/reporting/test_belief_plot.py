import csv
import re

import numpy as np
import pytest

import trackenv
from trackenv.cli import main
from trackenv.reporting.belief_plot import Beliefs


@pytest.mark.parametrize(
    ("errors", "mistaken", "said"),
    [
        ([0.1, 0.5, 0.2], 0, "stayed within 0.50 m"),
        ([0, 9, 9, 0, 2, 3], 0, "went wrong at step 14, and ended 3.0 m from"),
        ([0, 2, 0, 4, 5, 0], 0, "went wrong at step 13, by up to 5.0 m, and was back at step 15"),
        ([0.5, 0.6], 1, "by step 10, and ended 0.6 m from the target. It was on another person"),
    ],
)
def test_when_the_belief_went_wrong(errors, mistaken, said):
    rows = [[10 + k, 5, 5, 5, 5 + e, 1, 0, 1, mistaken, None, None] for k, e in enumerate(errors)]
    assert said in Beliefs.of(rows, trackenv.Scenario()).summary()  # whose sensor reaches 10 m


def test_the_report_and_the_log_agree_on_the_step(tmp_path):
    trackenv.compare("bpod", tmp_path, motion="hairpin", episodes=1, seed=3, jobs=1)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    step, off = re.search(r"went wrong at step (\d+), and ended ([\d.]+) m", page).groups()
    files = ["--log", str(tmp_path / "l.csv"), "--plot", str(tmp_path / "p.svg")]
    assert main(["run", "bpod", "--motion", "hairpin", "--seed", "3", "--json", *files]) == 0
    with (tmp_path / "l.csv").open() as file:
        rows = list(csv.DictReader(file))
    gaps = [[float(r[f"estimate_{c}"]) - float(r[f"target_{c}"]) for c in "xy"] for r in rows]
    errors = np.linalg.norm(gaps, axis=1)
    assert errors[int(step) - 1] <= 1 < errors[int(step) :].min() and f"{errors[-1]:.1f}" == off
    assert f"went wrong at step {step}," in (tmp_path / "p.svg").read_text(encoding="utf-8")
