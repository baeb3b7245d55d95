import html
import json
import pickle
import shlex
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import trackenv
from support import DATA, make, needs_data, roll
from trackenv import Track, load_track
from trackenv.cli import main
from trackenv.errors import ParameterError, TrackEnvWarning
from trackenv.evaluation.runs.manifest import task_digest
from trackenv.formats.tracks.load import save_track
from trackenv.simulation.arena import arena_key
from trackenv.simulation.people.recorded import others_of
from trackenv.simulation.task import Setup

# Each walks along x at 1 m/s, at a y that is their id, from one second to another.
SPANS = {1: (10, 16), 2: (8, 12), 3: (12, 14), 4: (13, 30), 5: (0, 9), 6: (17, 20)}
ROWS = [(who, t, t, who) for who, (a, b) in SPANS.items() for t in np.arange(a, b + 0.1, 0.5)]


def written(folder, header="id,t,x,y", row=lambda *cells: cells):
    rows = np.random.default_rng(0).permutation([row(*cells) for cells in ROWS])
    np.savetxt(folder / "all.csv", rows, "%.15g", ",", header=header, comments="")
    return folder / "all.csv"


def recorded(track, **arguments):
    return Setup("person", track=track, people="recorded", **arguments).task()


def present(row):
    return sorted(row[~np.isnan(row)].tolist(), key=lambda place: place.imag)


