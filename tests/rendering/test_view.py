import dataclasses
import tracemalloc

import imageio_ffmpeg
import numpy as np
import pygame
import pytest
import shapely
from PIL import Image

from support import box, make, python, standing
from trackenv import Diagnostics, Map, TrackEnvWarning, load_scenario
from trackenv.evaluation.episode import play, score
from trackenv.rendering import shapes
from trackenv.rendering.scene import Scene
from trackenv.rendering.video import record_video
from trackenv.rendering.view import SIZE, View
from trackenv.rendering.window import Window


def count(frame, colour):
    return (abs(frame[:, :960] - np.array(colour)).max(axis=2) < 6).sum()


def test_a_headless_frame_shades_the_occluded_part_of_the_view():
    def shares(obstacles):
        map = Map([0, 0, 30, 25], obstacles)
        env = make(map=map, track=standing(10, 8), render_mode="rgb_array")
        env.reset(seed=0, options={"robot": [5, 12, 0, 0]})
        frame = env.render()
        assert (frame.shape, frame.dtype) == ((800, 1200, 3), np.uint8)
        pixels_per_metre = 0.96 * 32
        return [count(frame, c) / pixels_per_metre**2 for c in ((196, 229, 247), (247, 205, 208))]

    sector = np.pi / 3 * (100 - 4)
    assert shares([]) == pytest.approx([sector, 0], abs=4)
    assert shares([box(9, 11, 10, 13)])[1] == pytest.approx(np.arctan(0.25) * 100 - 6, abs=1)


def test_shadows_match_lines_of_sight():
    piece, origin = np.array(box(2, -9, 3, 1.0)), np.array([1.9, 0.0])
    shadow = shapes.shadow(origin, [piece], 10)
    sector = shapes.sector(load_scenario("unicycle").sensor, np.r_[origin, 0.8])
    for point in np.random.default_rng(0).uniform(-10, 10, (500, 2)):
        if shapely.contains_xy(sector, *point):
            hidden = shapely.LineString([origin, point]).intersects(shapely.Polygon(piece))
            assert shapely.contains_xy(shadow, *point) == hidden


def test_rendering_is_silent_and_opens_no_audio_device():
    code = """
import gymnasium, trackenv
for mode in ("rgb_array", "human"):
    env = gymnasium.make("TargetTracking-v0", render_mode=mode)
    env.reset()
    env.render()
import pygame
print(pygame.mixer.get_init())
"""
    assert python(code).stdout == "None\n"


@pytest.mark.parametrize("mode", ["human", "rgb_array"])
def test_closing_one_env_twice_leaves_another_alive(mode):
    first, second = make(render_mode=mode), make(render_mode=mode)
    first.reset(seed=0)
    second.reset(seed=0)
    first.close()
    first.close()
    second.step([0, 0])
    assert second._screen._window.is_open if mode == "human" else second.render().std() > 10
    second.close()


def test_pause_waits_for_a_key_and_escape_closes(monkeypatch):
    keys = iter([pygame.K_SPACE, None, None, pygame.K_RIGHT, None, pygame.K_SPACE, pygame.K_ESCAPE])
    pressed = []

    def events():
        pressed.append(next(keys))
        return [pygame.Event(pygame.KEYDOWN, key=key) for key in pressed[-1:] if key]

    window, picture = Window(fps=1e6), pygame.Surface(SIZE, 0, 32)
    monkeypatch.setattr(pygame.event, "get", events)
    for expected in (4, 6, 7):
        assert window.is_open
        window.show(picture)
        assert len(pressed) == expected
    assert not window.is_open


@pytest.mark.parametrize("name", ["a.mp4", "a.gif"])
def test_a_video_is_streamed(tmp_path, name):
    frame = pygame.Surface(SIZE, 0, 32)
    tracemalloc.start()
    with record_video(tmp_path / name, 10) as add:
        for i in range(40):
            frame.fill((6 * i, 90, 200 - 5 * i))
            add(frame)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * SIZE[0] * SIZE[1] * 3
    assert imageio_ffmpeg.count_frames_and_secs(tmp_path / name)[0] == 40
    assert name.endswith("mp4") or Image.open(tmp_path / name).size == SIZE


def test_an_interrupted_video_leaves_the_old_file(tmp_path):
    (path := tmp_path / "a.mp4").write_text("old")
    with pytest.raises(KeyboardInterrupt), record_video(path, 10) as add:
        add(pygame.Surface(SIZE, 0, 32))
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


class Telling:
    def __init__(self, told):
        self.diagnostics = told

    def reset(self, seed=None, map=None):
        pass

    def act(self, obs):
        return [0, 0]


@pytest.mark.filterwarnings("ignore::trackenv.TrackEnvWarning")
@pytest.mark.parametrize("scenario", ["unicycle", "person"])
def test_no_diagnostics_break_the_picture(scenario):
    env, view = make(scenario=scenario), View()
    scene = Scene(env.scenario, env.known_map, true_map=env.map)
    scene.advance(*env.reset(seed=0))
    sizes = [(), (0,), (2,), (4,), (4, 1), (4, 3), (2, 4), (4, 3, 3), (1, 4, 2, 2)]
    odd = ["ab", {"a": 1}, [[1, 2], [3]], [[1, 2]], [1j, 2], object(), np.full((3, 2), np.nan)]
    for value in [*map(np.ones, sizes), *odd]:
        every = {field.name: value for field in dataclasses.fields(Diagnostics)}
        for fields in (every, every | {"plan": np.ones((3, 2)), "prediction": np.ones((9, 2))}):
            scene.diagnostics = Diagnostics(**fields)
            view.draw(scene)


def test_a_state_gives_its_position_and_what_cannot_be_drawn_is_named():
    assert Diagnostics(prediction=[[1, 2, 3], [4, 5, 6]]).prediction.tolist() == [[1, 2], [4, 5]]
    for field in dataclasses.fields(Diagnostics):
        with pytest.warns(TrackEnvWarning, match=rf"^Diagnostics\.{field.name} must be .*out$"):
            assert Diagnostics(**{field.name: "text"}) == Diagnostics()
    env = make(steps=3)
    with pytest.warns(TrackEnvWarning, match="its dict is left out"):
        assert score(env, play(env, Telling(lambda: {"plan": 1}), 0)).steps == 3
