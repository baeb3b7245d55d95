import pickle

import imageio_ffmpeg
import numpy as np
import pygame
import pytest
import shapely
from PIL import Image
from pytest import approx

import trackenv
from support import box, make, solid
from trackenv import Map, Track
from trackenv.cli import main
from trackenv.geometry.plane import as_xy
from trackenv.rendering import palette
from trackenv.rendering.perception_scene import PerceptionScene
from trackenv.rendering.shapes import ObstacleIndex
from trackenv.rendering.video import record_video
from trackenv.rendering.view import SIZE, View, pixels_of

PIXELS_A_METRE = 800 / 12


def places(view, scene, colour):
    """Where the stage has this colour, in metres."""
    frame = pixels_of(view.draw(scene))[:, :960].astype(int)
    y, x = np.nonzero(abs(frame - pygame.Color(colour)[:3]).max(axis=2) < 4)
    return view.place_of((0, 0)) + np.c_[x + 0.5, -y - 0.5] / PIXELS_A_METRE


def test_sight_ends_where_shapely_meets_an_obstacle():
    map, origin = trackenv.load_map("office"), 11.2 + 8.2j
    rays = np.exp(1j * np.random.default_rng(0).uniform(0, 7, 300))
    lines = shapely.linestrings([as_xy(np.array([origin, origin + 99 * ray])) for ray in rays])
    met = shapely.distance(shapely.Point(11.2, 8.2), shapely.intersection(lines, solid(map)))
    eye, field = np.array([11.2, 8.2]), shapely.box(*map.bounds)
    shadow = ObstacleIndex(map.obstacles).shadow_on(field, eye, 99)
    found = shapely.distance(shapely.Point(eye), shapely.intersection(lines, shadow))
    assert found == approx(met, nan_ok=True) and np.nanmin(found) > 0


def test_everything_is_drawn_where_it_is():
    mapped, unmapped = box(50, 42, 52, 43), box(50, 37, 51, 38)
    true, known = (Map([0, 0, 100, 80], each) for each in ([mapped, unmapped], [mapped]))
    track = Track([0, 9], [[52, 40], [52, 40]], others=[[1, 0, 53, 41], [1, 9, 53, 41]])
    env = make(scenario="person", map=true, track=track, people="recorded")
    scene = PerceptionScene(env.scenario, known, true_map=true)
    scene.advance(*env.reset(seed=0, options={"robot": [49, 40, 0, 0]}))
    for _ in range(15):
        obs, *_, info = env.step([0, 0])
        scene.advance(obs, info)
    view = View()
    for colour, centre in (
        (palette.MAPPED, [51, 42.5]),
        (palette.UNMAPPED, [50.5, 37.5]),
        (palette.TARGET, [52, 40]),
        (palette.PERSON, [53, 41]),
        (palette.ROBOT, [49, 40]),
    ):
        assert np.median(places(view, scene, colour), axis=0) == approx(centre, abs=0.1)
    surfaces = solid(true).union(shapely.MultiPoint([[52, 40], [53, 41]]).buffer(0.25)).boundary
    scan = places(view, scene, palette.SCAN)
    assert len(scan) > 30 and shapely.distance(surfaces, shapely.points(scan)).max() < 0.2
    assert len(scene.tracks) == 2 and scene.chosen[:2] == approx([52, 40], abs=0.15)


@pytest.mark.parametrize("map", [None, Map([4e5, 5e6, 4e5 + 20, 5e6 + 20])])
def test_a_live_tracker_is_drawn_in_every_status_with_no_truth(map):
    tracker, here = trackenv.LiveTracker("person", map, "pursuit"), np.array([4e5 + 9, 5e6 + 9])
    scene, view, angles = PerceptionScene(tracker.scenario, tracker.map), View(), np.arange(360)
    statuses = []
    for step in range(45):
        t = 1.7e9 + step / 10
        if 2 <= step < 38:
            tracker.add_odometry(t, [*here, np.pi / 2, 0, 0])
            tracker.add_scan(t, np.radians(angles), np.where(abs(angles - 90) < 20, 3.0, np.inf))
            tracker.add_detections(t, [[2, 0]] if step < 15 else [])
        if step == 8:
            tracker.follow(t)
        tracker.command(t)
        scene.add(t, tracker.observation, tracker.status, tracker.shielded)
        if step == 14:
            purple = places(view, scene, palette.BELIEF)
            assert np.median(purple - here, axis=0) == approx([0, 2], abs=0.3)
            assert np.median(places(view, scene, palette.SCAN) - here, 0) == approx(
                [-3, 0], abs=0.3
            )
        if step == 0 or tracker.status != statuses[-1]:
            statuses.append(tracker.status)
            assert len(places(view, scene, palette.TARGET)) < 10 or scene.shielded
    assert statuses == ["waiting", "tracking", "searching", "stale"]
    assert scene.elapsed == approx(4.4, abs=1e-5)


def test_a_pickled_env_draws_the_same_crowd():
    env = make(scenario="person", people=8, render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    twin = pickle.loads(pickle.dumps(env))
    for each in (env, twin):
        for _ in range(3):
            each.step([0.3, 0.5])
    assert (env.render() == twin.render()).all() and (env.render() != first).any()


def test_a_video_lasts_as_long_as_the_episode(tmp_path):
    (tmp_path / "s.toml").write_text('version = 1\nbase = "person"\ntime_step = 0.25\nsteps = 7\n')
    flags = ["--scenario", str(tmp_path / "s.toml"), "--video", str(tmp_path / "v.mp4"), "--json"]
    assert main(["run", "pursuit", *flags]) == 0
    video = imageio_ffmpeg.read_frames(tmp_path / "v.mp4")
    assert next(video)["duration"] == approx(8 * 0.25) and len(list(video)) == 8


def test_a_fast_gif_keeps_its_length_with_delays_that_browsers_honour(tmp_path):
    frame = pygame.Surface(SIZE, 0, 32)
    with record_video(tmp_path / "a.gif", 100, width=300) as add:
        for i in range(20):
            frame.fill((12 * i, 0, 0))
            add(frame)
    with Image.open(tmp_path / "a.gif") as gif:
        assert (gif.size, gif.n_frames, gif.info["duration"]) == ((300, 200), 10, 20)


def test_a_hidden_person_is_ringed_where_perception_has_them():
    env = make(scenario="person", people=20, render_mode="rgb_array").unwrapped
    env.reset(seed=1)
    scene, view = env._screen._scene, View()
    while not (len(hidden := env.hidden_people()) and hidden[:, 3].max() > 0.9):
        env.step((0, 0))
    ringed = places(view, scene, palette.HIDDEN)
    gaps = np.linalg.norm(ringed[:, None] - scene.frame.places(hidden), axis=2).min(axis=1)
    assert len(ringed) > 20 and gaps == approx(0.27, abs=0.05)
