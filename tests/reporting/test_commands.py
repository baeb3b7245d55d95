import html
import json
import shlex
import shutil
import subprocess
import sys

import pytest
from released import STORED

import trackenv
from support import box
from trackenv.cli import main
from trackenv.reporting.commands import quoted

MAP = trackenv.Map([0, 0, 90, 40], [box(30, 10, 31, 18)])
SCENARIO = """version = 1
map = "my map.json"
[robot]
start = [5, 20, 0, 0]
[target]
route = "walk.csv"
"""


@pytest.mark.parametrize(
    ("agent", "episodes"),
    [
        ("random", {"suite": "standard", "tier": "hairpin", "noise_scale": 2, "seed": 3}),
        ("random", {"map": "random", "seed": 7}),
        ("bpod(horizon=1, objective='entropy')", {"motion": "evasive", "steps": 300}),
        ("random", {"scenario": "mine.toml"}),
        ("random", {"vary": {"sensor.angle": (1, 2), "map": ["room", "my map.json"]}}),
        ("random", {"vary": {"robot.max_speed": [3]}, "region": (5, 5), "shield": False}),
        ("random", {"scenario": "person", "people": 3, "map_knowledge": "none", "shield": True}),
        ("random", {"suite": "suite.csv"}),
        ("random", {"suite": "people", "tier": "unmapped", "seed": 2}),
        ("random", {"sweep": {"sensor.noise": [[0.5, 0.1, 0.1]]}}),
        ("mine.npz", {"map": "my map.json", "track": "walk.csv"}),
        (
            "random",
            {
                "scenario": trackenv.load_scenario("linear").replace(sensor={"max_range": 8}),
                "map": MAP,
                "track": trackenv.Track([0, 30], [[10, 20], [80, 20.123]]),
            },
        ),
    ],
)
def test_a_failure_is_replayed_from_the_folder_alone(
    agent, episodes, tmp_path, monkeypatch, capsys
):
    here, there = tmp_path / "it's $HOME", tmp_path / "another machine"
    MAP.save(here / "my map.json")
    (here / "walk.csv").write_text("t,x,y\n0,10,20\n30,80,20.123\n")
    (here / "mine.toml").write_text(SCENARIO)
    (here / "suite.csv").write_text("map,track\n" + "my map.json,walk.csv\n" * 2)
    shutil.copy(STORED / "policy-1.npz", here / "mine.npz")
    monkeypatch.chdir(here)
    rows = trackenv.compare([agent], "out", episodes=2, jobs=1, **episodes).episodes
    monkeypatch.chdir(shutil.move(here / "out", there))
    shutil.rmtree(here)

    page = (there / "report.html").read_text(encoding="utf-8")
    commands = [html.unescape(p.split("</pre>")[0]) for p in page.split("<pre class=replay>")[1:]]
    for command, row in zip(commands, rows, strict=True):
        assert not any(word.startswith("/") for word in shlex.split(command))
        assert command.endswith(f" --episode {row['episode']}")
        assert main([*shlex.split(command)[1:], "--json"]) == 0
        replayed = json.loads(capsys.readouterr().out)
        del replayed["plan_time"]
        assert replayed.items() <= row.items()


@pytest.mark.skipif(not shutil.which("sh"), reason="there is no POSIX shell")
def test_a_shell_reads_quoted_words_back():
    words = ["a b", "f(x='1')", "$HOME `id`", 'say "no"', "-1.5,2", "a;b&c|d>e", "~", "*", "x\ny"]
    script = "import json, sys; print(json.dumps(sys.argv[1:]))"
    line = " ".join(map(quoted, [sys.executable, "-c", script, *words]))
    assert json.loads(subprocess.check_output(["sh", "-c", line])) == words


def test_an_episode_has_one_number_in_every_condition(tmp_path, capsys):
    task = {"suite": "standard", "episodes": 2, "steps": 20, "noise_scale": [1, 5], "jobs": 1}
    rows = trackenv.compare("pursuit", tmp_path, **task).episodes
    assert [row["episode"] for row in rows] == [row["seed"] for row in rows] == [0, 1] * 4
    flags = f"--suite standard --tier {rows[-1]['tier']} --noise-scale 5 --episode-steps 20 --json"
    for pick in ("--episode 1", "--row 2"):
        assert main(["run", "pursuit", *flags.split(), *pick.split()]) == 0
        replayed = json.loads(capsys.readouterr().out)
        assert replayed["estimation_error"] == rows[-1]["estimation_error"]
