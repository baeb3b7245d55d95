"""Training on from a policy, and against a pool of evaders."""

import contextlib

import gymnasium as gym
import numpy as np
import pytest
from released import STORED

import trackenv
from trackenv.agents.learned.policy import shipped_policy
from trackenv.cli import main
from trackenv.formats.policy import is_unfinished, load_policy
from trackenv.training import monitor
from trackenv.training.pool import train_against_pool
from trackenv.training.recipes import RECIPES, recipe_with
from trackenv.training.wrappers import WithMeans

AVERAGING = STORED / "averaging-3.npz"
SMALL = {"envs": 6, "batch_size": 96}


def train(out, *flags, algorithm="ppo"):
    small = [word for name, value in SMALL.items() for word in ("--set", f"{name}={value}")]
    return main(["train", algorithm, "--out", str(out), *small, *map(str, flags)])


def flat_envs(count, **arguments):
    return trackenv.FlatVectorObservation(gym.make_vec("TargetTracking-v0", count, **arguments), 2)


@pytest.mark.parametrize("name", ["general", AVERAGING])
def test_a_run_begins_where_its_start_is(name, tmp_path):
    start = shipped_policy("ppo", name) if name == "general" else load_policy(name)
    flags = "--start", name, "--steps", 400, "--set", "learning_rate=1e-9"
    assert train(tmp_path / "mine.npz", *flags) == 0
    mine, features = load_policy(tmp_path / "mine.npz"), flat_envs(20).reset(seed=0)[0]
    assert type(mine) is type(start) and mine.header.training["start"] == repr(start)
    np.testing.assert_allclose(mine(features), start(features), atol=1e-3)


def test_the_actor_learns_once_the_critic_has_and_the_run_is_tied_to_its_start(tmp_path, capsys):
    out = tmp_path / "mine.npz"
    assert train(out, "--start", "general", "--steps", 1200) == 0
    before, after = shipped_policy("ppo", "general"), load_policy(out)
    assert 0 < abs(after.layers[0][0] - before.layers[0][0]).max() < 0.1
    assert train(out, "--start", AVERAGING, "--steps", 2000) == 2
    assert "other settings" in capsys.readouterr().err


def test_a_learner_reads_the_means_that_the_policy_keeps():
    envs, policy = WithMeans(flat_envs(3, steps=9)), load_policy(AVERAGING)
    inputs, memory, count = envs.reset(seed=0)[0], policy.blank_memory(3), policy.feature_count
    for step in range(8):
        actions, memory = policy.step(inputs[:, :count], memory)
        np.testing.assert_allclose(inputs[:, count:], memory, atol=1e-6)
        inputs = envs.step(actions)[0]
        if step == 4:
            memory[1] = 0.0
            inputs = envs.reset(options={"reset_mask": np.array([False, True, False])})[0]


def test_each_evader_joins_the_envs_and_a_pool_resumes(tmp_path):
    out, pool = tmp_path / "mine.npz", tmp_path / "mine.npz.pool"
    envs = [{"map": "random", "track": None, "noise_scale": 1.0, "motion": "flowing", "steps": 30}]

    def run(steps):
        train_against_pool("ppo", out, envs, steps, settings=SMALL, evaders=2, evader_steps=100)
        return {path.name: repr(load_policy(path)) for path in pool.glob("*.npz")}

    first = run(1200)
    assert sorted(first) == ["evader-1.npz", "evader-2.npz", "round-1.npz", "round-2.npz"]
    rounds = [load_policy(path).header.training for path in (*sorted(pool.glob("round*z")), out)]
    motions = [env["motion"] for env in rounds[-1]["envs"]]
    assert motions == ["flowing", "evader-1.npz", "evader-2.npz"]
    assert [each["steps"] for each in rounds] == pytest.approx([400, 800, 1200], abs=200)
    assert load_policy(pool / "evader-2.npz").header.training["envs"][0]["against"] == "round-2.npz"
    assert run(2400) == first and load_policy(out).header.training["steps"] >= 2400


@pytest.mark.parametrize(
    ("stopped_at", "evaders"),
    [("round-1.npz", 2), ("evader-1.npz", 1), ("evader-1.npz", 2), ("mine.npz", 2), (None, 2)],
)
def test_a_pool_that_was_stopped_resumes_with_more_steps_and_evaders(
    stopped_at, evaders, tmp_path, monkeypatch
):
    out, save = tmp_path / "mine.npz", monitor.save_policy
    envs = [{"map": "random", "track": None, "noise_scale": 1.0, "motion": "flowing", "steps": 10}]

    def run(steps, evaders, seed=0):
        given = {"settings": SMALL, "evaders": evaders, "evader_steps": 100}
        train_against_pool("ppo", out, envs, steps, seed=seed, **given)

    def save_and_stop(policy, path):
        save(policy, path)
        if path.name == stopped_at:
            assert is_unfinished(load_policy(path))
            raise SystemExit

    monkeypatch.setattr(monitor, "write_curve", lambda *_: None)  # It takes most of the time.
    with monkeypatch.context() as patched, contextlib.suppress(SystemExit):
        patched.setattr(monitor, "save_policy", save_and_stop)
        run(600, 1)
    with pytest.raises(trackenv.TrackEnvError, match="other settings"):
        run(1800, evaders, seed=1)
    run(1800, evaders)
    final = load_policy(out)
    assert not is_unfinished(final) and 1800 <= final.header.training["steps"] < 2000
    assert len(final.header.training["envs"]) == 1 + evaders
    with pytest.raises(trackenv.TrackEnvError, match="needs more --steps"):
        run(1800, evaders + 1)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--start", STORED / "policy-3.npz"], "only from a robot's of ppo"),
        (["--start", STORED / "evader-3.npz"], "only from a robot's of ppo"),
        (["--start", "general", "--set", "hidden=(8,8)"], "hidden layers of (192, 192)"),
        (["--start", "nowhere.npz"], "nowhere.npz"),
        (["--set", "n_steps=1000000"], "n_steps cannot be 1000000"),
        (["--set", "n_epochs=1e6"], "n_epochs cannot be"),
        (["--set", "hidden=(99999,)"], "hidden cannot be"),
        (["--set", f"hidden={(8,) * 99}"], "hidden cannot be"),
        (["--pool", 0], "the pool's size"),
        (["--pool", 3, "--mix", "general"], "warm-up is longer than a round"),
    ],
)
def test_a_run_that_makes_no_sense_is_refused(flags, cause, tmp_path, capsys):
    assert train(tmp_path / "mine.npz", *flags) == 2
    assert cause in capsys.readouterr().err and not list(tmp_path.glob("*.npz"))


@pytest.mark.parametrize("algorithm", RECIPES)
def test_every_count_of_a_recipe_has_a_limit(algorithm):
    counts = [name for name, value in RECIPES[algorithm].options.items() if type(value) is int]
    for name in ("envs", "hidden", *counts):
        with pytest.raises(trackenv.TrackEnvError, match=name):
            recipe_with(algorithm, {name: 10**8})
    with pytest.raises(trackenv.TrackEnvError, match="n_steps"):
        recipe_with(algorithm, {"n_steps": 60_000})
