import csv
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch

import trackenv
from support import make, python, until
from trackenv.formats.policy import load_policy, save_policy
from trackenv.training.mixture import WarmUp, mixture
from trackenv.training.models import export_policy
from trackenv.training.train import train

ENVS = mixture(["unicycle"], None, None, (), ())


def curve(policy):
    with Path(f"{policy}.curve.csv").open() as file:
        return [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]


@pytest.mark.parametrize(("algorithm", "steps"), [("ppo", 240_000), ("sac", 60_000)])
def test_the_return_rises_and_the_file_acts_as_the_model_does(algorithm, steps, tmp_path):
    out = tmp_path / "policy.npz"
    model = train(algorithm, out, ENVS, steps)
    returns = [point["return"] for point in curve(out)]
    assert max(returns[1:]) > returns[0] + 20

    env = make()
    save_policy(export_policy(model, load_policy(out).header.fits, {}), tmp_path / "last.npz")
    ours, theirs = trackenv.make_agent(tmp_path / "last.npz", env), trackenv.make_agent(model, env)
    obs, _ = env.reset(seed=0)
    for _ in range(60):
        assert np.allclose(ours.act(obs), theirs.act(obs), rtol=0, atol=1e-5)
        obs, *_ = env.step(ours.act(obs))
    with pytest.raises(trackenv.TrackEnvError, match=r"does not fit.*sensor\.kind"):
        trackenv.make_agent(out, make(scenario="linear"))

    restored = train(algorithm, out, ENVS, steps)
    assert restored.num_timesteps == model.num_timesteps
    before, after = model.policy.state_dict(), restored.policy.state_dict()
    assert all(torch.equal(before[key], after[key]) for key in before)
    assert np.array_equal(trackenv.make_agent(restored, env).act(obs), theirs.act(obs))
    assert train(algorithm, out, ENVS, steps + 2000).num_timesteps < steps + 30_000
    with pytest.raises(trackenv.TrackEnvError, match="other settings"):
        train(algorithm, out, ENVS, steps, seed=1)


def test_an_interrupted_run_keeps_its_progress(tmp_path):
    out, log = tmp_path / "policy.npz", tmp_path / "log"
    command = [sys.executable, "-m", "trackenv", "train", "ppo", "--out", out, "--steps", "400000"]
    with log.open("w") as errors:
        process = subprocess.Popen(command, stderr=errors)
        until(lambda: "of 400000" in log.read_text())
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=60) == 130
    done, points = load_policy(out).header.training["steps"], curve(out)
    assert done >= 40_000
    train("ppo", out, ENVS, done + 15_000)
    assert curve(out)[: len(points)] == points and len(curve(out)) > len(points)


def test_a_file_that_is_not_ours_is_not_overwritten(tmp_path):
    (tmp_path / "thesis").write_text("years of work")
    with pytest.raises(trackenv.TrackEnvError, match="exists"):
        train("ppo", tmp_path / "thesis", ENVS, 10)


def test_without_the_extra_policies_run_and_training_names_the_install_command():
    done = python(
        "import sys; sys.modules['stable_baselines3'] = sys.modules['torch'] = None\n"
        "from trackenv.cli import main\n"
        "assert main(['run', 'ppo', '--json']) == 0\n"
        "assert main(['train', 'ppo', '--out', 'unused.npz']) == 2"
    )
    assert 'pip install ".[rl]"' in done.stderr


def test_an_opening_takes_the_first_steps_and_the_run_goes_on_from_it(tmp_path):
    out, first = tmp_path / "policy.npz", mixture(["unicycle"], None, None, ["evasive"], [1.0])
    settings = {"envs": 48, "batch_size": 512, "n_epochs": 1}
    train("ppo", out, ENVS, 16_000, settings=settings, warm_up=WarmUp(first, 0.75))
    opened, final = load_policy(tmp_path / "policy.opening.npz"), load_policy(out)
    assert 12_000 <= opened.header.training["steps"] < final.header.training["steps"] < 18_000
    assert [len(each.header.training["envs"]) for each in (opened, final)] == [1, len(ENVS)]
    assert np.corrcoef(opened.layers[1][0].ravel(), final.layers[1][0].ravel())[0, 1] > 0.99
