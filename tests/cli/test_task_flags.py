import json

import pytest

import trackenv
from trackenv.cli import main
from trackenv.formats.policy import load_policy


def test_run_compare_and_train_take_the_episodes_length(tmp_path, capsys):
    assert main(["run", "pursuit", "--episode-steps", "7", "--json"]) == 0
    assert json.loads(capsys.readouterr().out).items() >= {"steps": 7, "success": True}.items()

    flags = ["--episode-steps", "7", "--out"]
    assert main(["compare", "pursuit", "--jobs", "1", *flags, str(tmp_path / "out")]) == 0
    found = trackenv.load_comparison(tmp_path / "out")
    assert max(row["steps"] for row in found.episodes) == found.run["settings"]["steps"] == 7

    assert main(["train", "ppo", "--steps", "1", *flags, str(tmp_path / "p.npz")]) == 0
    envs = load_policy(tmp_path / "p.npz").header.training["envs"]
    assert {env["scenario"]["steps"] for env in envs} == {7}


def test_an_ablation_is_one_command(tmp_path):
    names = ["bpod(horizon=2)", "bpod(horizon=4)", "bpod"]
    flags = ["--episodes", "1", "--episode-steps", "20", "--jobs", "1", "--out", str(tmp_path)]
    assert main(["compare", *names, *flags]) == 0
    rows = trackenv.load_comparison(tmp_path).episodes
    short, usual, default = (row["estimation_error"] for row in rows)
    assert [row["agent"] for row in rows] == names and short != usual == default


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--episode-steps 0", "--episode-steps"),
        ("--row 2", "give --suite"),
        ("--suite standard --row 51", "has 50 rows"),
    ],
)
def test_bad_flags_are_refused(flags, cause, capsys):
    assert main(["run", *flags.split()]) == 2
    assert cause in capsys.readouterr().err
