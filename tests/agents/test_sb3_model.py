import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import FlattenObservation, NormalizeObservation, RescaleAction
from sb3_contrib import RecurrentPPO
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

import trackenv
from support import make, timeless
from trackenv import FlatObservation

pytestmark = pytest.mark.filterwarnings("error::trackenv.errors.TrackEnvWarning")

SHORT = trackenv.Scenario(steps=12)
QUICK = {
    PPO: {"n_steps": 16, "batch_size": 16, "n_epochs": 1},
    RecurrentPPO: {"n_steps": 16, "batch_size": 16, "n_epochs": 1},
    SAC: {"buffer_size": 100, "learning_starts": 28, "batch_size": 8},
}


def stack(envs):
    return VecFrameStack(envs, 3)


def stack_first(envs):
    return VecFrameStack(envs, 2, channels_order="first")


def vec_env(wrapper=FlatObservation, layers=()):
    envs = DummyVecEnv([lambda: (wrapper or (lambda env: env))(make(scenario=SHORT))])
    for layer in layers:
        envs = layer(envs)
    return envs


def trained(algorithm, envs):
    kind = "MultiInput" if isinstance(envs.observation_space, gym.spaces.Dict) else "Mlp"
    name = f"{kind}{'Lstm' * (algorithm is RecurrentPPO)}Policy"
    return algorithm(name, envs, seed=0, **QUICK[algorithm]).learn(32)


@pytest.mark.parametrize("wrapper", [None, FlatObservation, FlattenObservation])
@pytest.mark.parametrize(
    ("algorithm", "layers"),
    [
        (PPO, [stack_first]),
        (PPO, [stack, VecNormalize]),
        (PPO, [VecNormalize, stack]),
        (SAC, []),
        (RecurrentPPO, [VecNormalize]),
    ],
)
def test_the_agent_acts_as_the_model_does_in_its_own_wrappers(algorithm, wrapper, layers):
    envs = vec_env(wrapper, layers)
    model, env = trained(algorithm, envs), make(scenario=SHORT)
    if normaliser := model.get_vec_normalize_env():
        normaliser.training = False
    agent = trackenv.make_agent(model, env)
    for seed in (3, 4):
        envs.seed(seed), agent.reset(seed)
        seen, obs, state = envs.reset(), env.reset(seed=seed)[0], None
        for _ in range(6):
            actions, state = model.predict(seen, state, deterministic=True)
            np.testing.assert_allclose(agent.act(obs), actions[0], rtol=1e-4, atol=1e-7)
            seen, obs = envs.step(actions)[0], env.step(actions[0])[0]


@pytest.mark.parametrize("algorithm", [PPO, SAC])
@pytest.mark.parametrize("wrapper", [None, FlatObservation])
def test_a_model_that_lost_its_statistics_is_told_how_to_get_them(algorithm, wrapper, tmp_path):
    env, path, statistics = make(), tmp_path / "model.zip", tmp_path / "statistics.pkl"
    trained(algorithm, vec_env(wrapper)).save(path)
    trackenv.make_agent(algorithm.load(path), env)  # It never had any.

    model = trained(algorithm, vec_env(wrapper, [VecNormalize]))
    model.save(path), model.env.save(statistics)
    loaded = [algorithm.load(path, vec_env(wrapper, layers)) for layers in ([], [VecNormalize])]
    for doubtful in (algorithm.load(path), *loaded):
        with pytest.raises(trackenv.TrackEnvError, match=r"VecNormalize\.load"):
            trackenv.make_agent(doubtful, env)
    whole = algorithm.load(path, VecNormalize.load(statistics, vec_env(wrapper)))
    obs, _ = env.reset(seed=0)
    assert np.array_equal(*(trackenv.make_agent(each, env).act(obs) for each in (whole, model)))


def test_a_model_that_normalised_only_its_rewards_needs_no_statistics(tmp_path):
    envs = vec_env(FlatObservation, [lambda envs: VecNormalize(envs, norm_obs=False)])
    model, env = trained(PPO, envs), make()
    model.save(tmp_path / "model.zip")
    obs, loaded = env.reset(seed=0)[0], PPO.load(tmp_path / "model.zip")
    assert np.array_equal(*(trackenv.make_agent(each, env).act(obs) for each in (loaded, model)))


def test_a_model_normalised_by_gymnasium_is_refused():
    model = trained(PPO, vec_env(lambda env: NormalizeObservation(FlatObservation(env))))
    with pytest.raises(trackenv.TrackEnvError, match="NormalizeObservation"):
        trackenv.make_agent(model, make())


def test_another_action_space_is_refused():
    wider = RescaleAction(FlatObservation(make()), np.float32(-2), np.float32(2))
    discrete = FlatObservation(make())
    discrete.action_space = gym.spaces.Discrete(9)
    for model in (PPO("MlpPolicy", wider), DQN("MlpPolicy", discrete, buffer_size=10)):
        with pytest.raises(trackenv.TrackEnvError, match="the model acts in"):
            trackenv.compare(model, jobs=1)


@pytest.mark.parametrize("change", ["weights", "statistics"])
def test_a_model_resumes_anywhere_until_it_changes(change, tmp_path):
    model = trained(RecurrentPPO, vec_env(layers=[stack, VecNormalize]))
    settings = {"scenario": SHORT, "episodes": 2, "progress": False}
    first = trackenv.compare(model, tmp_path, jobs=1, **settings)
    assert [(row["agent"], row["message"]) for row in first.episodes] == [("RecurrentPPO", "")] * 2
    if change == "weights":
        assert timeless(trackenv.compare(model, tmp_path, jobs=2, **settings)) == timeless(first)
        model.env.training = False
        model.learn(16)
    else:
        model.env.step(np.zeros((1, 2)))
    with pytest.raises(trackenv.TrackEnvError, match="different run"):
        trackenv.compare(model, tmp_path, jobs=1, **settings)


@pytest.mark.parametrize("layers", [[], [stack, VecNormalize], [VecNormalize, stack_first]])
@pytest.mark.parametrize(
    ("scenario", "version"), [("unicycle", 2), *(("person", v) for v in (1, 2, 3))]
)
def test_every_version_of_the_flat_observation_is_recognised(scenario, version, layers):
    envs = DummyVecEnv([lambda: FlatObservation(make(scenario=scenario), version)])
    for layer in layers:
        envs = layer(envs)
    model, env = trained(PPO, envs), make(scenario=scenario)
    if normaliser := model.get_vec_normalize_env():
        normaliser.training = False
    agent = trackenv.make_agent(model, env)
    envs.seed(3), agent.reset(3)
    seen, obs = envs.reset(), env.reset(seed=3)[0]
    for _ in range(4):
        actions = model.predict(seen, deterministic=True)[0]
        np.testing.assert_allclose(agent.act(obs), actions[0], rtol=1e-4, atol=1e-7)
        seen, obs = envs.step(actions)[0], env.step(actions[0])[0]
