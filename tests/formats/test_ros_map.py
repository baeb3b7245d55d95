import json

import numpy as np
import pytest
import shapely
from PIL import Image

from support import DATA, needs_data, solid
from trackenv import TrackEnvError, load_map

HEADER = """image: map.png
resolution: 0.1
origin: [-1, 2, {yaw}]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
"""


def write_map(folder, pixels, header=None, yaw=0.0):
    Image.fromarray(pixels).save(folder / "map.png")
    (folder / "map.yaml").write_text(header or HEADER.format(yaw=yaw))
    return folder / "map.yaml"


@pytest.mark.parametrize("yaw", [0.0, 0.7])
def test_no_blocked_cell_is_freed_and_no_wall_moves_by_a_cell(tmp_path, yaw):
    rng = np.random.default_rng(0)
    rows, columns = np.indices((60, 80))
    pixels = rng.choice(np.uint8([254, 205, 0]), (60, 80), p=[0.94, 0.03, 0.03])
    pixels[abs(np.hypot(rows - 20, columns - 30) - 14) < 2] = 0
    map = load_map(write_map(tmp_path, pixels, yaw=yaw))

    rows, columns = np.nonzero(pixels < 254)
    cells = shapely.union_all(shapely.box(columns, 59 - rows, columns + 1, 60 - rows))
    c, s = np.cos(yaw), np.sin(yaw)
    found = shapely.transform(solid(map), lambda xy: (xy - [-1, 2]) @ [[c, -s], [s, c]] / 0.1)
    assert (cells - found).area < 1e-6
    assert ((found & shapely.box(0, 0, 80, 60)) - cells.buffer(1)).area < 1e-6


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("map.png", "gone.png", "gone.png does not exist"),
        ("map.png", "map.yaml", "not a readable image"),
        ("resolution: 0.1", "", "resolution"),
        ("resolution: 0.1", "resolution: -1", "resolution"),
        ("[-1, 2, 0]", "[-1, 2", "YAML"),
        ("[-1, 2, 0]", "here", "origin"),
    ],
)
def test_a_bad_header_is_refused(tmp_path, old, new, cause):
    header = HEADER.format(yaw=0).replace(old, new)
    with pytest.raises(TrackEnvError, match=cause):
        load_map(write_map(tmp_path, np.zeros((4, 4), np.uint8), header))


@needs_data
def test_real_maps_agree_with_their_reference_points():
    for name, facts in json.loads((DATA / "expected.json").read_text())["ros"].items():
        map = load_map(DATA / facts["yaml"])
        assert map.is_free(facts["free_points"]).all(), name
        assert not map.is_free(facts["blocked_points"] + facts["unknown_points"]).any(), name
