"""Training with a reward and wrappers of the user's, and playing what it gives."""

import sys

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecFrameStack

import trackenv
from trackenv.cli import main
from trackenv.formats.policy import load_policy
from trackenv.sb3 import TrackingVecEnv

MODULE = """
import gymnasium as gym
def seven(obs, action, info):
    assert obs["robot"].shape == (4,) and info["failure"] in (None, "collision", "lost")
    return 7.0
def eight(obs, action, info): return 8.0
class Mirror(gym.ActionWrapper):
    def __init__(self, env, turn=-1):
        super().__init__(env)
        self.turn = turn
    def action(self, action): return action * [self.turn, 1]
class Doubled(gym.RewardWrapper):
    def reward(self, reward): return 2 * reward
"""
TRAIN = (
    "train ppo --out mine.npz --motion flowing --noise-scale 1 --episode-steps 6 --set envs=4 "
    "--set n_steps=8 --set batch_size=32 --set hidden=[8]"
)
SEVEN, MIRROR = "--reward theirs:seven", "--wrapper theirs:Mirror"
TASK = {"map": "random", "steps": 8}


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    (tmp_path / "theirs.py").write_text(MODULE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)

    def run(text):
        return main(text.split()), capsys.readouterr().err

    yield run
    sys.modules.pop("theirs", None)


@pytest.mark.parametrize(("flags", "each"), [("", 7), ("--wrapper theirs:Doubled", 14)])
def test_it_trains_on_their_reward_and_plays_without(command, flags, each):
    assert command(f"{TRAIN} --steps 64 {SEVEN} {flags}")[0] == 0
    point = load_policy("mine.npz").header.training["curve"][-1]
    assert point["return"] == pytest.approx(each * point["length"], abs=0.01)
    assert command("run mine.npz --json --episode-steps 3") == (0, "")


def test_a_run_resumes_only_with_the_same_and_its_policy_needs_its_wrappers(command):
    assert command(f"{TRAIN} --steps 32 {SEVEN} {MIRROR}")[0] == 0
    for other in (SEVEN, MIRROR, f"--reward theirs:eight {MIRROR}", f"{SEVEN} {MIRROR}(turn=1)"):
        assert "other settings" in command(f"{TRAIN} --steps 64 {other}")[1]
    assert command(f"{TRAIN} --steps 64 {SEVEN} {MIRROR}")[0] == 0
    assert load_policy("mine.npz").header.training["steps"] == 64

    play = "run --json --episode-steps 3 mine.npz"
    assert "trained under the wrappers theirs:Mirror" in command(play)[1]
    assert command(f"{play} {MIRROR}") == command(f"{play}(wrappers=False)") == (0, "")
    assert "same code and values" in command(f"{play} {MIRROR}(turn=1)")[1]
    env = gym.make("TargetTracking-v0")
    trackenv.make_agent("mine.npz", sys.modules["theirs"].Mirror(env))
    for bare in (env, gym.make_vec("TargetTracking-v0", 2)):
        with pytest.raises(trackenv.TrackEnvError, match="trained under"):
            trackenv.make_agent("mine.npz", bare).act(bare.reset(seed=0)[0])
    with pytest.raises(trackenv.TrackEnvError, match="trained under"):
        trackenv.compare("mine.npz", episodes=1, jobs=1)
    found = trackenv.compare("mine.npz", episodes=1, jobs=2, wrappers=["theirs:Mirror"], **TASK)
    assert not found.episodes[0]["message"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{TRAIN} --wrapper trackenv:GridObservation", "form of the observation"),
        (f"{TRAIN} {MIRROR} --pool 1", "pool takes none"),
        (f"train recurrent --out mine.npz {MIRROR}", "takes no wrappers"),
        (f"train ppo --out mine.npz --role target --against pursuit {SEVEN}", "takes neither"),
    ],
)
def test_what_cannot_be_trained_is_refused(command, text, cause):
    assert cause in command(text)[1]


def actions_in_compare(model, **more):
    seen = []
    metrics = {"kept": lambda episode: seen.append(episode.actions) or 0}
    trackenv.compare(model, episodes=2, jobs=1, metrics=metrics, progress=False, **TASK, **more)
    return seen


def test_a_cnn_is_shown_in_compare_what_it_was_shown_in_training():
    envs = trackenv.GridVectorObservation(gym.make_vec("TargetTracking-v0", 2, **TASK), 40)
    stacked = VecFrameStack(TrackingVecEnv(envs), 2)
    model = PPO("CnnPolicy", stacked, n_steps=4, batch_size=8, n_epochs=1, seed=0).learn(8)
    stacked.seed(0)
    obs, expected = stacked.reset(), []
    for _ in range(3):
        expected.append(model.predict(obs, deterministic=True)[0])
        obs = stacked.step(expected[-1])[0]
    for wrappers in ([], ["trackenv:GridObservation(size=40)"]):
        played = [each[:3] for each in actions_in_compare(model, wrappers=wrappers)]
        np.testing.assert_allclose(played, np.swapaxes(expected, 0, 1), atol=1e-6)


def test_a_model_with_discrete_actions_plays_under_its_wrapper_and_not_without():
    table = np.array([[-1.0, 0.0], [0.0, 1.0], [1.0, 0.0]])

    def discrete(env):
        return gym.wrappers.TransformAction(env, lambda i: table[i], gym.spaces.Discrete(3))

    env = trackenv.FlatObservation(discrete(gym.make("TargetTracking-v0", **TASK)))
    model = PPO("MlpPolicy", env, seed=0)
    first = table[model.predict(env.reset(seed=0)[0], deterministic=True)[0]]
    assert np.array_equal(actions_in_compare(model, wrappers=[discrete])[0][0], first)
    with pytest.raises(trackenv.TrackEnvError, match="acts in Discrete"):
        actions_in_compare(model)


def test_a_model_that_has_its_env_warns_of_a_missing_wrapper():
    def mirrored(env):
        return gym.wrappers.TransformAction(env, np.negative, None)

    model = PPO("MultiInputPolicy", mirrored(gym.make("TargetTracking-v0", **TASK)), seed=0)
    under = actions_in_compare(model, wrappers=[mirrored])
    with pytest.warns(trackenv.TrackEnvWarning, match="trained under TransformAction"):
        assert np.array_equal(actions_in_compare(model)[0][0], -under[0][0])
