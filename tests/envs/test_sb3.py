import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import vector as wrappers
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import trackenv
from support import make
from trackenv.sb3 import TrackingVecEnv, make_vec_env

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


def flat_envs(mode="vector_entry_point"):
    return trackenv.FlatVectorObservation(gym.make_vec("TargetTracking-v0", 3, mode, steps=18))


def steps_beside_plain(wrapped, encode=lambda actions: actions):
    """What each step gives through the wrappers, and without them."""
    both = TrackingVecEnv(wrapped), TrackingVecEnv(flat_envs())
    for envs in both:
        envs.seed(5), envs.reset()
    staggered = 0
    for actions in np.random.default_rng(0).choice([-1.0, 0.5, 1.0], (150, 3, 2)):
        ours, plain = both[0].step(encode(actions)), both[1].step(actions)
        assert np.array_equal(ours[2], plain[2])
        staggered += 0 < plain[2].sum() < 3
        yield ours, plain
    assert staggered > 3


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_wrappers_change_rewards_and_last_observations_and_nothing_else(mode):
    envs = recorder = wrappers.RecordEpisodeStatistics(flat_envs(mode))
    envs = wrappers.TransformReward(wrappers.RescaleAction(envs, 0, 2), lambda reward: 3 * reward)
    envs = wrappers.TransformObservation(envs, np.negative)
    lengths = []
    for ours, plain in steps_beside_plain(envs, lambda actions: actions + 1):
        assert np.array_equal(ours[0], -plain[0]) and np.allclose(ours[1], 3 * plain[1])
        for mine, other in zip(ours[3], plain[3], strict=True):
            assert mine.keys() == other.keys()
            if episode := other.get("episode"):
                assert np.array_equal(mine["terminal_observation"], -other["terminal_observation"])
                assert mine["episode"]["r"] == pytest.approx(episode["r"], abs=1e-5)
                lengths.append(episode["l"])
    assert list(recorder.length_queue) == lengths


def test_infos_may_come_as_a_list():
    for ours, plain in steps_beside_plain(wrappers.DictInfoToList(flat_envs())):
        for info in ours[3] + plain[3]:
            info.get("episode", {"t": 0}).pop("t")
        np.testing.assert_equal(ours, plain)


def test_normalising_wrappers_count_each_step_once():
    observations = wrappers.NormalizeObservation(flat_envs())
    rewards, returns, count = wrappers.NormalizeReward(observations, 0.9), np.zeros(3), 3
    for (obs, _, dones, infos), plain in steps_beside_plain(rewards):
        returns, count = np.where(dones, 0, 0.9 * returns + plain[1]), count + 3
        assert rewards.accumulated_reward == pytest.approx(returns, abs=1e-4)
        assert observations.obs_rms.count == pytest.approx(count, abs=0.01)
        mean, spread = observations.obs_rms.mean, np.sqrt(observations.obs_rms.var + 1e-8)
        assert obs * spread + mean == pytest.approx(plain[0], abs=1e-4)
        for i in np.flatnonzero(dones):
            last = infos[i]["terminal_observation"] * spread + mean
            assert last == pytest.approx(plain[3][i]["terminal_observation"], abs=1e-4)


def test_a_wrapper_that_gives_tensors_is_refused():
    with pytest.raises(trackenv.TrackEnvError, match="leave NumpyToTorch out"):
        TrackingVecEnv(wrappers.NumpyToTorch(flat_envs()))
