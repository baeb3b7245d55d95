import json

import numpy as np
import pytest
import shapely
from PIL import Image
from pytest import approx

import trackenv
from support import box, solid
from trackenv import TrackEnvError, TrackEnvWarning, load_map
from trackenv.formats.maps.raster import map_from_grid
from trackenv.formats.suite import read_suite

pytestmark = pytest.mark.filterwarnings("error")


def saved(tmp_path, name, text, encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return tmp_path / name


def free_pixels(tmp_path, pixels, **keys):
    Image.fromarray(pixels).save(tmp_path / "m.png")
    keys = {"image": "C:\\maps\\M.png", "resolution": 1, "origin": [0, 0, 0], "negate": 0} | keys
    keys = {"occupied_thresh": 0.65, "free_thresh": 0.196} | keys
    text = "".join(f"{key}: {value}\n" for key, value in keys.items())
    map = load_map(saved(tmp_path, "m.yaml", text), tolerance=0)
    return map.is_free([[x + 0.5, 0.5] for x in range(pixels.shape[1])]).astype(int).tolist()


def test_each_ros_mode_frees_the_right_cells(tmp_path):
    grey = np.array([[0, 10, 100, 205, 254, 255]], np.uint8)
    assert free_pixels(tmp_path, grey) == [0, 0, 0, 0, 1, 1]
    assert free_pixels(tmp_path, grey, negate=1) == [1, 1, 0, 0, 0, 0]
    assert free_pixels(tmp_path, grey, mode="raw") == [1, 1, 0, 0, 0, 0]
    assert free_pixels(tmp_path, 257 * grey.astype(np.uint16)) == [0, 0, 0, 0, 1, 1]
    assert free_pixels(tmp_path, np.dstack([grey] * 3 + [0 * grey + 255])) == [0, 0, 0, 0, 1, 1]
    veiled = np.dstack([grey, np.array([[255, 255, 255, 255, 200, 255]], np.uint8)])
    assert free_pixels(tmp_path, veiled, mode="scale") == [0, 0, 0, 0, 0, 1]
    assert free_pixels(tmp_path, grey, mode="scale", free_thresh=0.25) == [0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize("threshold", [0.2, 0.25, 0.6, 1])
@pytest.mark.parametrize("mode", [{}, {"mode": "trinary"}])
def test_unexplored_grey_blocks_whatever_the_threshold(threshold, mode, tmp_path):
    grey, header = np.array([[205, 206, 254]], np.uint8), mode | {"free_thresh": threshold}
    rgb, rgba = np.dstack([grey] * 3), np.dstack([grey] * 3 + [0 * grey + 255])
    for pixels in (grey, rgb, rgba, 257 * grey.astype(np.uint16)):
        assert free_pixels(tmp_path, pixels, **header) == [0, 1, 1]
    assert free_pixels(tmp_path, 255 - grey, negate=1, **header) == [0, 1, 1]
    assert free_pixels(tmp_path, grey, negate=1, **header)[0] == 0


def test_unexplored_grey_blocks_in_an_image_with_no_header(tmp_path):
    Image.fromarray(np.array([[205, 200, 254]], np.uint8)).save(tmp_path / "saved.pgm")
    map = load_map(tmp_path / "saved.pgm", resolution=1, tolerance=0)
    assert map.is_free([[0.5, 0.5], [1.5, 0.5], [2.5, 0.5]]).tolist() == [False, True, True]


@pytest.mark.parametrize("mode", ["trinary", "scale"])
def test_a_pixel_that_is_not_opaque_is_unknown_and_changes_no_other(mode, tmp_path):
    pixels = np.array([[[0, 255], [205, 255], [254, 255], [255, 254], [255, 0]]], np.uint8)
    assert free_pixels(tmp_path, pixels, mode=mode) == [0, 0, 1, 0, 0]
    with pytest.warns(TrackEnvWarning, match="opaque"):
        assert free_pixels(tmp_path, pixels[:, 3:], mode=mode) == [0, 0]


def test_a_cell_at_the_threshold_is_free_and_a_nan_yaw_is_none(tmp_path):
    grey = np.array([[254, 255]], np.uint8)
    assert free_pixels(tmp_path, grey, free_thresh=0, origin="[0, 0, -nan]") == [0, 1]


def test_a_grid_that_is_taken_in_tiles_keeps_every_cell():
    blocked = np.random.default_rng(0).random((90, 130)) < 0.2
    rows, columns = np.indices(blocked.shape).reshape(2, -1)
    centres = np.c_[columns + 0.5, 89.5 - rows]
    assert (map_from_grid(blocked, 1, (0, 0, 0), 0).is_free(centres) != blocked.ravel()).all()
    assert not map_from_grid(blocked, 1, (0, 0, 0), None).is_free(centres)[blocked.ravel()].any()


def test_a_plain_image_needs_a_resolution_and_has_row_0_on_top(tmp_path):
    Image.fromarray(np.array([[0, 128], [127, 255], [255, 255]], np.uint8)).save(tmp_path / "m.bmp")
    with pytest.raises(TrackEnvError, match="--resolution"):
        load_map(tmp_path / "m.bmp")
    map = load_map(tmp_path / "m.bmp", resolution=0.5, origin=(10, 20))
    assert map.bounds == (10, 20, 11, 21.5) and solid(map).equals(shapely.box(10, 20.5, 10.5, 21.5))


def test_movingai_terrain(tmp_path):
    text = "type octile\r\nheight 2\r\nwidth 4\r\nmap\r\n@OTW\r\n.GS.\r\n"
    assert solid(load_map(saved(tmp_path, "m.map", text))).equals(shapely.box(0, 1, 4, 2))
    for old, new, cause in (("h 4", "h 5", "width"), ("t 2", "t 3", "height"), ("G", "?", "'?'")):
        with pytest.raises(TrackEnvError, match=cause):
            load_map(saved(tmp_path, "m.map", text.replace(old, new)))


def test_opentraj_lines_and_circles(tmp_path):
    text = """<?xml version="1.0" encoding="utf-16"?><Trial xmlns="urn:x">
    <Line x1="0" y1="0" x2="5" y2="0" thickness="1"/><Circle x="2" y="3" radius="1"/></Trial>"""
    map = load_map(saved(tmp_path, "map.xml", text, "utf-16"))
    assert map.is_free([[2, 0.04], [2, 0.06], [99, 99]]).tolist() == [False, True, True]
    centre = shapely.Point(2, 3)
    assert solid(map).contains(centre.buffer(0.9999)) and map.clearance([2, 4.02]) > 0
    map.save(tmp_path / "again.json")
    assert load_map(tmp_path / "again.json") == map


def test_geojson_holes_fences_and_points(tmp_path):
    def ring(*corners):  # in metres, at 60° north, by the tabulated length of a degree there
        return [[10 + x / 55_800, 60 + y / 111_412] for x, y in [*box(*corners), corners[:2]]]

    def feature(kind, coordinates, **tags):
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "properties": tags, "geometry": geometry}

    features = [
        feature("MultiPolygon", [[ring(0, 0, 30, 30), ring(10, 10, 20, 20)], [ring(40, 0, 50, 9)]]),
        feature("Polygon", [ring(0, 100, 10, 110)], barrier="fence"),
        feature("Point", [11, 61]),
    ]
    path = saved(
        tmp_path, "m.json", json.dumps({"type": "FeatureCollection", "features": features})
    )
    map = load_map(path, origin=(10, 60))
    assert solid(map).area == approx(800 + 90 + 40 * 0.1, rel=1e-3)
    assert map.is_free([[15, 15], [5, 105], [5, 100], [45, 5]]).tolist() == [1, 1, 0, 0]
    path.write_text(json.dumps(feature("Polygon", [box(0, 0, 60, 50)])))
    with pytest.raises(TrackEnvError, match="degrees"):
        load_map(path)


def plan(tmp_path, unit, *tags):
    """A box for each set of tags, in a row."""
    features = [
        {
            "type": "Feature",
            "properties": own,
            "geometry": {
                "type": "Polygon",
                "coordinates": [(unit * np.array(box(2 * i, 0, 2 * i + 1, 1))).tolist()],
            },
        }
        for i, own in enumerate(tags)
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    return saved(tmp_path, "m.geojson", text)


@pytest.mark.parametrize(
    "tags",
    [
        {"railway": "subway", "tunnel": "yes"},
        {"waterway": "stream", "tunnel": "culvert"},
        {"power": "line"},
        {"tags": {"boundary": "administrative"}},
        {"other_tags": '"power"=>"minor_line","voltage"=>"400"'},
        {"building": "yes", "location": "underground"},
    ],
)
def test_what_is_underground_overhead_or_on_paper_is_no_wall(tags, tmp_path):
    with pytest.warns(TrackEnvWarning, match="open ground"):
        map = load_map(plan(tmp_path, 1e-4, {"building": "yes", "power": "substation"}, tags))
    assert len(map.obstacles) == 1


@pytest.mark.parametrize("unit", [0.1, 1, 500])
def test_a_plan_in_metres_is_refused_with_advice_that_works(unit, tmp_path):
    with pytest.raises(TrackEnvError, match=r"metres.*resolution=1"):
        load_map(plan(tmp_path, unit, {}))
    assert load_map(plan(tmp_path, unit, {}), resolution=1).bounds == (0, 0, unit, unit)


def test_brackets_in_a_string_are_not_nesting(tmp_path):
    assert load_map(plan(tmp_path, 1e-4, {"note": '\\"' + "[{" * 99 + "\\"})).obstacles


def test_our_json_takes_any_polygons_and_saves_exactly(tmp_path):
    ell = [[1, 1], [1, 5], [2, 5], [2, 2], [5, 2], [5, 1], [1, 1]]  # clockwise, and closed
    text = json.dumps({"Bounds": [0, 0, 9, 9], "obstacles": [ell, box(4, 0.1, 6, 1 / 0.7)]})
    map = load_map(saved(tmp_path, "m.json", text, "utf-8-sig"))
    expected = shapely.Polygon(ell) | shapely.box(4, 0.1, 6, 1 / 0.7)
    assert (solid(map) ^ expected).area < 1e-9 and len(map.obstacles) == 3
    map.save(tmp_path / "again.json")
    assert load_map(tmp_path / "again.json") == map


def test_a_wall_of_many_pieces_occludes_as_one():
    whole = trackenv.Map([0, 0, 20, 20], [box(6, 10.2, 10, 11)])
    cut = trackenv.Map([0, 0, 20, 20], [box(x, 10.2, x + 0.5, 11) for x in np.arange(6, 10, 0.5)])
    beliefs = [4, 9.9, 0], 0.01 * np.eye(3), [11, 10], 0.2 * np.eye(2)
    one, many = (trackenv.detection_probability("unicycle", m, *beliefs) for m in (whole, cut))
    assert many == approx(one, abs=1e-6) and 0.3 < one < 0.9


def test_a_suites_tier_is_one_in_any_letter_case_and_code_page(tmp_path):
    text = "tier,motion\nBüro,hairpin\nBÜRO,flowing\n"
    rows = read_suite(saved(tmp_path, "suite.csv", text, "cp1252"))
    assert [(row.tier, row.seed) for row in rows] == [("Büro", 0), ("Büro", 1)]


def test_an_option_that_does_not_apply_is_refused():
    with pytest.raises(TrackEnvError, match="resolution does not apply"):
        load_map("clutter", resolution=2)
