import functools

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist

import trackenv
from people import exact, played, staged
from support import DATA, box, make, needs_data, solid

HALL = trackenv.Map([0, 0, 30, 30])


def paths(env, steps, seed=0, robot=None):
    """(steps + 1, people, 2), with the target first; and where the robot stands."""
    _, info = played(env, steps, robot=robot, seed=seed)
    return np.concatenate([info["target"][:, None], info["people"][..., :2]], 1), info["robot"][0]


@functools.cache
def crowd(map, time_step=0.1):
    scenario = exact(time_step=time_step, scanner={"beams": 8}, crowd={"max_speed": 1.1})
    env = make(scenario=scenario, map=map, people=25, map_knowledge="partial")
    return paths(env, round(90 / time_step))[0], env.map, time_step


CROWDS = [
    ("office",),
    ("random",),
    ("random", 0.5),
    pytest.param((DATA / "ros/willow_garage/willow-2010-02-18-0.10.yaml",), marks=needs_data),
]


@pytest.mark.parametrize("setting", CROWDS)
def test_nobody_enters_a_wall(setting):
    xy, map, _ = crowd(*setting)
    walls = solid(map) | shapely.box(*map.bounds).boundary
    shapely.prepare(walls)
    assert not shapely.dwithin(walls, shapely.linestrings(xy.swapaxes(0, 1)), 0.2).any()


@pytest.mark.parametrize("setting", CROWDS)
def test_people_keep_to_their_top_speeds_and_get_about(setting):
    xy, _, time_step = crowd(*setting)
    speeds = np.linalg.norm(np.diff(xy, axis=0), axis=-1) / time_step
    assert speeds[:, 0].max() < 1.4 + 1e-9 and 1.0 < speeds[:, 1:].max() < 1.1 + 1e-9
    assert np.median(speeds.mean(axis=0)) > 0.45 and (speeds[:, 0] < 0.01).any()
    assert np.ptp(xy, axis=0).max(axis=1).min() > 2


@pytest.mark.parametrize("setting", CROWDS)
def test_people_keep_apart(setting):
    nearest = np.array([pdist(moment).min() for moment in crowd(*setting)[0]])
    # In a long step, those who are hemmed in cannot always keep apart.
    assert nearest[0] > 0.5 and nearest.min() > (0.48 if crowd(*setting)[2] == 0.1 else 0.3)


def test_groups_stay_together():
    def together(share):
        scenario = exact(scanner={"beams": 0}, crowd={"in_groups": share, "standing": 0})
        xy = paths(make(scenario=scenario, map=HALL, people=24), 600)[0][300:, 1:]
        return np.mean(np.linalg.norm(np.diff(xy, axis=1), axis=-1) < 2)

    # In threes, two of three are next in the list to one of their own group.
    assert together(1) > 0.5 and together(0) < 0.1


def test_those_who_stand_about_walk_far_less():
    def walked(share):
        scenario = exact(scanner={"beams": 0}, crowd={"standing": share})
        xy = paths(make(scenario=scenario, map=HALL, people=20), 600)[0][:, 1:]
        return np.linalg.norm(np.diff(xy, axis=0), axis=-1).sum()

    assert walked(1) < 0.5 * walked(0)


def test_the_heedless_walk_as_if_there_were_no_robot_and_the_others_go_round_it():
    def touches(share):
        scenario = exact(scanner={"beams": 0}, crowd={"heedless": share, "standing": 0})
        env = staged(scenario, [1, 1], map=trackenv.Map([0, 0, 12, 12]))
        env.configure(people=15)
        xy, robot = paths(env, 1000, robot=(6, 6, 0, 0))
        return np.count_nonzero(np.linalg.norm(xy[:, 1:] - robot[:2], axis=-1) < 0.5)

    assert touches(1) > 30 and touches(0) == 0


def test_the_target_presses_on_a_robot_in_the_only_door_and_passes_once_it_gives_way():
    map = trackenv.Map([0, 0, 16, 3], [box(2.9, 0, 3, 1), box(2.9, 2, 3, 3)])
    env = make(scenario=exact(scanner={"beams": 0}), map=map)
    env.configure(target={"start": (1.5, 1.5, 0)})
    actions = [(0, 0)] * 300 + [(0, -1)] * 300
    _, info = played(env, 600, actions, robot=(2.95, 1.5, np.pi, 0))
    assert info["contact"][:300].any() and info["target"][:300, 0].max() < 2.95
    assert info["target"][:, 0].max() > 5 and not any(info["failure"])


@pytest.mark.parametrize("motion", ["walking", "flowing", "hairpin"])
def test_nobody_walks_through_the_robot(motion):
    scenario = exact(scanner={"beams": 0}, crowd={"heedless": 1, "standing": 0})
    env = make(scenario=scenario, map=trackenv.Map([0, 0, 7, 7]), people=6, motion=motion)
    xy, robot = paths(env, 1200, robot=(3.5, 3.5, 0, 0))
    gaps = np.linalg.norm(xy[30:] - robot[:2], axis=-1) - 0.5
    assert -0.011 < gaps.min() < 0


def test_a_robot_cannot_creep_through_someone():
    env = staged(exact(), [1, 0])
    _, info = played(env, 200, robot=(0, 0, 0, 0.09))
    assert info["contact"][-1] and not any(info["failure"])
    assert info["robot"][:, 0].max() == pytest.approx(0.51)


def test_a_robot_that_backs_away_is_not_blamed_for_one_who_passes_through_it():
    env = staged(exact(), [5, 5], [[2, 0], [-8, 0]], seconds=8)
    _, info = played(env, 50, robot=(0, 0, 0, -0.3))
    assert info["nearest_person"].min() < -0.4 and not any(info["failure"])


def test_people_start_clear_of_the_robot_and_of_its_view_of_the_target():
    env = make(scenario="person", map="random", people=40)
    for seed in range(40):
        _, info = env.reset(seed=seed)
        assert info["visible"] and info["nearest_person"] > 0.3
        assert shapely.distance(solid(env.map), shapely.points(info["people"][:, :2])).min() > 0.25
