"""Episode length, curricula, randomisation, and the user's own reward and motion."""

import pickle
import warnings

import gymnasium as gym
import minari
import numpy as np
import pytest
import shapely
import torch
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env
from scipy import stats

import trackenv
from support import flat, make, roll, solid, standing, wrapped
from trackenv import TrackEnvError, TrackEnvWarning

ID = "TargetTracking-v0"


def same_episode(env, other, seed=0):
    return np.array_equal(flat(env.reset(seed=seed)), flat(other.reset(seed=seed))) and (
        np.array_equal(roll(env, 12), roll(other, 12))
    )


@pytest.mark.parametrize(
    ("arguments", "length"),
    [({"steps": 3}, 3), ({"steps": 3, "scenario": "linear"}, 3), ({"steps": 450}, 450)],
)
def test_steps_sets_the_length(arguments, length):
    env = make(**arguments)
    agent, (obs, _), count, done = trackenv.make_agent("pursuit", env), env.reset(seed=0), 0, False
    while not done:
        obs, _, _, done, info = env.step(agent.act(obs))
        count += 1
    assert count == length and (info["is_success"] or info["failure"])


def test_a_track_ends_an_episode_of_more_steps():
    assert make(track=standing(0, 0, seconds=5), steps=100).scenario.steps == 10


@pytest.mark.parametrize("limit", [100, 1000])
def test_a_time_limit_of_another_length_says_to_use_steps(limit):
    with pytest.warns(TrackEnvWarning, match=f"steps={limit} "):
        gym.make(ID, max_episode_steps=limit).reset()
    with pytest.warns(TrackEnvWarning, match=f"steps={limit} "):
        gym.make_vec(ID, 2, max_episode_steps=limit)
    with warnings.catch_warnings(action="error", category=TrackEnvWarning):
        gym.make(ID, max_episode_steps=limit, steps=limit).reset()


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("unicycle", {"sensor": {"max_range": 14.0}, "target": {"motion": "evasive"}}),
        ("unicycle", {"map": "random", "scale": 0.5}),
        ("linear", {"time_step": 0.25}),
        ("linear", {"map": "random"}),
        ("linear", {"target": {"motion": "hairpin"}}),
    ],
)
def test_configure_gives_the_replaced_scenarios_episodes_from_the_next_reset(name, changes):
    env, untouched = make(scenario=name), make(scenario=name)
    env.reset(seed=0), untouched.reset(seed=0)
    env.configure(**changes)
    assert np.array_equal(roll(env, 5), roll(untouched, 5)) and env.scenario == untouched.scenario
    fresh = make(scenario=trackenv.load_scenario(name).replace(**changes))
    assert same_episode(env, fresh) and env.scenario == fresh.scenario and env.map == fresh.map
    assert env.reset()[0] in env.observation_space


def test_configure_keeps_a_users_track_and_takes_a_map():
    field, track = trackenv.Map([-30, -30, 30, 30]), standing(1, 2)
    env = make(track=track)
    env.configure(map=field)
    assert same_episode(env, make(track=track, map=field))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"sensor": {"max_rang": 3}}, "sensor.max_range"),
        ({"sensor": {"kind": "range-bearing", "noise": [0.1, 0.1]}}, "measurement"),
        ({"vary": {"sensor.max_range": (1, 10)}}, "min_range"),
    ],
)
def test_a_refused_change_leaves_the_env_as_it_was(changes, reason):
    env = make()
    with pytest.raises(TrackEnvError, match=reason):
        env.configure(**changes)
    assert same_episode(env, make())


@pytest.mark.parametrize(
    "vary",
    [
        {"sensor.max_range": (4, 10), "target.motion": ["flowing", "hairpin"]},
        {"robot.max_speed": (2, 5), "sensor.angle": (1, 3), "max_lost_steps": (3, 9)},
        {"filter.initial_error": ((0, 0, 0), (2, 2, 1)), "map": ["random", "clutter"]},
        {"noise_scale": (0.5, 4), "sensor.noise": [(0.1, 0.1, 0.1), (0.3, 0.01, 0.01)]},
        {"scale": (0.5, 1), "map": ["random"], "time_step": (0.2, 0.5)},
    ],
)
def test_a_varied_episode_is_that_of_the_scenario_which_the_env_shows(vary):
    env, drawn = make(vary=vary), set()
    for seed in range(6):
        env.reset(seed=seed)
        drawn.add(env.scenario)
        fixed = make(scenario=env.scenario)
        assert flat(env.reset(seed=seed)) == pytest.approx(flat(fixed.reset(seed=seed)))
        assert roll(env, 8) == pytest.approx(roll(fixed, 8))
        assert env.scenario in drawn and env.reset()[0] in env.observation_space
    assert len(drawn) >= 5


def test_ranges_are_uniform_and_independent_and_choices_even():
    vary = {"sensor.max_range": (4, 10), "robot.radius": (0, 0.3), "steps": (1, 4)}
    envs = gym.make_vec(ID, 600, vary=vary)
    envs.reset(seed=0)
    drawn = [(s.sensor.max_range, s.robot.radius, s.steps) for s in envs.get_attr("scenario")]
    reach, radius, steps = np.transpose(drawn)
    assert len(set(reach)) == 600 and stats.kstest(reach, "uniform", (4, 6)).pvalue > 0.01
    assert stats.pearsonr(reach, radius).pvalue > 0.01
    assert stats.chisquare([np.sum(steps == k) for k in (1, 2, 3, 4)]).pvalue > 0.01


