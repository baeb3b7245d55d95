import os
import subprocess
import sys

import psutil
import pytest
from distributed import LocalCluster

import trackenv
from support import until

COMMAND = [sys.executable, "-m", "trackenv", "compare", "--episode-steps", "5", "--out", "out"]

AGENTS = """
import ctypes, os, pathlib, re, time
class Rogue:
    def __init__(self, scenario, map, hangs=True): self.hangs = hangs
    def reset(self, seed=None, map=None): self.seed = seed
    def act(self, obs):
        os.write(1, b"chatter")
        if self.seed == 1: os._exit(0)
        if self.seed == 2: ctypes.string_at(0)
        if self.seed == 3 and self.hangs: re.match("(a*)*b", "a" * 99)  # It keeps the GIL.
        return [0.0, 0.0]
class Stillborn:
    def __init__(self, scenario, map): os._exit(3)
class Waiting(Rogue):
    def act(self, obs):
        pathlib.Path("pid").write_text(f"{os.getpid()} ")
        while not os.path.exists("go"): time.sleep(0.01)
        return [0.0, 0.0]
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "rogue.py").write_text(AGENTS)
    return tmp_path


def messages(folder, *flags):
    done = subprocess.run([*COMMAND, *flags], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0 and "chatter" not in done.stdout, done.stderr
    rows = trackenv.load_comparison(folder / "out").episodes
    assert all((row["failure"] == "error") == bool(row["message"]) for row in rows)
    return [row["message"] for row in rows]


@pytest.mark.parametrize("where", ["one job", "two jobs", "dask"])
def test_a_death_or_a_hang_fails_only_its_episode(where, folder):
    flags = ["rogue:Rogue", "--episodes", "5", "--timeout", "3"]
    if where == "dask":
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
            found = messages(folder, *flags, "--scheduler", cluster.scheduler_address)
    else:
        found = messages(folder, *flags, "--jobs", "1" if where == "one job" else "2")
    ended = ["its process ended with exit code 0", "its process ended by SIGSEGV"]
    assert found == ["", *ended, "the episode took over 3 s", ""]


def test_one_job_needs_no_timeout_to_survive_a_death(folder):
    agents = ["rogue:Rogue(hangs=False)", "rogue:Stillborn", "pursuit"]
    found = messages(folder, *agents, "--episodes", "2", "--jobs", "1")
    assert [message[-6:] for message in found] == ["", "code 3", "", "code 0", "code 3", ""]


def test_another_limit_replays_what_ran_out_of_time(folder):
    flags = ["rogue:Waiting", "--episodes", "1"]
    assert messages(folder, *flags, "--timeout", "0.5") == ["the episode took over 0.5 s"]
    (folder / "go").touch()
    assert messages(folder, *flags, "--timeout", "0.5") == ["the episode took over 0.5 s"]
    assert messages(folder, *flags) == [""]


def test_a_second_run_is_refused_and_workers_end_with_the_first(folder):
    command, pid = [*COMMAND, "rogue:Waiting", "--episodes", "1"], folder / "pid"
    with subprocess.Popen(command, cwd=folder) as first:
        try:
            until(lambda: pid.exists() and pid.read_text().endswith(" "))
            worker = psutil.Process(int(pid.read_text()))
            second = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        finally:
            first.kill()
    assert second.returncode == 2 and "another comparison is running" in second.stderr
    assert worker.pid not in (first.pid, os.getpid())
    until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)
