import copy
import multiprocessing

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import trackenv
from support import make


def pair(n, **arguments):
    modes = ("vector_entry_point", "sync")
    return [gym.make_vec("TargetTracking-v0", n, mode, **arguments) for mode in modes]


def same(ours, theirs):
    """Also the types, though not the order of keys."""
    if isinstance(ours, tuple):
        return all(map(same, ours, theirs))
    if isinstance(ours, dict):
        return ours.keys() == theirs.keys() and all(same(ours[k], theirs[k]) for k in ours)
    return ours.dtype == theirs.dtype and np.array_equal(ours, theirs)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"scenario": "linear"},
        {"scenario": "indoor", "motion": "hairpin"},
        {"map": "random", "scenario": trackenv.Scenario(steps=12)},
        {"max_episode_steps": 7},
        {
            "motion": "evasive",
            "scenario": trackenv.Scenario().replace(
                sensor={"miss_probability": 0.2, "false_probability": 0.1}
            ),
        },
    ],
)
def test_it_equals_sync_vector_env_across_episode_ends(arguments):
    ours, theirs = pair(5, **arguments)
    assert ours.metadata["autoreset_mode"] == gym.vector.AutoresetMode.NEXT_STEP
    assert ours.observation_space == theirs.observation_space
    assert same(ours.reset(seed=3), theirs.reset(seed=3))
    ends = 0
    for actions in np.random.default_rng(0).uniform(-1.2, 1.2, (120, 5, 2)):
        result = ours.step(actions)
        assert same(result, theirs.step(actions))
        ends += (result[2] | result[3]).sum()
    assert ends >= 10
    mask = np.array([True, False, False, True, False])
    assert same(*(env.reset(options={"reset_mask": mask})[0] for env in (ours, theirs)))
    assert same(ours.reset(), theirs.reset())


def stepped(env, steps=30):
    return [env.step(np.full((env.num_envs, 2), 0.4)) for _ in range(steps)][-1]


def test_threads_copies_and_forks_change_nothing():
    one, many = (gym.make_vec("TargetTracking-v0", 400, threads=n, map="random") for n in (1, 3))
    one.reset(seed=0), many.reset(seed=0)
    assert same(stepped(one), stepped(many))
    with multiprocessing.get_context("fork").Pool(1) as pool:
        forked = pool.apply_async(stepped, [many]).get(timeout=120)
    assert same(forked, stepped(copy.deepcopy(many))) and same(forked, stepped(one))


def test_results_are_the_callers_own_and_bad_actions_change_nothing():
    env, twin = pair(3)
    first, _ = env.reset(seed=0)
    kept = copy.deepcopy(first)
    twin.reset(seed=0)
    for bad in (np.full((3, 2), np.nan), np.zeros((2, 2))):
        with pytest.raises(trackenv.TrackEnvError):
            env.step(bad)
    assert same(stepped(env), stepped(twin)) and data_equivalence(first, kept, exact=True)


def test_each_env_has_the_single_envs_random_map():
    env, single = gym.make_vec("TargetTracking-v0", 3, map="random"), make(map="random")
    env.reset(seed=10), single.reset(seed=12)
    assert env.map_of(2) == single.map != env.map_of(1)


@pytest.mark.filterwarnings("ignore:.*unwrapped")
@pytest.mark.parametrize("scenario", ["unicycle", "linear", "indoor"])
def test_flat_observations_agree_between_single_and_vector(scenario):
    single = trackenv.FlatObservation(gym.make("TargetTracking-v0", scenario=scenario))
    check_env(single, skip_render_check=True)
    single.reset(seed=1)
    expected = [single.step(np.full(2, 0.4))[0] for _ in range(3)][-1]
    for env in map(trackenv.FlatVectorObservation, pair(2, scenario=scenario)):
        env.reset(seed=0)
        found = stepped(env, 3)[0]
        assert found in env.observation_space and np.allclose(found[1], expected, atol=1e-6)


@pytest.mark.parametrize("scenario", ["unicycle", "linear"])
def test_flat_observations_do_not_depend_on_the_maps_frame(scenario):
    env = trackenv.FlatObservation(make(scenario=scenario))
    env.reset(seed=0)
    obs = [env.unwrapped.step(np.array([0.1, 0.5]))[0] for _ in range(4)][-1]
    moved, turn = copy.deepcopy(obs), np.array([[0.0, -1.0], [1.0, 0.0]])
    for key in ("robot", "target_mean"):
        moved[key][:2] = turn @ obs[key][:2] + [500, -70]
        moved[key][2:3] += np.pi / 2
    if scenario == "linear":
        moved["target_control"] = turn @ obs["target_control"]
    assert np.allclose(env.observation(moved), env.observation(obs), atol=1e-5)
