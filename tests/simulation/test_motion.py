import itertools

import numpy as np
import pytest
import shapely

from support import box, make, solid, wrapped
from trackenv import Map, load_scenario

# A U of corridors 1.6 m wide with two dead ends, and a sealed room beside it.
CORRIDORS = Map([0, 0, 36, 12], [box(0, 1.6, 28.4, 10.4), box(30, 0, 31, 12)])


def path_of(env, seed, steps=400):
    _, info = env.reset(seed=seed)
    assert info["visible"]
    return np.array([info["target"], *(env.step([0, -1])[4]["target"] for _ in range(steps))])


def speeds(path):
    return np.hypot(*np.diff(path[:, :2], axis=0).T) / 0.5


def room_along(path, map):
    return shapely.LineString(path[:, :2]).distance(solid(map) | shapely.box(*map.bounds).exterior)


@pytest.mark.parametrize(("scenario", "scale"), [("unicycle", 1), ("indoor", 0.1)])
def test_flowing_targets_drive_wide_arcs_clear_of_obstacles(scenario, scale):
    env, sharp = make(scenario=scenario, map="random"), 0
    top = env.scenario.target.max_speed
    for seed in range(20):
        path = path_of(env, seed)
        assert room_along(path, env.map) >= scale
        assert top / 3 - 1e-9 <= speeds(path).min() <= speeds(path).max() <= top + 1e-9
        sharp += (abs(wrapped(np.diff(path[:, 2]))) > 0.5 * speeds(path) / (3 * scale) + 1e-9).any()
    assert sharp <= 1


def test_hairpin_targets_hug_corners_and_stop_to_turn():
    env = make(map="random", motion="hairpin")
    for seed in range(20):
        path = path_of(env, seed)
        assert 0.5 <= room_along(path, env.map) < 1.3
        assert 0.02 < (speeds(path) == 0).mean() < 0.3
        assert 1.3 < speeds(path).mean() < speeds(path).max() <= 3 + 1e-9


@pytest.mark.parametrize("motion", ["flowing", "hairpin"])
def test_targets_cope_with_corridors_and_dead_ends(motion):
    env = make(map=CORRIDORS, motion=motion)
    for seed in range(4):
        path = path_of(env, seed)
        assert room_along(path, CORRIDORS) > 0.1
        assert path[:, 0].max() < 30
        assert speeds(path)[200:].mean() > 0.4
        assert np.ptp(path[:, 0]) > 10


def test_random_maps_are_new_and_keep_their_gaps():
    env, maps = make(map="random"), set()
    for seed in range(10):
        env.reset(seed=seed)
        shapes = [shapely.Polygon(piece) for piece in env.map.obstacles]
        assert len(shapes) == 16
        assert shapely.box(3.5, 3.5, 56.5, 46.5).contains(shapely.union_all(shapes))
        assert min(a.distance(b) for a, b in itertools.combinations(shapes, 2)) >= 3.5
        maps.add(env.map)
    assert len(maps) == 10


def test_true_process_noise_scatters_the_target_about_its_path():
    noisy = load_scenario("unicycle").replace(target={"noise": [0.04, 0.01, 0.0025]})
    error = wrapped(path_of(make(scenario=noisy), 0) - path_of(make(), 0))
    assert error.std(axis=0) == pytest.approx([0.2, 0.1, 0.05], rel=0.15)
