import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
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


def side_by_side(n, **arguments):
    one = lambda: Monitor(trackenv.FlatObservation(make(**arguments)))  # noqa: E731
    both = make_vec_env(n, **arguments), DummyVecEnv([one] * n)
    for envs in both:
        envs.seed(2)
    return both


def test_options_reset_infos_and_episodes_are_dummy_vec_envs():
    ours, theirs = side_by_side(3, steps=9, vary={"robot.max_speed": (3, 5)})
    start = make().reset(seed=0)[1]["robot"]
    for envs in (ours, theirs):
        envs.set_options([{}, {"robot": start}, {}])
    assert np.array_equal(ours.reset(), theirs.reset())
    assert np.array_equal(ours.reset_infos[1]["robot"], start)
    for actions in np.random.default_rng(0).uniform(-1, 1, (40, 3, 2)):
        (a, *_, infos_a), (b, *_, infos_b) = ours.step(actions), theirs.step(actions)
        for info in infos_a + infos_b:
            info.get("episode", {"t": 0}).pop("t")
        np.testing.assert_equal((a, infos_a, ours.reset_infos), (b, infos_b, theirs.reset_infos))


def test_methods_attributes_and_pictures_are_dummy_vec_envs():
    ours, theirs = side_by_side(3, steps=3, render_mode="rgb_array")
    for envs in (ours, theirs):
        envs.reset()
        envs.set_attr("label", "middle", indices=1)
        assert envs.env_method("configure", sensor={"max_range": 6}, indices=[0, 2]) == [None] * 2
        for _ in range(4):
            envs.step(np.zeros((3, 2)))
        assert [s.sensor.max_range for s in envs.get_attr("scenario")] == [6, 10, 6]
        assert envs.get_attr("label", 1) == ["middle"] and not envs.has_attr("label")
    assert ours.get_attr("observation_space") == theirs.get_attr("observation_space")
    assert np.array_equal(ours.render(), theirs.render())


def test_an_assigned_scenario_holds_from_the_next_reset():
    envs = make_vec_env(2)
    envs.set_attr("scenario", SHORT, indices=1)
    envs.reset()
    assert [scenario.steps for scenario in envs.get_attr("scenario")] == [400, 18]


def test_evaluate_policy_gives_true_returns_under_vec_normalize():
    model = PPO("MlpPolicy", make_vec_env(1), seed=0)
    returns = [
        evaluate_policy(model, VecNormalize(envs, norm_obs=False), 6, return_episode_rewards=True)
        for envs in side_by_side(2, steps=30)
    ]
    assert returns[0] == returns[1]
