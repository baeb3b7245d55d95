"""What learners get beside the observation: the true state, the social reward and its cost."""

import gymnasium as gym
import numpy as np
import pytest
from pytest import approx

import trackenv
from people import FIELD, exact
from support import make
from trackenv.compiled.records import dtype_of
from trackenv.errors import ParameterError
from trackenv.simulation.true_state import TrueState
from trackenv.training import rewards

CROWD = {"scenario": "person", "map": "random", "people": 20}
ACTIONS = np.random.default_rng(0).uniform(-1, 1, (60, 2))


def passed_by(reward):
    """Someone brushes past the robot."""
    track = trackenv.Track([0, 4], [(2, 0)] * 2, others=[[0, 0, 0.3, 2], [0, 4, 0.3, -2]])
    env = make(scenario=exact(), map=FIELD, track=track, people="recorded", reward=reward)
    env.reset(seed=0, options={"robot": (0, 0, 0, 0)})
    return env


def test_the_state_is_the_truth_from_the_robot():
    env = make(**CROWD)
    before = env.reset(seed=3)[1]
    for action in ACTIONS[:20]:
        info = env.step(action)[4]
        state = env.state().astype(float).view(dtype_of(TrueState))[0]
        here, back = info["robot"][:2] @ (1, 1j), np.exp(-1j * info["robot"][2])
        others = (info["people"][:, :2] @ (1, 1j) - here) * back
        step = (info["target"] - before["target"]) @ (1, 1j)
        assert state["target"] == approx((info["target"] @ (1, 1j) - here) * back, abs=1e-5)
        assert state["target_velocity"] == approx(10 * step * back, abs=1e-4)
        assert state["people"]["position"] == approx(sorted(others, key=abs)[:12], abs=1e-5)
        assert (state["speed"], state["visible"]) == approx(
            (info["robot"][3], 1.0 * info["visible"])
        )
        assert abs(state["estimate_error"]) < 0.3
        before = info


@pytest.mark.parametrize("settings", [{}, {"scenario": "linear"}, CROWD])
def test_a_vector_env_has_the_states_of_single_ones(settings):
    envs, env = gym.make_vec("TargetTracking-v0", 3, **settings), make(**settings)
    for each in (envs, env):
        with pytest.raises(gym.error.ResetNeeded):
            each.state()
    envs.reset(seed=0), env.reset(seed=2)
    for action in ACTIONS[:4]:
        assert np.array_equal(envs.state()[2], env.state())
        assert envs.state()[2] in envs.state_space and env.state() in env.state_space
        envs.step(np.tile(action, (3, 1))), env.step(action)


def test_the_social_reward_is_the_tasks_less_its_three_costs():
    plain, social = (passed_by(reward) for reward in (None, "social"))
    speeds, charged = [0, 0], 0
    for action in 0.2 * ACTIONS[:30]:
        _, earned, _, _, info = plain.step(action)
        speeds.append(info["robot"][3])
        jerk = np.diff(speeds[-3:], 2)[0] / 0.1**2
        closeness = np.clip(1 - info["nearest_person"] / 0.5, 0, 1) ** 2
        cost = info["contact"] + 0.25 * closeness + 0.1 * (jerk / 10) ** 2
        assert social.step(action)[1] == approx(earned - cost)
        charged += closeness
    assert charged > 0


@pytest.mark.parametrize("reward", [None, "social"])
def test_a_contact_is_a_cost_under_the_social_reward_alone(reward):
    env = passed_by(reward)
    infos = [env.step(np.zeros(2))[4] for _ in range(25)]
    assert any(info["contact"] for info in infos)
    assert [info["cost"] for info in infos] == [bool(reward) * info["contact"] for info in infos]


@pytest.mark.parametrize("numeric", [False, True])
@pytest.mark.parametrize("reward", ["social", rewards.following_reward, rewards.crowd_reward])
def test_a_reward_is_the_same_in_a_batch_and_with_any_info(reward, numeric):
    settings = CROWD | {"reward": reward, "numeric_info": numeric}
    envs, env = gym.make_vec("TargetTracking-v0", 2, **settings), make(**settings)
    envs.reset(seed=0), env.reset(seed=1)
    for action in 0.2 * ACTIONS[:5]:
        earned = env.step(action)[1]
        assert envs.step(np.tile(action, (2, 1)))[1][1] == approx(earned) and 0 < earned <= 1


def test_the_social_reward_survives_a_spec_and_a_misspelling_is_refused():
    spec = gym.make("TargetTracking-v0", reward="social").spec
    again = gym.make(gym.envs.registration.EnvSpec.from_json(spec.to_json()))
    assert again.unwrapped.scenario.reward.jerk_cost > 0
    with pytest.raises(ParameterError, match="'social' or a function"):
        make(reward="sociable")


def test_an_episode_does_not_depend_on_the_crowd_of_the_one_before():
    settings = CROWD | {"vary": {"people": [0, 3, 30]}}
    used = make(**settings)
    for seed in range(12):
        fresh = make(**settings)
        used.reset(seed=seed), fresh.reset(seed=seed)
        for action in ACTIONS[:3]:
            ours, theirs = used.step(action)[0], fresh.step(action)[0]
            assert all(np.array_equal(ours[key], theirs[key]) for key in ours)
