import functools
import importlib
import json
import shutil
import sys
import threading

import numpy as np
import pytest
import torch
from released import STORED

import trackenv
from support import python, timeless
from trackenv.agents.scp.bpod import BpodPlanner
from trackenv.evaluation.runs.fingerprint import Fingerprint

SETTINGS = {"scenario": trackenv.Scenario(steps=5), "episodes": 2, "progress": False}

MODULE = """
import dataclasses, enum, functools, logging, threading
import numba, numpy as np, torch
GAIN, LOG, LOCK = 0.5, logging.getLogger("mine"), threading.Lock()
Mode = enum.Enum("Mode", "calm wild")
@dataclasses.dataclass
class Limits:
    most: float = 1.0
    names: frozenset = frozenset("abcdefg")
@numba.njit
def turn(): return 0.25
@functools.cache
def push(): return GAIN
class Agent:
    def __init__(self, scenario, map):
        self.rng, self.limits, self.mode = np.random.default_rng(), Limits(), Mode.calm
        self.bias = np.load("bias" + ".npy")
    def reset(self, seed=None, map=None):
        with LOCK: LOG.debug("reset")
        self.late = np.load("late.npy")
    def act(self, obs): return [turn() + self.bias[0], push() + self.late[0]]
"""


class Steady:
    def __init__(self, scenario, map, source):
        self.source = source

    def reset(self, seed=None, map=None):
        pass

    def act(self, obs):
        return [0.1, 0.2]


def in_a_torch_module():
    net = torch.nn.Sequential(torch.nn.Linear(40, 40), torch.nn.Tanh())
    return functools.partial(Steady, source=net), lambda: net[0].weight.data[20, 20].add_(1e-3)


def in_a_large_array():
    weights = np.zeros(5000)
    return functools.partial(Steady, source=weights), lambda: weights.put(2500, 1e-12)


def in_a_closure():
    held = {"gains": [1.0]}
    return lambda scenario, map: Steady(scenario, map, held), lambda: held["gains"].append(2.0)


def in_a_default():
    held = torch.zeros(3, dtype=torch.bfloat16)
    return lambda scenario, map, held=held: Steady(scenario, map, None), lambda: held.add_(1)


def in_a_class():
    class Tuned(BpodPlanner):
        gain = 1.0

    return Tuned, lambda: setattr(Tuned, "gain", 2.0)


@pytest.mark.parametrize(
    "values", [in_a_torch_module, in_a_large_array, in_a_closure, in_a_default, in_a_class]
)
def test_a_run_resumes_until_the_agents_values_change(values, tmp_path):
    factory, change = values()
    first = trackenv.compare({"mine": factory}, tmp_path, jobs=1, **SETTINGS)
    again = trackenv.compare({"mine": factory}, tmp_path, jobs=1, **SETTINGS)
    assert [row["plan_time"] for row in first.episodes] == [r["plan_time"] for r in again.episodes]
    change()
    with pytest.raises(trackenv.TrackEnvError, match="weights or values in 'mine'"):
        trackenv.compare({"mine": factory}, tmp_path, jobs=1, **SETTINGS)


def test_what_cannot_be_read_is_played_but_never_resumed(tmp_path):
    agents = {"mine": functools.partial(Steady, source=(n for n in range(3)))}
    assert len(trackenv.compare(agents, tmp_path, jobs=1, **SETTINGS).episodes) == 2
    with pytest.raises(trackenv.TrackEnvError, match=r"cannot tell .* holds a generator"):
        trackenv.compare(agents, tmp_path, jobs=1, **SETTINGS)


def test_a_modules_agent_is_the_same_in_every_process_until_what_it_reads_changes(tmp_path):
    code = """
import trackenv
from trackenv.evaluation.runs.identity import identify
from trackenv.simulation.task import Setup
import mine, numpy as np, importlib
def show(): print(identify(mine.Agent, Setup().task()).digest)
for name in ("bias", "late"): np.save(name, [0.0])
show()
for name in ("bias", "late"): np.save(name, [0.1]), show()
mine.GAIN = 0.6; show()
mine.turn = mine.numba.njit(lambda: 0.3); show()
"""
    (tmp_path / "mine.py").write_text(MODULE)
    one, two = (python(code, tmp_path, PYTHONHASHSEED=seed).stdout.split() for seed in "12")
    assert one == two and len(set(one) - {"None"}) == 5


