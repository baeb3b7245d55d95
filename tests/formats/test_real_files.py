"""Public maps and tracks, against reference values that were worked out apart from this code."""

import json

import numpy as np
import pytest
import shapely
import yaml
from PIL import Image
from pytest import approx

import trackenv
from support import DATA, make, needs_data, solid
from trackenv.formats.tracks.load import ids_by_duration, read_tracks

pytestmark = [needs_data, pytest.mark.filterwarnings("ignore::trackenv.TrackEnvWarning")]
EXPECTED = json.loads((DATA / "expected.json").read_text()) if DATA.is_dir() else {}


def entries(*kinds):
    found = {name: entry for kind in kinds for name, entry in EXPECTED.get(kind, {}).items()}
    return pytest.mark.parametrize("entry", found.values(), ids=list(found))


@entries("ros", "movingai")
def test_a_grid_has_the_reference_cells(entry):
    path = DATA / entry.get("yaml", entry.get("file"))
    map = trackenv.load_map(path)
    assert map.is_free(entry["free_points"]).all()
    assert not map.is_free(entry["blocked_points"] + entry.get("unknown_points", [])).any()
    exact = trackenv.load_map(path, tolerance=0)
    free = shapely.box(*exact.bounds).area - sum(shapely.Polygon(p).area for p in exact.obstacles)
    assert free / entry["resolution"] ** 2 == approx(free_count(entry), abs=0.5)


def free_count(entry):
    """The reference counts average alpha in, as ROS 1 does. Nav2 takes such pixels as unknown.

    They also go by the threshold alone, where unexplored grey must block.
    """
    if "image" in entry:
        with Image.open(DATA / entry["image"]) as image:
            pixels = np.asarray(image.convert("RGBA"))
        if (pixels[..., 3] < 255).any():
            threshold = yaml.safe_load((DATA / entry["yaml"]).read_text())["free_thresh"]
            return (
                (1 - pixels[..., :3].mean(-1) / 255 <= threshold)
                & (pixels[..., 3] == 255)
                & (pixels[..., :3] != 205).any(-1)
            ).sum()
    return entry["counts"]["free"] - entry.get("grey_205_cells", 0)


@entries("tracks")
def test_a_table_has_the_reference_tracks(entry):
    fps, longest = entry.get("frames_per_second"), entry["longest"]
    table = read_tracks(DATA / entry["file"], fps, None)
    ids = ids_by_duration(table) or ["None"]
    assert (len(table.values["x"]), len(ids), ids[0]) == (
        entry["rows"],
        entry["ids"],
        str(longest["id"]),
    )
    track = trackenv.load_track(DATA / entry["file"], longest["id"], fps)
    assert longest["rows"] - len(track.t) in (0, 1)  # One stamp is repeated.
    assert track.t[-1] == approx(longest["duration_s"], abs=1e-4)
    assert np.diff(track.t).max() == approx(longest["largest_gap_s"], abs=1e-4)
    assert np.allclose(track.xy[[0, -1]], [longest["first"], longest["last"]])


@entries("geojson")
def test_a_street_plan_has_the_reference_size(entry):
    map = trackenv.load_map(DATA / entry["file"])
    west, south, east, north = entry["bbox_lon_lat"]
    size = 111_300 * np.array([(east - west) * np.cos(np.radians(south)), north - south])
    assert np.subtract(map.bounds[2:], map.bounds[:2]) == approx(size, rel=0.01)
    assert sum(len(part.interiors) for part in solid(map).geoms) >= entry["buildings_with_holes"]


def test_a_track_that_grazes_an_image_plays_with_a_warning():
    entry = EXPECTED["tracks"]["thor3"]
    options = {key: entry["map"][key] for key in ("resolution", "origin")}
    map = trackenv.load_map(DATA / entry["map"]["image"], tolerance=0, **options)
    track = trackenv.load_track(DATA / entry["file"], 32124)
    assert (
        sum(map.clearance(point) < -1e-6 for point in track.xy)
        <= 3
        <= (~map.is_free(track.xy)).sum()
    )
    with pytest.warns(trackenv.TrackEnvWarning, match="inside an obstacle"):
        make(map=map, track=track, scenario="indoor").reset(seed=0)


def test_a_pedestrian_is_tracked_in_its_own_map():
    folder = DATA / "tracks" / "eth_seq_eth"
    track = trackenv.load_track(folder / "obsmat.txt", 171, 15)
    found = trackenv.compare(["bpod"], map=folder / "map.xml", track=track, episodes=1, jobs=1)
    assert found.episodes[0]["success"]
