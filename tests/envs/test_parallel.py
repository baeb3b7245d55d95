import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
import shapely
import supersuit
from pettingzoo.test import parallel_api_test, parallel_seed_test

import trackenv
from support import documented

SCENARIOS = [{}, {"scenario": "indoor"}, {"scenario": "person", "people": 5, "steps": 60}]


class Replay:
    def __init__(self, twists):
        self.twists = iter(twists)

    def reset(self, seed, map):
        pass

    def act(self, robot, target):
        return next(self.twists)


@pytest.mark.parametrize("arguments", [*SCENARIOS, {"scenario": "linear"}, {"flat": True}])
def test_pettingzoos_own_tests(arguments):
    parallel_api_test(trackenv.parallel_env(**arguments), 100)
    parallel_seed_test(lambda: trackenv.parallel_env(**arguments), 100)


@pytest.mark.parametrize("arguments", SCENARIOS)
def test_the_same_actions_give_the_single_envs_episode(arguments):
    both, actions = (
        trackenv.parallel_env(**arguments),
        np.random.default_rng(0).uniform(-1, 1, (60, 2, 2)),
    )
    top = both.scenario.target.max_speed
    twists = [((pace + 1) / 2 * top, turn * np.pi / 2) for turn, pace in actions[:, 1]]
    single = gym.make("TargetTracking-v0", motion=Replay(twists), **arguments)
    np.testing.assert_equal(both.reset(seed=3)[0]["robot_0"], single.reset(seed=3)[0])
    for robot, target in actions:
        found, expected = both.step({"robot_0": robot, "target_0": target}), single.step(robot)
        np.testing.assert_equal([each["robot_0"] for each in found], list(expected))
        np.testing.assert_equal(both.state(), single.unwrapped.state())
        assert found[1]["target_0"] == -expected[1]
        assert both.observation_space("target_0").contains(found[0]["target_0"])
        if not both.agents:
            break


def test_the_target_is_held_to_its_limits_and_out_of_walls():
    scenario = trackenv.Scenario(max_lost_steps=1000).replace(target={"noise": (0, 0, 0)})
    env, rng = trackenv.parallel_env(scenario=scenario), np.random.default_rng(0)
    poses = [env.reset(seed=0)[1]["target_0"]["target"]]
    while env.agents:
        actions = {"robot_0": [0, -1], "target_0": [rng.choice([0, 0, 0, 9]), 50]}
        poses.append(env.step(actions)[4]["target_0"]["target"])
    steps, dt = np.diff(poses, axis=0), scenario.time_step
    lengths, most = np.hypot(*steps[:, :2].T), scenario.target.max_speed * dt
    assert lengths.max() == pytest.approx(most) and lengths.min() < most / 4
    assert abs(np.angle(np.exp(1j * steps[:, 2]))).max() == pytest.approx(np.pi / 2 * dt)
    walls = shapely.MultiPolygon([shapely.Polygon(piece) for piece in env.map.obstacles])
    assert not shapely.LineString(np.array(poses)[:, :2]).intersects(walls)


def test_the_target_sees_the_robot_in_its_own_frame():
    env = trackenv.parallel_env(scenario=trackenv.Scenario().replace(target={"noise": (0, 0, 0)}))
    env.reset(seed=1)
    for _ in range(3):
        obs, _, _, _, infos = env.step({"robot_0": [0.3, 1], "target_0": [-0.7, 0.5]})
    (x, y, heading), robot = infos["target_0"]["target"], infos["target_0"]["robot"]
    cos, sin = np.cos(heading), np.sin(heading)
    expected = np.array([[cos, sin], [-sin, cos]]) @ (robot[:2] - [x, y])
    np.testing.assert_allclose(obs["target_0"][:2] * env.scenario.sensor.max_range, expected, 1e-5)


def test_it_renders_pickles_and_serves_an_agent():
    env = trackenv.parallel_env(render_mode="rgb_array")
    agent, (obs, _) = trackenv.make_agent("pursuit", env), env.reset(seed=0)
    assert env.render().std() > 0
    plain = trackenv.parallel_env()
    plain.reset(seed=0)
    actions = {"robot_0": agent.act(obs["robot_0"]), "target_0": [0.5, 1]}
    np.testing.assert_equal(pickle.loads(pickle.dumps(plain)).step(actions), env.step(actions))


def test_it_works_through_supersuit():
    env = supersuit.pad_observations_v0(trackenv.parallel_env(flat=True, steps=10))
    envs = supersuit.pettingzoo_env_to_vec_env_v1(supersuit.frame_stack_v1(env, 2))
    envs = supersuit.concat_vec_envs_v1(envs, 2, base_class="stable_baselines3")
    envs.reset()
    steps = [envs.step(np.zeros((4, 2), np.float32)) for _ in range(12)]
    assert steps[-1][0].shape == (4, 108) and any(dones.all() for _, _, dones, _ in steps)


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda env: trackenv.parallel_env(motion="evasive"), "takes no motion"),
        (lambda env: trackenv.parallel_env(track="walk.csv"), "takes no track"),
        (lambda env: env.step({"robot_0": [0, 0]}), "one for target_0"),
        (lambda env: env.step({"robot_0": [0, 0], "target_0": [np.nan, 0]}), "target's action"),
    ],
)
def test_misuse_is_refused(misuse, cause):
    env = trackenv.parallel_env()
    env.reset(seed=0)
    with pytest.raises(trackenv.TrackEnvError, match=cause):
        misuse(env)


def test_the_documented_example_plays_an_episode():
    exec(documented("two-players.md", "parallel_env"), names := {})
    assert names["terminated"]["target_0"] or names["truncated"]["target_0"]


def test_pettingzoo_is_needed_only_for_two_players():
    code = "import sys; sys.modules['pettingzoo'] = None; import trackenv; trackenv.parallel_env()"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert 'needs the extra "multi"' in done.stderr
