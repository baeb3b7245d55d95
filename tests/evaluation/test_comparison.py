import csv
import json
import math
import os
import signal
import subprocess
import sys

import pytest

import trackenv
from support import box, documented, timeless, until
from trackenv.agents.pursuit import Pursuit
from trackenv.cli import main

SHORT = trackenv.Scenario(steps=30)
COMMAND = [sys.executable, "-m", "trackenv", "compare"]

SLOW_AGENT = """
import os, time
class Slow:
    def __init__(self, scenario, map): pass
    def reset(self, seed=None, map=None):
        with open("starts", "a") as file:
            print(seed, os.getpid(), file=file)
        time.sleep(0.15)
    def act(self, obs): return [0.1, 0.3]
"""


class Faulty(Pursuit):
    def reset(self, seed=None, map=None):
        self.seed, self.steps = seed, 0

    def act(self, obs):
        self.steps += 1
        if (self.seed, self.steps) == (1, 5):
            raise RuntimeError("<b>out of ideas</b>")
        return [math.nan, 0] if self.seed == 2 else super().act(obs)


def rows(folder):
    with (folder / "episodes.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_agents_meet_the_same_episodes_whatever_the_number_of_jobs():
    agents = {"a": "pursuit", "b": lambda scenario, map: Pursuit(scenario, map), "c": "random"}
    settings = {"scenario": SHORT, "map": "random", "episodes": 4, "noise_scale": [0.5, 5]}
    one, two = (timeless(trackenv.compare(agents, jobs=jobs, **settings)) for jobs in (1, 2))
    assert one == two and len(one) == 24
    errors = {agent: [r["estimation_error"] for r in one if r["agent"] == agent] for agent in "ab"}
    assert errors["a"] == errors["b"] and len(set(errors["a"])) == 8


def test_an_agents_fault_fails_only_its_episode(tmp_path):
    trackenv.compare([Faulty], tmp_path, scenario=SHORT, episodes=4, jobs=1)
    found = rows(tmp_path)
    assert [row["failure"] for row in found] == ["", "error", "error", ""]
    assert (
        found[1]["message"] == "RuntimeError: <b>out of ideas</b>" and "NaN" in found[2]["message"]
    )
    assert "<b>out of" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_suite_seeds_each_row_by_its_place_in_its_tier():
    found = trackenv.compare(["pursuit"], suite="standard", episodes=2, jobs=1).episodes
    assert [(r["tier"], r["seed"]) for r in found] == [
        (tier, seed) for tier in ("flowing", "hairpin") for seed in (0, 1)
    ]


def test_a_suite_from_a_spreadsheet_may_name_motions(tmp_path):
    trackenv.Map([0, 0, 40, 40], [box(1, 1, 2, 2)]).save(tmp_path / "my map.json")
    text = (
        "My suite\nTier;Map;Motion;Robot X;Robot Y;Robot heading\nx;my map.json;hairpin;20,5;20;0\n"
    )
    (tmp_path / "suite.csv").write_text(text + ";;;;;\nx;random;flowing\n", encoding="utf-16")
    found = trackenv.compare(["pursuit"], suite=tmp_path / "suite.csv", scenario=SHORT, jobs=1)
    assert [row["motion"] for row in found.episodes] == ["hairpin", "flowing"]


def test_a_folder_with_another_run_is_left_alone(tmp_path):
    trackenv.compare(["pursuit"], tmp_path, scenario=SHORT, episodes=2, jobs=1)
    before = {path: path.read_bytes() for path in tmp_path.glob("*.*")}
    for agents, change in ((["random"], {}), (["pursuit"], {"noise_scale": 2})):
        with pytest.raises(trackenv.TrackEnvError, match="different run"):
            trackenv.compare(agents, tmp_path, scenario=SHORT, episodes=2, jobs=1, **change)
    assert before == {path: path.read_bytes() for path in tmp_path.glob("*.*")}
    (tmp_path / "run.json").unlink()
    with pytest.raises(trackenv.TrackEnvError, match="another run's"):
        trackenv.compare(["pursuit"], tmp_path, scenario=SHORT, episodes=2, jobs=1)


def test_half_a_line_in_the_journal_is_played_again(tmp_path):
    settings = {"scenario": SHORT, "episodes": 3, "jobs": 1}
    whole = timeless(trackenv.compare(["pursuit"], tmp_path, **settings))
    journal = tmp_path / "journal.jsonl"
    journal.write_bytes(journal.read_bytes()[:-40])
    assert len(trackenv.load_comparison(tmp_path).episodes) == 2
    assert timeless(trackenv.compare(["pursuit"], tmp_path, **settings)) == whole


@pytest.mark.parametrize("blow", ["interrupt", "kill", "kill a worker"])
def test_a_run_survives(blow, tmp_path):
    (tmp_path / "slow.py").write_text(SLOW_AGENT)
    command = [*COMMAND, "slow:Slow", "--episodes", "24", "--jobs", "2", "--out", "out"]
    journal, starts = tmp_path / "out" / "journal.jsonl", tmp_path / "starts"
    process = subprocess.Popen(
        command, cwd=tmp_path, stderr=subprocess.PIPE, start_new_session=True
    )
    until(lambda: journal.exists() and journal.read_text().count("\n") >= 3)
    worker = int(starts.read_text().split()[1])
    if blow == "interrupt":
        os.killpg(process.pid, signal.SIGINT)
    else:
        os.kill(process.pid if blow == "kill" else worker, signal.SIGKILL)
    errors = process.communicate(timeout=120)[1].decode()  # Workers hold the pipe until they end.
    assert process.returncode == {"interrupt": 130, "kill": -9, "kill a worker": 0}[blow]
    assert "Traceback" not in errors

    finished = {row["seed"] for row in trackenv.load_comparison(tmp_path / "out").episodes}
    starts.write_text("")
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert {int(seed) for seed in starts.read_text().split()[::2]} == set(range(24)) - finished
    assert len(finished) >= 3 and len(rows(tmp_path / "out")) == 24


def test_a_cluster_without_the_clients_files_gives_the_same_results(tmp_path):
    client, elsewhere = tmp_path / "client", tmp_path / "elsewhere"
    client.mkdir(), elsewhere.mkdir()
    (client / "mine.py").write_text(documented("agents.md", "class Follower"))
    trackenv.load_map("clutter").save(client / "here.json")
    dask, local = [sys.executable, "-m", "dask"], ["--host", "127.0.0.1", "--no-dashboard"]
    local += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "scheduler.json"]
    kinds = [["scheduler", "--port", "0"], *[["worker", "--no-nanny", "--nthreads", "1"]] * 2]
    daemons = [
        subprocess.Popen([*dask, *kind, *local], cwd=elsewhere, stderr=subprocess.DEVNULL)
        for kind in kinds
    ]
    command = [*COMMAND, "mine:Follower", "bpod", "--map", "here.json", "--episodes", "8", "--out"]
    try:
        file = elsewhere / "scheduler.json"
        until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        run = subprocess.Popen([*command, "cluster", "--scheduler", address], cwd=client)
        journal = client / "cluster" / "journal.jsonl"
        until(lambda: journal.exists() and journal.read_text().count("\n") >= 3)
        daemons[1].kill()
        assert run.wait(timeout=200) == 0
    finally:
        for daemon in daemons:
            daemon.kill(), daemon.wait()
    subprocess.run([*command, "local", "--jobs", "1"], cwd=client, check=True)
    cluster, here = (timeless(trackenv.load_comparison(client / f)) for f in ("cluster", "local"))
    assert cluster == here and not any(row["message"] for row in cluster)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["bpodd"], "did you mean 'bpod'"),
        (["bpod", "bpod"], "two agents"),
        (["bpod", "--episodes", "0"], "episodes must be"),
        (["bpod", "--timeout", "nan"], "timeout must be"),
        (["bpod", "--suite", "standard", "--tier", "flowin"], "did you mean 'flowing'"),
        (["bpod", "--suite", "standard", "--map", "room"], "its own maps"),
        (["bpod", "--noise-scale", "-1"], "noise_scale"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(flags, cause, tmp_path, capsys):
    assert main(["compare", *flags, "--out", str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err and not (tmp_path / "out").exists()
