import gymnasium as gym
import numpy as np
import pytest

import trackenv
from support import make
from trackenv.sb3 import make_vec_env

SETTINGS = {"map": "random", "steps": 4, "vary": {"sensor.max_range": (8, 12)}}


class Counting:
    """Its action shows the steps since its reset, and the map and scenario that it was given."""

    def __init__(self, scenario, map):
        self.range = scenario.sensor.max_range

    def reset(self, seed=None, map=None):
        self.steps, self.corner = -1, map.obstacles[0][0, 0]

    def act(self, obs):
        self.steps += 1
        return [self.steps / 100, (self.corner + self.range) / 1000]


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_each_agent_follows_its_envs_episodes(mode):
    envs = gym.make_vec("TargetTracking-v0", 3, mode, **SETTINGS)
    agent, (obs, _) = trackenv.make_agent(Counting, envs), envs.reset(seed=0)
    for step in range(12):
        actions = agent.act(obs)
        episodes = zip(envs.get_attr("map"), envs.get_attr("scenario"), strict=True)
        expected = [map.obstacles[0][0, 0] + each.sensor.max_range for map, each in episodes]
        assert np.allclose(actions, [[step % 5 / 100, value / 1000] for value in expected])
        obs = envs.step(actions)[0]


@pytest.mark.parametrize("name", ["bpod(horizon=2)", "random", "ppo"])
def test_a_batch_gets_the_actions_of_single_envs(name):
    envs, env = make_vec_env(2, flat=False, map="random"), make(map="random")
    batched, single = trackenv.make_agent(name, envs), trackenv.make_agent(name, env)
    envs.seed(5), batched.reset(5)
    batch, obs = envs.reset(), env.reset(seed=6)[0]
    single.reset(6, env.map)
    for _ in range(5):
        actions = batched.act(batch)
        np.testing.assert_allclose(actions[1], single.act(obs), atol=1e-6)
        batch, obs = envs.step(actions)[0], env.step(actions[1])[0]
    with pytest.raises(trackenv.TrackEnvError, match="a batch of 2"):
        batched.act(obs)


def test_another_vector_env_is_refused():
    with pytest.raises(trackenv.TrackEnvError, match="needs a TargetTracking"):
        trackenv.make_agent("pursuit", gym.make_vec("Pendulum-v1", 2))


def test_the_planner_labels_a_batch_alike_on_any_number_of_threads():
    settings, labels = {"scenario": "person", "map": "random", "people": 5}, []
    for threads in (1, 3):
        envs = gym.make_vec("TargetTracking-v0", 4, threads=threads, **settings)
        teacher, (obs, _) = trackenv.make_agent("bpod-particle", envs), envs.reset(seed=0)
        teacher.reset(0)
        assert teacher.threads == threads
        for action in np.random.default_rng(0).uniform(-1, 1, (5, 4, 2)):
            labels.append(teacher.act(obs))
            obs = envs.step(action)[0]
    assert np.array_equal(labels[:5], labels[5:])
    assert trackenv.make_agent("bpod-particle", envs, costs={"own": lambda _: 0}).threads == 1
