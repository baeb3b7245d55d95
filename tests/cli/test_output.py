"""What reaches the console and the disk when an agent is noisy, or the system is short of room."""

import json
import os
import subprocess
import sys

import pytest

import trackenv
from support import python
from trackenv.formats.policy import load_policy

resource = pytest.importorskip("resource")

CHATTY = """
import atexit, ctypes, os, subprocess, sys
from trackenv.agents.pursuit import Pursuit
print("noise on import")
atexit.register(print, "noise at exit")
class Chatty(Pursuit):
    def act(self, obs):
        print("noise from print"), print("noise past sys.stdout", file=sys.__stdout__)
        os.write(1, b"noise on the descriptor"), ctypes.CDLL(None).puts(b"noise from C")
        subprocess.run(["echo", "noise from a child"])
        return super().act(obs)
"""


def command(words, cwd, room=None, stdout=subprocess.PIPE, **environment):
    """With `room`, no file can grow beyond so many bytes."""
    return subprocess.run(
        [sys.executable, "-B", "-m", "trackenv", *words.split()],
        cwd=cwd,
        env=os.environ | environment,
        stdout=stdout,
        stderr=subprocess.PIPE,
        encoding=environment.get("PYTHONIOENCODING"),
        text=True,
        preexec_fn=room and (lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))),
    )


def refusal(done):
    assert done.returncode == 2 and "Traceback" not in done.stderr, done.stderr
    assert done.stderr.count("error:") == 1
    return done.stderr.splitlines()[-1]


def test_an_agents_prints_go_to_standard_error(tmp_path):
    (tmp_path / "chatty.py").write_text(CHATTY)
    done = command("run chatty:Chatty --json --episode-steps 1", tmp_path)
    assert json.loads(done.stdout)["steps"] == 1 and done.stderr.count("noise") == 7
    done = command("compare chatty:Chatty --episodes 1 --episode-steps 1 --out out", tmp_path)
    assert done.stdout.startswith("Results") and "noise" not in done.stdout


@pytest.mark.parametrize("encoding", ["cp1252", "latin-1"])
def test_a_console_with_few_characters(encoding, tmp_path):
    assert "paper's beta" in command("run --help", tmp_path, PYTHONIOENCODING=encoding).stdout
    words = "compare pursuit random --episodes 2 --episode-steps 5 --jobs 1 --out 结果"
    done = command(words, tmp_path, PYTHONIOENCODING=encoding)
    header, rule, row = done.stdout.splitlines()[1:4]
    assert row.startswith("beta = 1") and row.index("pursuit") == header.index("Agent")
    assert set(rule) == {"-"} and done.returncode == 0
    code = "import trackenv; print(trackenv.load_comparison('结果'))"
    assert python(code, tmp_path, PYTHONIOENCODING=encoding).stdout == done.stdout


def test_a_comparison_that_runs_out_of_room_resumes(tmp_path):
    words = "compare pursuit --episodes 30 --episode-steps 5 --jobs 1 --out out"
    trackenv.compare("pursuit", episodes=1, steps=5, jobs=1)  # Compiled code needs room too.
    assert "cannot write out/journal.jsonl" in refusal(command(words, tmp_path, room=6000))
    kept = trackenv.load_comparison(tmp_path / "out").episodes
    assert "cannot write out/report.html" in refusal(command(words, tmp_path, room=30_000))
    found = trackenv.load_comparison(tmp_path / "out").episodes
    assert 0 < len(kept) < len(found) == 30 and found[0]["plan_time"] == kept[0]["plan_time"]
    assert not list(tmp_path.glob("out/.*"))


def test_training_that_runs_out_of_room_keeps_its_last_files(tmp_path):
    words = "train ppo --out p.npz --set envs=6 --set batch_size=64 --steps"
    assert command(f"{words} 1", tmp_path).returncode == 0
    before = {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()}
    assert "cannot write p.npz.checkpoint" in refusal(command(f"{words} 999", tmp_path, 100_000))
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()}
    assert load_policy(tmp_path / "p.npz").header.training["steps"] == 192


@pytest.mark.parametrize("flag", ["--video v.mp4", "--video v.gif", "--plot p.png", "--log l.csv"])
def test_a_run_that_runs_out_of_room_keeps_the_old_file(flag, tmp_path):
    old = tmp_path / flag.split()[1]
    old.write_text("old")
    done = command(f"run pursuit --episode-steps 40 --json {flag}", tmp_path, room=5000)
    assert f"cannot write {old.name}" in refusal(done)
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "old"


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full")
def test_results_that_cannot_be_printed_give_one_line(tmp_path):
    with open("/dev/full", "w") as full:  # noqa: PTH123
        done = command("run pursuit --episode-steps 1 --json", tmp_path, stdout=full)
    assert done.stderr == refusal(done) + "\n" and "no space left" in done.stderr
