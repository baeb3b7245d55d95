"""Flat observation 3, and the way round obstacles in it."""

import gymnasium as gym
import numpy as np
import pytest
import shapely
from pytest import approx

import trackenv
from people import exact, staged
from support import box, make
from trackenv.compiled.records import dtype_of
from trackenv.errors import ParameterError
from trackenv.observation.set_features import SetFeatures
from trackenv.observation.way import find_way

CROWD = {"scenario": "person", "map": "random", "people": 20}


def named(flat):
    return flat.astype(float).view(dtype_of(SetFeatures))[0]


def wall(*ends):
    return np.concatenate(
        [np.linspace(a, b, 60) for a, b in zip(ends[::2], ends[1::2], strict=True)]
    )


def test_the_way_is_straight_where_nothing_is_in_it():
    assert find_way(wall(1 + 1j, 4 + 1j), 3 + 0j, 0.25) == approx((0.8, 2, 0))


@pytest.mark.parametrize("side", [1, -1])
def test_the_way_leads_through_a_door_and_is_about_the_shortest(side):
    points = wall(1.5 - 4j * side, 1.5 + 1j * side, 1.5 + 1.85j * side, 1.5 + 5j * side)
    near, far, detour = find_way(points, 3 + 0j, 0.25)
    door = 1.5 + 1.4j * side
    assert abs(np.angle(near / door)) < 0.2 and abs(far - door) < 0.4
    assert detour == approx(2 * abs(door) - 3, abs=0.35)


def test_with_no_way_the_detour_is_endless():
    assert find_way(wall(1.5 - 5j, 1.5 + 5j), 3 + 0j, 0.25) == approx((0.8, 2, np.inf))


def test_it_has_people_and_walls_where_they_are_from_the_robot():
    walls = [box(-4, 1.5, 4, 1.7)]
    scene = staged(
        exact(perception="ideal"), (2, -1), (-1, -2), map=trackenv.Map([-9, -9, 9, 9], walls)
    )
    env = trackenv.FlatObservation(scene, version=3)
    env.reset(seed=0, options={"robot": (0, 0, -0.5, 0)})
    for _ in range(10):
        flat = named(env.step(np.zeros(2))[0])
    back = np.exp(0.5j)
    assert 3 * flat["target"]["position"] == approx((2 - 1j) * back, abs=0.05)
    present = flat["people"][flat["people"]["present"] > 0]
    places = np.sort_complex(3 * present["position"] / back)
    assert places == approx([-1 - 2j, 2 - 1j], abs=0.05) and not present["hidden"].any()
    grown = shapely.Polygon(walls[0]).buffer(0.25)
    for course, nearness in ((65, flat["runs"][9]), (90, flat["runs"][11])):
        end = 2.5 * np.exp(1j * (np.radians(course) - 0.5))
        run = shapely.LineString([(0, 0), (end.real, end.imag)]).difference(grown)
        assert 1 / nearness - 1 == approx(shapely.get_geometry(run, 0).length, abs=0.12)


def test_guesses_join_the_set_while_the_target_is_hidden():
    env = trackenv.FlatObservation(make(**CROWD), version=3)
    env.reset(seed=1)
    flats = [named(env.step(np.zeros(2))[0]) for _ in range(70)]
    hidden = np.array([flat["people"]["hidden"].sum() for flat in flats])
    unseen = np.array([flat["target"]["unseen"] for flat in flats])
    assert hidden[0] == 0 and (unseen > 0.6).any() and (hidden[unseen > 0.6] == 4).all()


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_a_batch_of_drawn_robots_equals_single_envs(mode):
    settings = CROWD | {"vary": {"robot.max_speed": (1.5, 2.2), "people": [0, 5]}, "steps": 12}
    envs = trackenv.FlatVectorObservation(gym.make_vec("TargetTracking-v0", 3, mode, **settings), 3)
    env = trackenv.FlatObservation(make(**settings), 3)
    batch, (single, _), over = envs.reset(seed=0)[0], env.reset(seed=2), False
    for action in np.random.default_rng(0).uniform(-1, 1, (40, 2)):
        assert np.array_equal(batch[2], single) and single in env.observation_space
        batch = envs.step(np.tile(action, (3, 1)))[0]
        single, *ends = (env.reset()[0], 0, False, False) if over else env.step(action)[:4]
        over = ends[1] or ends[2]


def test_an_entry_that_a_wrapper_replaced_is_read():
    envs = gym.make_vec("TargetTracking-v0", 2, **CROWD)
    obs, flatten = envs.reset(seed=0)[0], trackenv.Flattener(envs.scenario, 3)
    swapped = obs | {"scan": obs["scan"][::-1]}
    assert np.array_equal(named(flatten(swapped)[0])["scan"], named(flatten(obs)[1])["scan"])


def test_it_needs_perception():
    with pytest.raises(ParameterError, match="such as person"):
        trackenv.FlatObservation(make(), version=3)