@pytest.mark.filterwarnings("ignore:.*infinity")
def test_a_varied_env_passes_the_checker_and_pickles_in_mid_episode():
    env = make(vary={"sensor.max_range": (4, 14), "target.motion": ["flowing", "hairpin"]})
    check_env(env, skip_render_check=True)
    env.configure(sensor={"max_range": 7})
    twin = pickle.loads(pickle.dumps(env))
    assert twin.scenario == env.scenario and np.array_equal(roll(env, 5), roll(twin, 5))
    assert np.array_equal(flat(env.reset()), flat(twin.reset()))
    assert twin.scenario.sensor.max_range == 7


@pytest.mark.parametrize(
    ("vary", "reason"),
    [
        ({"sensor.max_range": 4}, "range of numbers"),
        ({"target.motion": ("flowing", "hairpin")}, "list of choices"),
        ({"sensor.max_range": (10, 4)}, "low to high"),
        ({"sensor.reach": (4, 10)}, "sensor.reach"),
        ({"steps": (1.5, 9)}, "whole numbers"),
        ({"sensor.min_range": (1, 6), "sensor.max_range": (5, 9)}, "less than"),
        ([1], "vary must be"),
    ],
)
def test_what_cannot_be_drawn_is_refused_at_once(vary, reason):
    with pytest.raises(TrackEnvError, match=reason):
        make(vary=vary)


def test_a_spec_with_a_scenario_and_ranges_survives_json():
    scenario = trackenv.load_scenario("linear").replace(sensor={"angle": 1.0})
    env = gym.make(ID, scenario=scenario, vary={"sensor.max_range": (6, 9)})
    assert same_episode(env, gym.make(EnvSpec.from_json(env.spec.to_json())))


def test_an_assigned_generator_takes_effect():
    env = make()
    env.reset(seed=0)
    env.np_random = np.random.default_rng(5)
    assert np.array_equal(flat(env.reset()), flat(make().reset(seed=5)))


def test_numeric_info_passes_through_numpy_to_torch():
    env = gym.wrappers.NumpyToTorch(gym.make(ID, numeric_info=True))
    env.reset(seed=0)
    while not (result := env.step(torch.tensor([0.0, -1.0])))[2]:
        assert result[4]["failure"] == 0
    assert trackenv.FAILURES[int(result[4]["failure"])] == "lost"


def test_a_reward_function_replaces_the_reward():
    env = make(reward=lambda obs, action, info: action[0] + info["robot"][0])
    env.reset(seed=0)
    _, reward, _, _, info = env.step([0.25, 0])
    assert type(reward) is float and reward == 0.25 + info["robot"][0]
    broken = make(reward=lambda *_: float("nan"))
    broken.reset()
    with pytest.raises(TrackEnvError, match="reward"):
        broken.step([0, 0])


class Reckless:
    """Asks for far too much, and keeps what it is told."""

    def reset(self, seed, map):
        self.rng, self.map, self.seen = np.random.default_rng(seed), map, []

    def act(self, robot, target):
        self.seen.append(np.r_[robot, target])
        return 100.0, self.rng.choice([0.0, 0.0, 0.0, 50.0])


def test_a_steered_target_keeps_to_its_limits_and_out_of_walls():
    motion = Reckless()
    env = make(motion=motion, map="random")
    infos = [env.reset(seed=0)[1], *(env.step([0, -1])[4] for _ in range(300))]
    path = np.array([info["target"] for info in infos])
    assert np.linalg.norm(np.diff(path[:, :2], axis=0), axis=1).max() == pytest.approx(1.5)
    assert np.abs(wrapped(np.diff(path[:, 2]))).max() == pytest.approx(np.pi / 4)
    assert 0.49 < shapely.LineString(path[:, :2]).distance(solid(env.map)) < 0.7
    assert motion.map == env.map
    assert np.array_equal(motion.seen, [np.r_[i["robot"], i["target"]] for i in infos[:-1]])


def test_each_env_of_a_vector_has_its_own_steering():
    ours = gym.make_vec(ID, 3, motion=Reckless(), scenario="linear", steps=8)
    theirs = gym.vector.SyncVectorEnv(
        [lambda: make(motion=Reckless(), scenario="linear", steps=8)] * 3
    )
    ours.reset(seed=0), theirs.reset(seed=0)
    for actions in np.zeros((30, 3, 2)):
        assert np.array_equal(ours.step(actions)[4]["target"], theirs.step(actions)[4]["target"])


@pytest.mark.parametrize("motion", [3, Reckless])
def test_what_cannot_steer_is_refused(motion):
    with pytest.raises(TrackEnvError, match="reset"):
        make(motion=motion)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_minari_stores_numeric_info_and_makes_the_env_again(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = gym.make(ID, scenario=trackenv.Scenario(max_lost_steps=2), numeric_info=True)
    collector = minari.DataCollector(env, record_infos=True)
    collector.reset(seed=0)
    while not collector.step(np.float32([1, 0]))[2]:
        pass
    dataset = collector.create_dataset("turning-v0")
    assert trackenv.FAILURES[dataset[0].infos["failure"][-1]] == "lost"
    assert same_episode(dataset.recover_environment(), env)
