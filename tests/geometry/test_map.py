import numpy as np
import pytest
import shapely
from pytest import approx

from support import box, solid
from trackenv import Map, TrackEnvError
from trackenv.geometry.map import world_of
from trackenv.geometry.pieces import convex_pieces
from trackenv.geometry.rays import cast_rays
from trackenv.geometry.world import in_line_of_sight, is_clear

RNG = np.random.default_rng(0)
BLOBS = [
    shapely.MultiPoint(RNG.normal(c, 1.2, (5, 2))).convex_hull for c in RNG.uniform(0, 60, (150, 2))
]
MAP = Map([0, 0, 60, 60], [blob.exterior.coords for blob in BLOBS])
SOLID, BORDER = shapely.union_all(BLOBS), shapely.box(0, 0, 60, 60)


def test_is_free_matches_shapely():
    points = np.random.default_rng(1).uniform(-5, 65, (40, 100, 2))
    expected = shapely.contains_xy(BORDER - SOLID, points[..., 0], points[..., 1])
    assert (MAP.is_free(points) == expected).all()


def test_segment_queries_match_shapely():
    rng, world = np.random.default_rng(2), world_of(MAP)
    for _ in range(1500):
        a = rng.uniform(0, 60, 2)
        b, margin = a + rng.normal(0, 2, 2), rng.choice([0, 0.7])
        line = shapely.LineString([a, b])
        gap = line.distance(SOLID | BORDER.exterior)
        assert is_clear(world, complex(*a), complex(*b), margin) == (gap > margin)
        assert in_line_of_sight(world, complex(*a), complex(*b)) == line.disjoint(SOLID)
        assert max(MAP.clearance([a, b]), 0) == approx(gap, abs=1e-8)


def test_rays_match_shapely():
    rng, rays = np.random.default_rng(3), np.empty(32)
    origins = rng.uniform(0, 60, (40, 2))
    for origin in origins[MAP.is_free(origins)]:
        heading = rng.uniform(-3, 3)
        cast_rays(world_of(MAP), complex(*origin), np.exp(1j * heading), 10.0, rays)
        for angle, length in zip(heading + np.arange(32) * np.pi / 16, rays, strict=True):
            ray = shapely.LineString(
                [origin, origin + 10 * np.array([np.cos(angle), np.sin(angle)])]
            )
            hits = ray & (SOLID | BORDER.exterior)
            assert length == approx(10 if hits.is_empty else hits.distance(shapely.Point(origin)))


def test_pieces_are_convex_and_tile_a_polygon_with_holes():
    shape = BORDER - SOLID
    pieces = [shapely.Polygon(piece) for piece in convex_pieces(shape)]
    assert all(p.convex_hull.area == approx(p.area) and p.exterior.is_ccw for p in pieces)
    assert sum(p.area for p in pieces) == approx(shape.area)
    assert (shapely.union_all(pieces) ^ shape).area == approx(0, abs=1e-8)


def test_a_clockwise_closed_concave_obstacle_keeps_its_shape():
    ell = [[1, 1], [1, 4], [2, 4], [2, 2], [4, 2], [4, 1], [1, 1]]
    map = Map([0, 0, 5, 5], [ell])
    assert len(map.obstacles) == 2
    assert solid(map).equals(shapely.Polygon(ell))


def test_a_seam_lets_nothing_through():
    world = world_of(Map([0, 0, 9, 9], [box(4, 0, 5, 4.1), box(4, 4.1, 5, 9)]))
    assert not in_line_of_sight(world, 1 + 4.1j, 8 + 4.1j)
    assert not is_clear(world, 1 + 4.1j, 8 + 4.1j, 0.0)


@pytest.mark.parametrize(
    ("bounds", "obstacle", "cause"),
    [
        ([0, 0, 0, 5], box(1, 1, 2, 2), "enclose nothing"),
        ([0, 0, 5], box(1, 1, 2, 2), "shape"),
        ([0, 0, 5, 5], [[1, 1], [2, 2]], "at least 3"),
        ([0, 0, 5, 5], [[1, 1], [2, 2], [3, 3]], "no area"),
        ([0, 0, 5, 5], box(1, 1, 2, np.nan), "finite"),
    ],
)
def test_impossible_maps_are_refused(bounds, obstacle, cause):
    with pytest.raises(TrackEnvError, match=cause):
        Map(bounds, [obstacle])
