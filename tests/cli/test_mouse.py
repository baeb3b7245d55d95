import csv

import numpy as np
import pygame
import pytest
from pytest import approx

from trackenv.cli import main
from trackenv.evaluation import watch
from trackenv.rendering import window


@pytest.fixture
def play(tmp_path, monkeypatch):
    """Plays in a window of 600 × 600 pixels, in which the same events come after each step."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.json").write_text('{"bounds": [0, 0, 30, 25], "obstacles": []}')
    (tmp_path / "s.toml").write_text(
        'version = 1\nmap = "m.json"\nmax_lost_steps = 99\n'
        "[robot]\nstart = [15, 12, 0, 0]\nmax_speed = 1e-3\n[target]\nstart = [20, 12, 0]\n"
    )

    class Small(window.Window):
        def __init__(self, fps):
            super().__init__(1e6)
            self._window.size = 600, 600

    for module in (window, watch):
        monkeypatch.setattr(module, "has_display", lambda: True)
    monkeypatch.setattr(watch, "Window", Small)
    monkeypatch.setattr(watch, "_LAST_FRAME", 0)

    def play(*events, more=()):
        monkeypatch.setattr(pygame.event, "get", lambda: list(events))
        flags = "pursuit --scenario s.toml --motion mouse --episode-steps 25 --log log.csv"
        assert main(["run", *flags.split(), *more]) == 0
        rows = csv.DictReader((tmp_path / "log.csv").read_text().splitlines())
        return np.array([[float(row["target_x"]), float(row["target_y"])] for row in rows])

    return play


def over(x, y):
    return pygame.Event(pygame.MOUSEMOTION, pos=(x, y))


@pytest.mark.parametrize("more", ["", "--set robot.body=holonomic --set sensor.pan_rate=1"])
def test_the_target_walks_to_the_pointer_within_its_top_speed(play, more):
    # The picture is at half size, 100 pixels down, with the map's centre at (240, 300).
    path = play(over(120, 200), more=more.split())
    assert path[-1] == approx([15 - 120 / 15.36, 12.5 + 100 / 15.36], abs=0.3)
    assert np.hypot(*np.diff(path, axis=0).T).max() == approx(3 * 0.5)


@pytest.mark.parametrize(
    "events", [(), (over(550, 300),), (over(120, 200), pygame.Event(pygame.WINDOWLEAVE))]
)
def test_it_stands_while_the_pointer_is_elsewhere(play, events):
    assert (play(*events) == [20, 12]).all()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [("--json", "leave out --json"), ("", "no display"), ("--suite standard", "a suite names")],
)
def test_what_cannot_be_steered_is_refused(flags, cause, capsys):
    assert main(["run", "--motion", "mouse", *flags.split()]) == 2
    assert cause in capsys.readouterr().err
