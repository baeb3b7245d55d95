import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
import shapely
from gymnasium.utils.env_checker import check_env
from pytest import approx

from support import box, flat, make, python, quiet, roll, solid, standing, wrapped
from trackenv import Map, Track, TrackEnvError, load_map, load_scenario, make_agent

FIELD = Map([0, 0, 40, 40])
VARIANTS = [{"scenario": "linear"}, {"scenario": "indoor"}, {"map": "random", "motion": "hairpin"}]


@pytest.mark.filterwarnings("ignore:.*infinity")
@pytest.mark.parametrize("arguments", [{}, *VARIANTS])
def test_gymnasiums_checker_passes(arguments):
    env = make(**arguments)
    check_env(env)
    env.reset(seed=0)
    for action in np.random.default_rng(0).uniform(-1, 1, (200, 2)):
        assert env.step(action)[0] in env.observation_space


@pytest.mark.parametrize("arguments", VARIANTS)
def test_a_seed_gives_one_episode_in_a_fresh_env_and_a_used_one(arguments):
    fresh, used = make(**arguments), make(**arguments)
    used.reset(seed=9)
    roll(used, 30)
    assert (flat(fresh.reset(seed=3)) == flat(used.reset(seed=3))).all()
    assert (roll(fresh, 50) == roll(used, 50)).all()
    assert (flat(fresh.reset()) == flat(used.reset())).all()


def test_a_subprocess_gives_the_same_episode_without_an_import_or_heavy_modules():
    code = """
import sys, gymnasium
env = gymnasium.make("trackenv:TargetTracking-v0")
env.reset(seed=4)
print([env.step([0.1, 0.2])[0]["target_mean"].tolist() for _ in range(5)])
assert not {"torch", "cvxpy", "pygame", "matplotlib", "dask"} & set(sys.modules)
"""
    env = make()
    env.reset(seed=4)
    expected = [env.step([0.1, 0.2])[0]["target_mean"].tolist() for _ in range(5)]
    assert python(code).stdout.strip() == str(expected)


def test_unseeded_resets_differ():
    env = make()
    starts = [env.reset(), env.reset(), make().reset()]
    assert len({flat(start).tobytes() for start in starts}) == 3


def test_the_path_and_the_noise_do_not_depend_on_the_agent():
    def noise(name):
        env = make(map=Map([0, 0, 200, 200]))
        agent, (obs, info), rows = make_agent(name, env), env.reset(seed=5), []
        agent.reset(seed=0)
        for _ in range(60):
            x, y, heading, speed = info["robot"]
            obs, _, _, _, info = env.step(agent.act(obs))
            slip = (
                info["robot"][:2]
                - [x, y]
                - 0.5 * speed * np.array([np.cos(heading), np.sin(heading)])
            )
            error = obs["measurement"][0] - np.hypot(*(info["target"][:2] - info["robot"][:2]))
            rows.append([*info["target"], *slip, error if info["visible"] else np.nan])
        return np.array(rows)

    difference = noise("pursuit") - noise("random")
    assert 0 < np.isnan(difference).sum() < 60
    assert np.nanmax(abs(difference)) < 1e-9


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("arguments", VARIANTS)
def test_a_copy_made_in_mid_episode_after_rendering_continues_identically(clone, arguments):
    env = gym.make("TargetTracking-v0", render_mode="rgb_array", **arguments)
    env.reset(seed=0)
    roll(env, 7)
    env.render()
    twin = clone(env)
    assert (roll(env, 40) == roll(twin, 40)).all()
    assert (env.render() == twin.render()).all()
    assert (flat(env.reset()) == flat(twin.reset())).all()
    assert env.unwrapped.map == twin.unwrapped.map


def test_returned_arrays_are_the_callers_own():
    env, twin = make(), make()
    first = env.reset(seed=0)
    twin.reset(seed=0)
    kept = flat(first)
    obs, *_, info = env.step([0, 1])
    twin.step([0, 1])
    for array in obs.values():
        array[...] = np.nan
    assert np.isfinite(info["robot"]).all()
    assert (roll(env, 5) == roll(twin, 5)).all()
    assert (flat(first) == kept).all()


@pytest.mark.parametrize(
    ("action", "turn_rate", "speed"),
    [([0, 0], 0, 3), ([1, 0.5], 1, 3.5), ([-0.5, -1], -0.5, 1), ([7, 9], 1, 4)],
)
def test_the_robot_takes_an_euler_step(action, turn_rate, speed):
    env = make(scenario=quiet(), map=FIELD, track=standing(20, 20))
    env.reset(options={"robot": [10, 10, 0.3, 3]})
    expected = [10 + 1.5 * np.cos(0.3), 10 + 1.5 * np.sin(0.3), 0.3 + turn_rate * np.pi / 6, speed]
    assert env.step(action)[4]["robot"] == approx(expected)


@pytest.mark.parametrize(
    "action", [[np.nan, 0], np.array([0, np.inf]), [0], np.zeros((1, 2)), "go"]
)
def test_a_bad_action_raises_and_changes_nothing(action):
    env, twin = make(), make()
    env.reset(seed=0)
    twin.reset(seed=0)
    with pytest.raises(TrackEnvError, match="the action"):
        env.step(action)
    assert (roll(env, 3) == roll(twin, 3)).all()


@pytest.mark.parametrize(
    ("y", "radius", "collides"), [(10.5, 0, True), (11.2, 0, False), (11.2, 0.3, True)]
)
def test_the_whole_segment_counts_for_collision(y, radius, collides):
    map = Map([0, 0, 40, 40], [box(10.9, 10, 11.1, 11)])
    env = make(scenario=quiet(robot={"radius": radius}), map=map, track=standing(18, 14))
    env.reset(options={"robot": [10, y, 0, 4]})
    _, reward, terminated, _, info = env.step([0, 0])
    assert (terminated, info["collision"], reward < 0) == (collides,) * 3
    assert info["robot"][:2] == approx([12, y])


