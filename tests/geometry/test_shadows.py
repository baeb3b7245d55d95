import numpy as np
import shapely

import trackenv
from support import solid
from trackenv.geometry.map import world_of
from trackenv.geometry.plane import as_points
from trackenv.geometry.shadows import shade


def test_shadows_match_shapely():
    map, rng = trackenv.load_map("clutter"), np.random.default_rng(0)
    points = rng.uniform([0, 0], [60, 50], (300, 2))
    points = points[map.is_free(points)]
    for eye in points[:20] + 1e-6:
        light = np.ones(len(points))
        shade(world_of(map), complex(*eye), map.bounds, as_points(points - eye), light)
        blocked = shapely.intersects(shapely.linestrings([[eye, p] for p in points]), solid(map))
        assert np.array_equal(light == 0, blocked)
