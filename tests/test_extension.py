"""A kind of motion is one new file and one line, tried on a copy of the package."""

import shutil
from pathlib import Path

import pytest

import trackenv
from support import python

CIRCLING = """
from trackenv.compiled import Record, entry, load, store, view
from trackenv.models.pose import Pose, Twist, euler_step

class State(Record):
    pose: Pose

@entry
def begin(memory, cues, start):
    store(view(State, memory).pose, start)
    return True

@entry
def move(memory, cues, robot):
    state = view(State, memory)
    pose = euler_step(load(Pose, state.pose), Twist(0.5 + 0j, 0.4), cues.motion.dt)
    store(state.pose, pose)
    return pose
"""
USE = """
import gymnasium as gym, numpy as np, trackenv
scenario = trackenv.Scenario().replace(sensor={"kind": "bearing", "noise": [1e-4]})
env = gym.make("TargetTracking-v0", scenario=scenario, motion="circling")
agent, (obs, first) = trackenv.make_agent("pursuit", env), env.reset(seed=0)
obs, *_, info = env.step(agent.act(obs))
x, y = info["target"][:2] - info["robot"][:2]
error = np.angle(complex(x, y) * np.exp(-1j * (info["robot"][2] + obs["measurement"])))
print(np.hypot(*(info["target"] - first["target"])[:2]), *abs(error))
"""


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_a_new_motion(tmp_path):
    package = shutil.copytree(Path(trackenv.__file__).parent, tmp_path / "trackenv")
    (package / "simulation/motion/circling.py").write_text(CIRCLING)
    edit(package / "scenario/parameters.py", '"hairpin", ', '"hairpin", "circling", ')
    done = python(USE, cwd=tmp_path, NUMBA_DISABLE_JIT="1")
    assert [*map(float, done.stdout.split())] == [pytest.approx(0.25), pytest.approx(0, abs=0.04)]
