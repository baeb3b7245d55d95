import json

import numpy as np
import pytest
from PIL import Image

import trackenv
from support import make, roll
from trackenv.cli import main


@pytest.fixture
def walk(tmp_path):
    rows = (f"{10 * i}\t{id}\t{5 + 0.4 * i}\t{2.5 + id}" for i in range(20) for id in (1, 2))
    (tmp_path / "walk.txt").write_text("\n".join(rows))
    return str(tmp_path / "walk.txt")


def test_inspect_says_what_it_understood_and_draws_it(walk, tmp_path, capsys):
    assert main(["inspect", walk]) == 0
    said = capsys.readouterr()
    assert "UCY" in said.out and "190 frames" in said.out and "--fps" in said.err
    plot = tmp_path / "walk.png"
    assert main(["inspect", walk, "--fps", "25", "--map", "clutter", "--plot", str(plot)]) == 0
    assert "7.6 s" in capsys.readouterr().out and np.asarray(Image.open(plot)).std() > 10
    assert main(["inspect", "room"]) == 0
    assert "6 × 5 m" in capsys.readouterr().out


def test_run_takes_a_tracks_options(walk, capsys):
    assert main(["run", "--track", walk, "--json"]) == 2
    assert "--id" in capsys.readouterr().err
    assert main(["run", "--track", walk, "--id", "2", "--fps", "25", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["steps"] == 15


def test_run_suggests_a_scale_that_suits(capsys):
    main(["run", "--map", "room", "--json"])
    scale = capsys.readouterr().err.split("--scale ")[1].split(",")[0]
    assert main(["run", "--map", "room", "--scale", scale, "--json"]) == 0
    said = capsys.readouterr()
    assert "scale" not in said.err and json.loads(said.out)["success"]


@pytest.mark.parametrize("name", ["unicycle", "linear", "indoor"])
def test_a_rescaled_scenario_is_the_same_episode_at_another_size(name):
    runs = []
    for scale in (1, 4):
        env = make(scenario=trackenv.load_scenario(name).replace(scale=scale), map="random")
        env.reset(seed=0)
        roll(env, 8)
        obs = env.step([0, 0])[0]
        runs.append(np.r_[obs["robot"][:2], obs["target_mean"][:2], obs["rays"]] / scale)
    assert np.allclose(*runs)
