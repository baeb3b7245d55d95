import numpy as np
import shapely
from hypothesis import given, settings
from pytest import approx

from support import convex_polygons
from trackenv.geometry.convex import signed_distance
from trackenv.geometry.plane import as_points


def by_minkowski_difference(a, b):
    hull, origin = (
        shapely.MultiPoint((a[:, None] - b).reshape(-1, 2)).convex_hull,
        shapely.Point(0, 0),
    )
    return hull.exterior.distance(origin) * (-1 if hull.contains(origin) else 1)


@settings(max_examples=400)
@given(convex_polygons(), convex_polygons())
def test_signed_distance_of_polygons_segments_and_points_matches_shapely(a, b):
    for shape in (a, a[:2], a[:1]):
        gap = signed_distance(as_points(shape), as_points(b))
        assert gap.distance == approx(by_minkowski_difference(shape, b), abs=1e-8)
        assert (gap.normal.conjugate() * (gap.on_a - gap.on_b)).real == approx(
            gap.distance, abs=1e-8
        )


@given(convex_polygons(), convex_polygons())
def test_moving_along_the_normal_makes_the_shapes_just_touch(a, b):
    a = a - a.mean(axis=0) + b.mean(axis=0) + 0.3
    gap = signed_distance(as_points(a), as_points(b))
    moved = a - gap.distance * np.array([gap.normal.real, gap.normal.imag])
    assert by_minkowski_difference(moved, b) == approx(0, abs=1e-8)
