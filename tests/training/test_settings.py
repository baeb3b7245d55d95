import subprocess
import sys

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from support import until
from trackenv.cli import main
from trackenv.evaluation.setting_text import read_assignments
from trackenv.formats.policy import load_policy
from trackenv.training.mixture import mixture
from trackenv.training.train import train

ENVS = mixture(["unicycle"], None, None, ["flowing"], [1.0], steps=10)
SMALL = ["envs=8", "hidden=16,8", "batch_size=64"]


def flags(*settings):
    return [word for setting in settings for word in ("--set", setting)]


def test_settings_reach_the_model_and_the_file_and_mark_the_run(tmp_path, capsys):
    out = tmp_path / "p.npz"
    settings = read_assignments([*SMALL, "gamma=0.5", "buffer_size=1e3", "ent_coef=auto_0.3"])
    model = train("sac", out, ENVS, 16, settings=settings)
    assert (model.n_envs, model.gamma, model.env.gamma, model.buffer_size) == (8, 0.5, 0.5, 1000)
    policy = load_policy(out)
    assert [len(bias) for _, bias in policy.layers] == [16, 8, 2]
    assert policy.header.training["recipe"]["options"]["ent_coef"] == "auto_0.3"
    assert (
        train("sac", out, ENVS, 32, settings=dict(reversed(settings.items()))).num_timesteps == 32
    )
    with pytest.raises(OSError, match="other settings"):
        train("sac", out, ENVS, 48, settings=settings | {"gamma": 0.6})


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("gama=0.9", "did you mean 'gamma'"),
        ("gamma=2", "gamma cannot be 2"),
        ("learning_rate=nan", "learning_rate cannot be"),
        ("n_steps=many", "n_steps cannot be"),
        ("gamma", "NAME=VALUE"),
    ],
)
def test_a_bad_setting_is_refused(setting, cause, tmp_path, capsys):
    assert main(["train", "ppo", "--out", str(tmp_path / "p.npz"), *flags(setting)]) == 2
    assert cause in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_divergence_keeps_the_last_good_policy(tmp_path, capsys):
    words = ["train", "ppo", "--out", str(tmp_path / "p.npz"), "--steps", "3000"]
    assert main([*words, *flags(*SMALL, "learning_rate=1e9")]) == 2
    assert "diverged" in capsys.readouterr().err
    assert load_policy(tmp_path / "p.npz").header.training["steps"] < 3000


def test_tensorboard_reads_the_curve_across_a_resumption(tmp_path):
    for steps in (1000, 2000):
        train("ppo", tmp_path / "p.npz", ENVS, steps, settings=read_assignments(SMALL))
    log = EventAccumulator(str(tmp_path / "p.npz.tensorboard")).Reload()
    _, *rows = (row.split(",") for row in (tmp_path / "p.npz.curve.csv").read_text().split())
    points = log.Scalars("eval/mean_reward")
    assert [point.step for point in points] == [int(row[0]) for row in rows]
    assert [point.value for point in points] == pytest.approx([float(row[3]) for row in rows])
    assert 1000 <= points[0].step < 2000 <= points[-1].step
    assert log.Scalars("train/value_loss") and log.Scalars("rollout/ep_rew_mean")


def test_a_second_run_on_one_file_is_refused_until_the_first_is_dead(tmp_path, capsys):
    words = ["train", "ppo", "--out", str(tmp_path / "p.npz"), *flags(*SMALL)]
    with subprocess.Popen([sys.executable, "-m", "trackenv", *words]) as first:
        try:
            until((tmp_path / "p.npz").exists)
            assert main([*words, "--steps", "1"]) == 2
        finally:
            first.kill()
    assert "another training run" in capsys.readouterr().err
    assert main([*words, "--steps", "1"]) == 0 and not (tmp_path / "p.npz.lock").exists()