def expected_at(step):
    t = 10 + step / 10
    return [complex(t, who) for who, (a, b) in SPANS.items() if who != 1 and a <= t <= b]


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("id,t,x,y", lambda i, t, x, y: (i, t, x, y), {}),
        ("id,t,x,y", lambda i, t, x, y: (i, 1.7e12 + 1000 * t, x, y), {}),
        ("id,frame,x_mm,y_mm", lambda i, t, x, y: (i, 24 * t, 1000 * x, 1000 * y), {"fps": 24}),
        ("a,b,c,d", lambda i, t, x, y: (-y, t, i, x), {"columns": "-y,t,id,x"}),
        ("id,t,x,y,z", lambda i, t, x, y: (i, t, x, 1.7, y), {}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is taken as the height")
def test_the_others_come_and_go_on_the_targets_clock(tmp_path, header, row, options):
    table = others_of(recorded(load_track(written(tmp_path, header, row), id=1, **options)))
    assert table.shape == (61, 2)
    for step, places in enumerate(table):
        assert present(places) == approx(expected_at(step), abs=1e-6)
    assert np.nanmax(abs(np.diff(table, axis=0))) == approx(0.1, abs=1e-6)  # Nobody is swapped.


def test_others_in_degrees_share_the_targets_origin(tmp_path):
    # On the equator, a degree of longitude is 111,319 m, and one of latitude 110,574 m.
    file = written(tmp_path, "id,t,lon,lat", lambda i, t, x, y: (i, t, x / 111319, y / 110574))
    for step, places in enumerate(others_of(recorded(load_track(file, id=1)))):
        assert present(places + (10 + 1j)) == approx(expected_at(step), abs=1e-3)


def test_someone_who_is_not_recorded_for_a_while_has_left():
    others = [[7, t, t, 2] for t in (100, 100.5, 101, 104, 104.5, 105)]
    table = others_of(recorded(Track([100, 105], [[0, 0], [5, 0]], others=others)))
    assert np.flatnonzero(np.isnan(table[:, 0])).tolist() == list(range(11, 40))


def test_a_file_with_one_id_has_no_others(tmp_path):
    (tmp_path / "one.csv").write_text("id,t,x,y\n4,0,0,0\n4,1,1,0\n4,2,2,0\n")
    assert load_track(tmp_path / "one.csv", id=4).others.shape == (0, 4)


def test_a_marker_on_the_target_is_no_person():
    others = [[1, 0, 0.1, 0], [1, 5, 5.1, 0], [2, 0, 0, 3], [2, 5, 0, 3]]
    with pytest.warns(TrackEnvWarning, match="1 of the recorded people never leave"):
        table = others_of(recorded(Track([0, 5], [[0, 0], [5, 0]], others=others)))
    assert (table == 3j).all()


def test_having_nobody_to_replay_is_refused(tmp_path):
    with pytest.raises(ParameterError, match="needs a track"):
        make(scenario="person", people="recorded")
    late = [[1, 6, 0, 0], [1, 7, 1, 1]]
    (tmp_path / "paths.csv").write_text("id,x,y\n1,0,0\n1,5,0\n2,0,1\n2,5,1\n")
    for track in (
        Track([0, 5], [[0, 0], [5, 0]]),
        Track([0, 5], [[0, 0], [5, 0]], others=late),
        load_track(tmp_path / "paths.csv", id=1, speed=1),
    ):
        with pytest.raises(ParameterError, match="finds nobody else"):
            make(scenario="person", track=track, people="recorded")


def test_the_env_and_its_pickle_show_them_where_they_were(tmp_path):
    env = make(scenario="person", track=load_track(written(tmp_path), id=1), people="recorded")
    env.reset(seed=0)
    for step in range(1, 40):
        if step == 15:
            env = pickle.loads(pickle.dumps(env))
        x, y, there = env.step([0, 0])[-1]["people"].T
        assert present(np.where(there > 0, x + 1j * y, np.nan)) == approx(expected_at(step))


@pytest.mark.parametrize("x", [-1.8, -0.9])
def test_the_robot_starts_clear_of_them_and_sees_the_target(x):
    track = Track([0, 5], [[0, 0], [5, 0]], others=[[1, 0, x, 0], [1, 5, x, 0]])
    env = make(scenario="person", track=track, people="recorded")
    for seed in range(10):
        _, info = env.reset(seed=seed)
        assert info["visible"] and info["nearest_person"] > 0.1


def test_they_tell_tasks_apart_only_where_they_are_replayed():
    tracks = [Track([0, 5], [[0, 0], [5, 0]], others=[[1, 0, 0, y], [1, 5, 0, y]]) for y in (2, 3)]
    for identify in (arena_key, task_digest):
        assert len({identify(recorded(track)) for track in tracks}) == 2
        assert len({identify(Setup("person", track=track).task()) for track in tracks}) == 1


def test_a_saved_copy_plays_the_same_episode(tmp_path):
    track = load_track(written(tmp_path), id=1)
    track = Track(track.t, track.xy, track.heading, others=track.others)
    save_track(track, tmp_path / "copy.csv", with_others=True)
    results = []
    for each in (track, load_track(tmp_path / "copy.csv", id=0)):
        env = make(scenario="person", track=each, people="recorded")
        env.reset(seed=0)
        results.append(roll(env, 30))
    assert np.array_equal(*results)


def test_a_replay_command_takes_them_along(tmp_path, monkeypatch, capsys):
    track = load_track(written(tmp_path), id=1)
    settings = {"track": track, "people": "recorded"}
    settings["scenario"] = trackenv.load_scenario("person").replace(max_lost_steps=1)
    rows = trackenv.compare(["random"], tmp_path / "run", episodes=1, jobs=1, **settings).episodes
    monkeypatch.chdir(tmp_path / "run")
    page = Path("report.html").read_text(encoding="utf-8")
    command = html.unescape(page.split("<pre class=replay>")[1].split("</pre>")[0])
    assert main([*shlex.split(command)[1:], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["estimation_error"] == rows[0]["estimation_error"]


@needs_data
@pytest.mark.parametrize(
    ("file", "id", "fps", "y"),
    [("eth_seq_eth/obsmat.txt", 171, 15, 4), ("ucy_zara01/crowds_zara01.txt", 8, 25, 3)],
)
def test_eth_and_ucy_are_replayed_frame_by_frame(file, id, fps, y):
    raw = np.loadtxt(DATA / "tracks" / file)
    table = others_of(recorded(load_track(DATA / "tracks" / file, id=id, fps=fps)))
    frames = raw[raw[:, 1] == id, 0]
    for frame in frames:
        rows = raw[(raw[:, 0] == frame) & (raw[:, 1] != id)]
        places = table[round(10 * (frame - frames[0]) / fps)]
        assert present(places) == approx(present(rows[:, 2] + 1j * rows[:, y]))
