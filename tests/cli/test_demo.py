import pytest
from PIL import Image

from trackenv.bodies import BODIES
from trackenv.cli import demo, main
from trackenv.rendering import view, window


@pytest.mark.parametrize("has_display", [False, True])
def test_the_demo_shows_each_body_and_a_head_that_turns(tmp_path, monkeypatch, has_display):
    bodies, pans, draw = set(), [], view.View.draw

    def spy(self, scene):
        bodies.add(scene.scenario.robot.body)
        pans.extend(scene.obs.get("pan", []))
        return draw(self, scene)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(view.View, "draw", spy)
    monkeypatch.setattr(window, "has_display", lambda: has_display)
    monkeypatch.setattr(demo, "_STEPS", 3)
    monkeypatch.setattr(demo, "_FPS", 50)
    assert main(["demo"]) == 0 and bodies == set(BODIES) and any(pans)
    assert (tmp_path / "trackenv-demo.gif").exists() != has_display
    if not has_display:
        with Image.open(tmp_path / "trackenv-demo.gif") as gif:
            assert gif.n_frames == 4 * (len(BODIES) + 2)
