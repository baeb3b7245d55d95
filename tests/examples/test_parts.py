"""The examples of a body, a sensor and a crowd, which also go through the commands."""

import html
import re
import runpy
import shlex
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import trackenv
from support import python
from trackenv.cli import main
from trackenv.evaluation.episode import play

EXAMPLES = Path(__file__).parents[2] / "examples"
ALL = "robot.body=boat:BOAT", "sensor.kind=radio:RADIO"


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)


def test_the_planner_drives_the_boat_as_it_drifts():
    assert len((EXAMPLES / "boat.py").read_text().splitlines()) < 30
    scenario = trackenv.Scenario().replace(robot={"body": "boat:BOAT"}, steps=100)
    env = gym.make("TargetTracking-v0", scenario=scenario)
    moments = list(play(env, trackenv.make_agent("bpod-particle", env), 0))
    assert moments[-1].info["is_success"]
    assert max(abs(moment.obs["body"][0]) for moment in moments) > 0.2


def test_the_radio_is_enough_to_follow_by(capsys):
    runpy.run_path(str(EXAMPLES / "radio.py"), run_name="__main__")
    assert float(re.match(r"Won, .* (\S+) m", capsys.readouterr().out)[1]) < 1.5


def test_each_crowd_keeps_its_own_distance(capsys):
    runpy.run_path(str(EXAMPLES / "onlookers.py"), run_name="__main__")
    gaps = [float(gap) for gap in re.findall(r"(\S+) m from", capsys.readouterr().out)]
    assert len(set(gaps)) == 3 and min(gaps) > 0


def test_a_policy_trains_with_them_and_its_failure_replays(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    flags = [part for each in ALL for part in ("--set", each)]
    assert main(["train", "ppo", "--steps", "1", "--out", "p.npz", *flags]) == 0
    assert main(["compare", "p.npz", "--episodes", "1", "--jobs", "2", "--out", "run", *flags]) == 0
    (row,) = trackenv.load_comparison("run").episodes
    command = re.search(r"<pre class=replay>(.*?)</pre>", Path("run/report.html").read_text())[1]
    capsys.readouterr()
    monkeypatch.chdir("run")
    main([word for word in shlex.split(html.unescape(command))[1:] if word != "--render"])
    assert row["failure"] != "error" and re.search(rf"\b{row['steps']}\b", capsys.readouterr().out)


STEPS = """
import gymnasium as gym, trackenv
scenario = trackenv.Scenario().replace(robot={"body": "boat:BOAT"}, sensor={"kind": "radio:RADIO"})
env = gym.make("TargetTracking-v0", scenario=scenario)
env.reset(seed=0)
print(*[env.step([0.2, 0.5])[0] for _ in range(3)][-1]["target_mean"])
"""


def test_they_run_as_python_for_a_debugger():
    found = (python(STEPS, cwd=EXAMPLES, NUMBA_DISABLE_JIT=off).stdout.split() for off in "01")
    np.testing.assert_allclose(*(np.array(each, float) for each in found), rtol=1e-6)
