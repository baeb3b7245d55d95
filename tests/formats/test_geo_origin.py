"""A GPS track and a GeoJSON map that are given together share one origin."""

import html
import json
import pickle
import re
import shlex

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import trackenv
from trackenv.cli import main
from trackenv.errors import ParameterError
from trackenv.formats import geodesy
from trackenv.formats.tracks.load import save_track
from trackenv.simulation.task import Setup

WEST, SOUTH = 9.93, 53.59


def files(folder, north=0.0):
    """A building, and two walkers. The first ends 0.0001° south of its south-west corner."""
    ring = [[WEST + x, SOUTH + y] for x, y in ((0, 0), (2e-4, 0), (2e-4, 2e-4), (0, 2e-4), (0, 0))]
    (folder / "map.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    rows = [
        f"{id},{t},{WEST - 2e-5 * (120 - t):.7f},{SOUTH + north - 1e-4 * id:.7f}\n"
        for id in (1, 2)
        for t in range(121)
    ]
    (folder / "walk.csv").write_text("id,t,lon,lat\n" + "".join(rows[:121]))
    (folder / "both.csv").write_text("id,t,lon,lat\n" + "".join(rows))
    return folder / "map.geojson", folder / "walk.csv"


def from_corner(task, point):
    return point - np.vstack(task.map.obstacles).min(axis=0)


@pytest.mark.parametrize("origin", [None, (9.9, 53.6), (WEST - 0.0024, SOUTH - 1e-4)])
def test_the_track_and_its_others_pass_the_building(tmp_path, origin):
    map = trackenv.load_map(files(tmp_path)[0], origin=origin)
    task = Setup(map=map, track=trackenv.load_track(tmp_path / "both.csv", id=1)).task()
    # A degree of latitude is 111.3 km here.
    assert from_corner(task, task.track.xy[-1]) == approx([0, -11.13], abs=0.02)
    assert from_corner(task, task.track.others[-1, 2:]) == approx([0, -22.26], abs=0.02)


def test_the_origins_outlast_saving_and_pickling(tmp_path):
    map, track = files(tmp_path)
    expected = Setup(map=map, track=track).task().track.xy
    map, track = trackenv.load_map(map), trackenv.load_track(track)
    map.save(tmp_path / "saved.json")
    save_track(track, tmp_path / "saved.csv")
    saved = tmp_path / "saved.json", tmp_path / "saved.csv"
    for map_again, track_again in (saved, pickle.loads(pickle.dumps((map, track)))):
        assert Setup(map=map_again, track=track_again).task().track.xy == approx(expected, abs=1e-6)


def test_inspect_and_a_reports_replay_command_align_them_too(tmp_path, capsys, monkeypatch):
    map, track = files(tmp_path)
    start = Setup(map=map, track=track).task().track.xy[0]
    assert main(["inspect", str(track), "--map", str(map)]) == 0
    assert f"from ({start[0]:.2f}, " in capsys.readouterr().out
    monkeypatch.chdir(tmp_path)
    (row,) = trackenv.compare("random", ".", map=map, track=track, episodes=1, jobs=1).episodes
    page = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    words = shlex.split(re.search("<pre class=replay>trackenv (.*?)</pre>", page)[1])
    main([*words, "--json"])
    assert json.loads(capsys.readouterr().out)["min_clearance"] == approx(row["min_clearance"])


def test_a_track_of_another_place_is_refused(tmp_path):
    map, track = files(tmp_path, north=2)
    with pytest.raises(ParameterError, match=r"55\.58990, over 100 km from the map"):
        Setup(map=map, track=track).task()


@given(
    st.floats(-180, 180), st.floats(-88, 88), st.lists(st.floats(-0.2, 0.2), min_size=4, max_size=4)
)
def test_reprojecting_equals_projecting_from_degrees(longitude, latitude, shifts):
    old = [longitude, latitude]
    new, point = old + np.reshape(shifts, (2, 2))
    moved = geodesy.reproject(geodesy.project(point[None], old), old, new)
    assert moved == approx(geodesy.project(point[None], new), abs=1e-6)