def test_leaving_the_bounds_is_a_collision():
    env = make(scenario=quiet(), map=FIELD, track=standing(20, 20))
    env.reset(options={"robot": [39, 20, 0, 4]})
    assert env.step([0, 0])[4]["failure"] == "collision"


def test_fifteen_lost_steps_end_the_episode():
    env = make(scenario=quiet(), map=FIELD, track=standing(20, 20))
    env.reset(options={"robot": [25, 20, 0, 0]})
    steps = [env.step([0, 0]) for _ in range(15)]
    assert [step[2] for step in steps] == [False] * 14 + [True]
    obs, _, _, _, info = steps[-1]
    assert (info["failure"], info["is_success"], obs["steps_lost"][0]) == ("lost", False, 15)
    assert not obs["measurement"].any()


def test_a_track_is_replayed_exactly_in_an_open_field_until_its_end():
    env = make(track=Track([0, 1.7], [[500, 0], [501.7, 0]]))
    assert env.reset(seed=0)[1]["visible"]
    steps = [env.step([0, 0]) for _ in range(3)]
    assert [step[4]["target"][0] for step in steps] == approx([500.5, 501, 501.5])
    assert [(step[3], step[4]["is_success"]) for step in steps] == [(False, False)] * 2 + [
        (True, True)
    ]


def test_visibility_matches_shapely():
    env, obstacles, seen = make(motion="hairpin"), solid(load_map("clutter")), []
    agent = make_agent("pursuit", env)
    for seed in range(8):
        obs, _ = env.reset(seed=seed)
        for _ in range(80):
            obs, reward, terminated, _, info = env.step(agent.act(obs))
            robot, target = info["robot"], info["target"]
            offset = complex(*(target[:2] - robot[:2]))
            inside = (
                2 <= abs(offset) <= 10 and abs(wrapped(np.angle(offset) - robot[2])) <= np.pi / 3
            )
            clear = shapely.LineString([robot[:2], target[:2]]).disjoint(obstacles)
            assert info["visible"] == obs["detected"][0] == (inside and clear)
            assert reward == info["visible"] - 20 * terminated
            seen.append((inside, clear))
    assert len(set(seen)) == 4


def test_noise_has_the_scenarios_covariances():
    env, rows = make(scenario="linear", map=FIELD, track=standing(20, 20), noise_scale=2), []
    for seed in range(4000):
        env.reset(seed=seed, options={"robot": [14, 20, 0, 2]})
        obs, _, _, _, info = env.step([0, 0])
        offset = complex(*(info["target"] - info["robot"][:2]))
        sensed = obs["measurement"] - [abs(offset), np.angle(offset) - info["robot"][2]]
        rows.append([*(info["robot"] - [15, 20, 0, 2]), *sensed, *(0.5 * obs["target_control"])])
    whitened = np.array(rows) / np.sqrt([4e-3, 4e-3, 4e-4, 4e-4, 0.6, 0.1, 0.01, 0.01])
    assert whitened.mean(axis=0) == approx(0, abs=0.06)
    assert np.cov(whitened.T) == approx(np.eye(8), abs=0.08)


def test_the_entropy_reward():
    env = make(scenario=load_scenario("linear").replace(reward={"kind": "entropy"}))
    env.reset(seed=0)
    obs, reward, *_ = env.step([0, 0])
    assert reward == approx(-0.5 * np.log(np.linalg.det(2 * np.pi * np.e * obs["target_cov"])))


def test_linear_has_the_papers_start_and_sharp_turns_near_obstacles():
    env = make(scenario="linear")
    _, info = env.reset(seed=0)
    assert [*info["robot"], *info["target"]] == approx([32, 7, 0.75 * np.pi, 0, 28, 9])
    path = np.array([env.step([0, -1])[4]["target"] for _ in range(env.scenario.steps)])
    moves = np.diff(path @ [1, 1j])
    corners = path[1:-1][abs(np.angle(moves[1:] / moves[:-1])) >= np.pi / 2]
    assert (shapely.distance(solid(env.map), shapely.points(corners)) < 2.5).sum() >= 6
    assert abs(moves).max() <= 1.5
    assert shapely.LineString(path).distance(solid(env.map)) > 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"scenario": "linaer"}, "did you mean 'linear'"),
        ({"map": "nowhere.json"}, "no such file"),
        ({"motion": "zigzag"}, "choose from flowing"),
        ({"noise_scale": -1}, "positive"),
        ({"noise_scale": np.nan}, "positive"),
        ({"track": standing(1, 1), "motion": "flowing"}, "not both"),
        ({"track": standing(1, 1), "map": "random"}, "fixed map"),
        ({"track": standing(99, 1), "map": "clutter"}, "outside the map"),
        ({"track": standing(1, 1, seconds=0.2)}, "less than a step"),
        ({"map": Map([0, 0, 5, 5], [box(0, 0, 5, 5)])}, "no open space"),
    ],
)
def test_impossible_arguments_are_refused(arguments, cause):
    with pytest.raises(TrackEnvError, match=cause):
        make(**arguments)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"robot": [18, 6, 0, 0]}, "free space"),
        ({"robot": [2, 2, 0, 9]}, "speed"),
        ({"robt": 1}, "robot"),
    ],
)
def test_impossible_starts_are_refused(options, cause):
    with pytest.raises(TrackEnvError, match=cause):
        make().reset(options=options)