def test_workers_get_the_values_that_were_put_in_a_module(tmp_path, monkeypatch):
    (tmp_path / "tuned.py").write_text(
        "TURN, HELD = 0.0, 1.0\nclass Agent:\n def __init__(self, scenario, map): pass\n"
        " def reset(self, seed=None, map=None): pass\n"
        " def act(self, obs): return [TURN, float(bool(HELD))]\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("tuned")
    try:
        module.TURN = 1.0
        one, two = (trackenv.compare(module.Agent, jobs=jobs, **SETTINGS) for jobs in (1, 2))
        module.HELD = threading.Lock()  # It cannot be sent, and an import would lose TURN.
        with pytest.raises(trackenv.TrackEnvError, match="cannot send"):
            trackenv.compare(module.Agent, jobs=2, **SETTINGS)
    finally:
        del sys.modules["tuned"]
    assert timeless(one) == timeless(two)


def test_values_that_look_alike_differ():
    ring = [1]
    ring.append(ring)
    values = [1, 1.0, True, "1", b"1", [1], (1,), {1}, {1: 1}, [[1]], [1, [1]], ring]
    values += [np.ones(1), np.ones((1, 1)), np.ones(1, int), torch.ones(1), torch.ones(())]
    values += [np.sin, np.cos, lambda: 1, lambda: 2, np.float32(1), np.float32(2)]
    assert len(set(map(Fingerprint(), values))) == len(values)


def test_a_first_version_folder_resumes_unless_an_agent_holds_weights(tmp_path):
    settings = SETTINGS | {"jobs": 1}
    for source, resumes in (("plain", True), (np.ones(2000), False)):
        agents = {"a": functools.partial(Steady, source=source), "b": "ppo"}
        trackenv.compare(agents, tmp_path / "run", **settings)
        manifest = json.loads((tmp_path / "run" / "run.json").read_text())
        del manifest["fingerprints"]
        (tmp_path / "run" / "run.json").write_text(json.dumps(manifest | {"version": 1}))
        if resumes:
            assert len(trackenv.compare(agents, tmp_path / "run", **settings).episodes) == 4
            shutil.rmtree(tmp_path / "run")
    with pytest.raises(trackenv.TrackEnvError, match="weights were not recorded"):
        trackenv.compare(agents, tmp_path / "run", **settings)


@pytest.mark.filterwarnings("ignore:.*was begun with")
@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_stored_run_resumes(version, tmp_path):
    folder = shutil.copytree(STORED / f"run-{version}", tmp_path / "run")
    lines = (folder / "journal.jsonl").read_bytes().splitlines(keepends=True)
    (folder / "journal.jsonl").write_bytes(b"".join(lines[:-1]))
    found = trackenv.compare(["pursuit", "random"], folder, episodes=2, jobs=1)
    stored = trackenv.load_comparison(STORED / f"run-{version}")
    times = [[row["plan_time"] for row in run.episodes] for run in (found, stored)]
    assert len(times[0]) == 4 and times[0][:3] == times[1][:3]


BODY = """
import trackenv
def step(state, action, robot, dt):
    return state[0] + 0.25 * dt, state[1], state[2], 0.0, 0.0
def action_for(state, velocity, robot, dt):
    return 0.0, 0.0
BODY = trackenv.Body(step, action_for)
"""


@pytest.mark.parametrize("by_name", [True, False])
def test_a_run_resumes_with_a_users_body_until_its_code_changes(by_name, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(code):
        (tmp_path / "my_body.py").write_text(code)
        monkeypatch.delitem(sys.modules, "my_body", raising=False)
        importlib.invalidate_caches()
        body = "my_body:BODY" if by_name else importlib.import_module("my_body").BODY
        scenario = SETTINGS["scenario"].replace(robot={"body": body})
        given = SETTINGS | {"scenario": scenario, "jobs": 1}
        return trackenv.compare("random", tmp_path / "run", **given).episodes

    assert [row["plan_time"] for row in run(BODY)] == [row["plan_time"] for row in run(BODY)]
    with pytest.raises(trackenv.TrackEnvError, match="other episodes or settings"):
        run(BODY.replace("0.25", "0.5"))
