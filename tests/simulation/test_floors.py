import itertools

import numpy as np
import pytest
import shapely

from people import exact, pieces, played, regions
from support import make, solid
from trackenv.geometry.world import in_line_of_sight


@pytest.mark.parametrize(
    ("map", "knowledge", "seeds"),
    [("random", "full", 150), ("random", "partial", 50), ("office", "partial", 1)],
)
def test_a_disc_of_just_under_85_cm_reaches_every_room(map, knowledge, seeds):
    env, drawn, narrow = make(scenario="person", map=map, map_knowledge=knowledge), set(), 0
    for seed in range(seeds):
        env.reset(seed=seed)
        assert len(regions(env.map, 0.424)) == 1
        assert len(regions(env.map, 1e-3)) == 1
        narrow += len(regions(env.map, 0.43)) > 1
        drawn.add(env.map.obstacles[0].tobytes())
    assert len(drawn) == seeds and (map == "office" or narrow > seeds / 3)


def test_no_gap_in_a_floor_is_narrower_than_a_door():
    env = make(scenario="person", map="random")
    for seed in range(100):
        env.reset(seed=seed)
        parts = shapely.get_parts(
            solid(env.map) | shapely.box(*env.map.bounds).boundary.buffer(1e-6)
        )
        assert min(a.distance(b) for a, b in itertools.combinations(parts, 2)) > 0.8499


@pytest.mark.parametrize("map", ["office", "random"])
def test_what_agents_are_given_of_the_map(map):
    full, partial, none = (
        make(scenario="person", map=map, map_knowledge=each) for each in ("full", "partial", "none")
    )
    for seed in range(3):
        for env in (full, partial, none):
            env.reset(seed=seed)
        assert full.known_map == full.map == partial.known_map == none.map
        assert pieces(partial.known_map) < pieces(partial.map)
        assert not none.known_map.obstacles and not none.known_map.bounded


def test_an_unmapped_box_is_solid_and_hides_what_is_behind_it():
    env = make(scenario=exact(), map_knowledge="partial")
    box = next(p for p in env.map.obstacles if p.tobytes() not in pieces(env.known_map))
    edge = (box[1] - box[0]) @ [1, 1j]
    start = (box[0] + box[1]) / 2 @ [1, 1j] - 0.5j * edge / abs(edge)
    obs, info = played(env, 6, robot=(start.real, start.imag, np.angle(1j * edge), 0.45))
    assert obs["scan"][0, 0] == pytest.approx(0.5)
    assert info["failure"].tolist() == [None] * 6 + ["collision"]


def test_with_no_map_the_observation_holds_nothing_that_was_not_scanned():
    scenario = exact(scanner={"max_range": 0.3})
    blind, told = (
        make(scenario=scenario, map_knowledge=each).reset(seed=0)[0] for each in ("none", "full")
    )
    assert np.ptp(blind["rays"]) == 0 and told["rays"].min() < 0.5 * blind["rays"][0]


@pytest.mark.parametrize("seed", range(4))
def test_a_floors_tree_finds_what_shapely_does(seed):
    env = make(scenario="person", map="random")
    env.reset(seed=seed)
    world = env._simulator.owner_of(0).own_world(env._simulator.memory[0])
    walls = shapely.union_all([shapely.Polygon(piece) for piece in env.map.obstacles])
    rng = np.random.default_rng(seed)
    for start in rng.uniform((0, 0), (26, 18), (200, 2)):
        end = start + rng.normal(0, 1.5, 2)
        hidden = walls.intersects(shapely.LineString([start, end]))
        assert in_line_of_sight(world, complex(*start), complex(*end)) != hidden
