"""A comparison of agents with several training runs, and the files that it leaves."""

import csv
import dataclasses
import json
import os
import re
import shutil
import subprocess
import xml.etree.ElementTree as ET
import zipfile

import msgspec
import numpy as np
import pytest
from released import STORED

import trackenv
from trackenv.cli import main
from trackenv.evaluation.short_paths import ShortPaths
from trackenv.formats.policy import load_policy, save_policy
from trackenv.reporting.latex import as_latex
from trackenv.reporting.markup import Cell, Table

ODD = r"=1+1 50% a_b & $c$ \input{x} <i> é 中 --"
TASK = {"episodes": 4, "steps": 40, "jobs": 1}
PDFLATEX = shutil.which("pdflatex")


class Broken:
    def __init__(self, scenario, map, weights=""):
        self.weights = weights

    def reset(self, seed=None, map=None):
        pass

    def act(self, obs):
        raise OSError(f"cannot use '{self.weights}'")


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """With the runs 0, 2 and 10 of a policy, and what `train` leaves beside them."""
    folder, policy = tmp_path_factory.mktemp("private folder"), load_policy(STORED / "policy-1.npz")
    for seed in (0, 2, 10):
        curve = [{"steps": 1e5 * k, "success": k / (3 + seed)} for k in (1, 2, 3)]
        training = {"curve": curve, "envs": [{"map": str(folder / "floor.json")}]}
        header = msgspec.structs.replace(policy.header, training=training)
        moved = dataclasses.replace(policy, header=header, mean=policy.mean + 0.3 * seed)
        save_policy(moved, folder / f"mine.{seed}.npz")
    for name in ("mine.0.opening.npz", "mine.0.npz.checkpoint", "weights.pt"):
        (folder / name).write_text("no run")
    for side in "ab":
        (folder / side).mkdir()
        trackenv.load_map("clutter").save(folder / side / "map.json")
    return folder


@pytest.fixture(scope="module")
def study(home):
    agents = {"mine": home / "mine.*.npz", ODD: "pursuit"}
    return trackenv.compare(agents, home / "study", noise_scale=[1, 5], **TASK)


def test_a_pattern_is_one_agent_whose_runs_play_as_they_do_alone(home, study):
    names = [f"mine.{seed}.npz" for seed in (0, 2, 10)]
    assert study.run["agents"] == ["mine", ODD] and study.run["runs"] == {"mine": names}
    alone = trackenv.compare({name: home / name for name in names}, noise_scale=[1, 5], **TASK)
    assert [(r["run"], r["return"]) for r in study.episodes if r["agent"] == "mine"] == [
        (r["agent"], r["return"]) for r in alone.episodes
    ]
    returns = [each.figures["return"].value for each in alone.summaries[:3]]
    assert study.summaries[0].figures["return"].value == pytest.approx(np.mean(returns))
    assert {each.condition for each in study.improvements} == {("", 1), ("", 5), None}
    assert "Too few episodes or training runs" in str(study)


def test_it_resumes_with_the_same_runs_only(home, study, tmp_path):
    out = shutil.copytree(home / "study", tmp_path / "out")
    lines = (out / "journal.jsonl").read_bytes().splitlines(keepends=True)
    (out / "journal.jsonl").write_bytes(b"".join(lines[:6]))
    runs, task = [home / f"mine.{seed}.npz" for seed in (0, 2, 10)], TASK | {"noise_scale": [1, 5]}
    again = trackenv.compare({"mine": runs, ODD: "pursuit"}, out, **task)
    assert [r["return"] for r in again.episodes] == [r["return"] for r in study.episodes]
    with pytest.raises(trackenv.TrackEnvError, match="other agents"):
        trackenv.compare({"mine": runs[:2], ODD: "pursuit"}, out, **task)


@pytest.mark.parametrize(
    ("agent", "cause"),
    [("none.*.npz", "no file matches"), ([], "is empty"), (["ppo", "ppo"], "listed twice")],
)
def test_runs_that_are_not_there_are_refused(agent, cause, tmp_path):
    with pytest.raises(trackenv.TrackEnvError, match=cause):
        trackenv.compare({"mine": agent}, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "training",
    [
        {"steps": 480, "planned_steps": 9000},
        {"steps": 480, "versions": {"trackenv": "0.2.0"}},
        {"steps": 480, "versions": {"trackenv": "0.2.0"}, "curve": [{"steps": 240, "success": 0}]},
    ],
)
def test_an_unfinished_run_is_no_seed(training, tmp_path):
    policy, files = load_policy(STORED / "policy-1.npz"), [tmp_path / f"a.{k}.npz" for k in (0, 1)]
    save_policy(policy, files[0])
    header = msgspec.structs.replace(policy.header, training=training)
    save_policy(dataclasses.replace(policy, header=header), files[1])
    for runs in (tmp_path / "a.*.npz", f"{tmp_path}/a.[1].npz(shield=False)", files):
        with pytest.raises(trackenv.TrackEnvError, match=r"a\.1\.npz .* not finished"):
            trackenv.compare({"mine": runs}, tmp_path / "out", **TASK)
    assert not (tmp_path / "out").exists()
    with pytest.warns(match="in quotes"), pytest.raises(trackenv.TrackEnvError, match="finished"):
        trackenv.compare(files, **TASK)
    with pytest.warns(trackenv.TrackEnvWarning, match="not finished"):
        assert trackenv.compare(files[1], **TASK).episodes


