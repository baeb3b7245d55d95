import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import trackenv
from support import make
from trackenv.sb3 import make_vec_env

SHORT = trackenv.Scenario(steps=18)


@pytest.mark.filterwarnings("ignore:.*target_cov")
def test_the_plain_env_trains_as_it_is_and_the_model_is_an_agent():
    env = gym.make("TargetTracking-v0")
    check_env(env.unwrapped)
    model = PPO("MultiInputPolicy", env, n_steps=64, n_epochs=1).learn(64)
    obs, _ = env.reset(seed=0)
    expected = model.predict(obs, deterministic=True)[0]
    assert np.array_equal(trackenv.make_agent(model, env).act(obs), expected)
    with pytest.raises(trackenv.TrackEnvError, match="does not fit"):
        trackenv.make_agent(model, make(scenario="linear"))


def test_a_normalised_model_keeps_its_statistics_in_workers():
    envs = VecNormalize(make_vec_env(8))
    model = PPO("MlpPolicy", envs, n_steps=16, n_epochs=1).learn(128)
    env = trackenv.FlatObservation(make())
    obs, _ = env.unwrapped.reset(seed=0)
    expected = model.predict(envs.normalize_obs(env.observation(obs)), deterministic=True)[0]
    assert np.array_equal(trackenv.make_agent(model, env).act(obs), expected)
    runs = [trackenv.compare([model], scenario=SHORT, episodes=2, jobs=jobs) for jobs in (1, 2)]
    errors = [[row["estimation_error"] for row in run.episodes] for run in runs]
    assert errors[0] == pytest.approx(errors[1]) and runs[0].episodes[0]["steps"] > 1


def test_the_vec_env_equals_dummy_vec_env():
    ours = make_vec_env(4, flat=False, scenario=SHORT)
    theirs = DummyVecEnv([lambda: make(scenario=SHORT)] * 4)
    ours.seed(5), theirs.seed(5)
    assert np.array_equal(ours.reset()["rays"], theirs.reset()["rays"])
    endings = set()
    for actions in np.random.default_rng(0).uniform(-1, 1, (150, 4, 2)):
        (a, *paid_a, infos_a), (b, *paid_b, infos_b) = ours.step(actions), theirs.step(actions)
        assert all(np.array_equal(a[key], b[key]) for key in b) and np.array_equal(paid_a, paid_b)
        for mine, other in zip(infos_a, infos_b, strict=True):
            assert mine["TimeLimit.truncated"] == other["TimeLimit.truncated"]
            if last := other.get("terminal_observation"):
                assert np.array_equal(mine["terminal_observation"]["robot"], last["robot"])
                endings.add(mine["TimeLimit.truncated"])
    assert endings == {True, False}