@pytest.mark.parametrize("left", ["a.1.opening.npz", "a.1.npz.pool"])
def test_nor_is_one_passed_over_that_stopped_before_its_last_stage(left, tmp_path):
    shutil.copy(STORED / "policy-1.npz", tmp_path / "a.0.npz")
    (tmp_path / left).touch()
    with pytest.raises(trackenv.TrackEnvError, match=r"a\.1\.npz .* not finished"):
        trackenv.compare(tmp_path / "a.*.npz", **TASK)


def test_a_pattern_that_the_shell_expanded_is_pointed_out(home):
    with pytest.warns(trackenv.TrackEnvWarning, match=r"'mine\.\*\.npz' in quotes"):
        trackenv.compare([home / "mine.0.npz", home / "mine.2.npz"], **TASK)


def test_every_picture_fits_a_column_and_its_labels_are_text(home, study):
    figures = home / "study" / "figures"
    stems = {path.stem for path in figures.iterdir()}
    assert stems >= {"success", "loss-rate", "learning", "improvement", "failure-1"}
    assert len(stems) == (home / "study" / "report.html").read_text("utf-8").count("<img alt")
    for stem in stems:
        pdf, svg = (figures / f"{stem}.pdf").read_bytes(), ET.parse(figures / f"{stem}.svg")
        assert b"/Type3" not in pdf and re.search(rb"MediaBox \[ 0 0 244\.8 ", pdf)
        texts = list(svg.iter("{http://www.w3.org/2000/svg}text"))
        assert min(float(re.search(r"([\d.]+)px", t.get("style"))[1]) for t in texts) >= 8
        assert stem != "learning" or ODD in [t.text.strip() for t in texts]


def test_a_tables_csv_has_its_numbers_unrounded(home, study):
    with (home / "study" / "tables" / "results.csv").open(encoding="utf-8") as file:
        first, second, *_ = csv.DictReader(file)
    found = [float(first[f"Return{end}"]) for end in ("", " low", " high")]
    assert found == list(study.summaries[0].figures["return"][:3]) and second["Agent"] == "'" + ODD


@pytest.mark.skipif(not PDFLATEX and not os.environ.get("CI"), reason="LaTeX is not installed")
def test_the_tables_and_figures_compile(home, study, tmp_path):
    out = shutil.copytree(home / "study", tmp_path / "out")
    signs = [[Cell("".join(map(chr, range(k, k + 32))))] for k in range(0, 1100, 32)]
    parts = [as_latex(Table("", ["[x]"], signs, 1, caveat="ideal perception"))]
    parts += [rf"\input{{tables/{path.name}}}" for path in out.glob("tables/*.tex")]
    assert len(parts) - 1 == len(list(out.glob("tables/*.csv"))) > 10
    parts += [rf"\includegraphics{{figures/{path.name}}}" for path in out.glob("figures/*.pdf")]
    opening = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (out / "paper.tex").write_text("\n\n".join([opening, *parts, r"\end{document}"]), "ascii")
    command = [PDFLATEX, "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "paper"]
    done = subprocess.run(command, cwd=out, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout[-2000:]


def test_the_users_own_figure_is_not_overwritten(tmp_path):
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures" / "success.pdf").write_text("mine")
    with pytest.warns(trackenv.TrackEnvWarning, match="left as it is"):
        trackenv.compare("pursuit", tmp_path, **TASK)
    assert (tmp_path / "figures" / "success.pdf").read_text() == "mine"


def test_nothing_in_the_folder_names_a_path_of_this_machine(home, tmp_path):
    (home / "robot.toml").write_text('version = 1\nsteps = 40\nmap = "a/map.json"\n')
    maps = f"map='{home}/a/map.json','{home}/b/map.json'"
    broken = f"{__name__}:Broken(weights='{home}/weights.pt')"
    flags = ["--scenario", home / "robot.toml", "--sweep", maps, "--episodes", 2, "--jobs", 1]
    arguments = ["compare", home / "mine.*.npz", broken, *flags, "--out", tmp_path]
    assert main([str(each) for each in arguments]) == 0
    run = json.loads((tmp_path / "run.json").read_text())
    assert run["agents"][0] == "mine.*.npz"
    assert run["settings"]["sweep"] == {"map": ["a/map.json", "b/map.json"]}
    assert list(tmp_path.glob("inputs/*.npz")) and list(tmp_path.glob("inputs/*.pt"))
    for file in tmp_path.rglob("*.*"):
        content = zipfile.ZipFile(file).read("header.npy") if file.suffix == ".npz" else None
        for private in (home.name, tmp_path.name, home.parent.name):
            assert private.encode() not in (content or file.read_bytes()), file


@pytest.mark.parametrize(
    ("text", "short"),
    [
        ("/home/someone/x.npz(shield=False)", "x.npz(shield=False)"),
        (r"cannot read C:\Users\someone\x.pt: gone", "cannot read x.pt: gone"),
        ("../../someone/map.json and ~/b/c.json", "map.json and c.json"),
        ("runs/x.npz at 3 m/s, a/b/c, http://host/a/b", None),
    ],
)
def test_only_paths_from_outside_are_cut(text, short):
    assert ShortPaths([])(text) == (short or text)
