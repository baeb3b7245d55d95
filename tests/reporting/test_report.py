import csv
import html
import os
import re
import shutil
import subprocess

import pytest

import trackenv
from trackenv.control.registry import marked
from trackenv.formats.builtin import data_folder
from trackenv.reporting.compare import Comparison
from trackenv.reporting.comparison_plots import BOXES_SIZE, plot_boxes
from trackenv.reporting.figures import styled_figure
from trackenv.reporting.verdict import verdict

NAMES = ["<img src=x onerror=alert(1)>", "=SUM(A1) 100% a_b & $c$ \\input{x}", "[red]two\nlines"]
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")

# Added to a copy of the page, to say what the browser made of it.
PROBE = """<script>onload = () => document.title = [
  "pictures", [...document.images].filter(i => i.naturalWidth > 100).length, document.images.length,
  "cells", [...document.querySelectorAll("td")].some(td => td.innerText.startsWith("<img src=x")),
  "fits", [document.documentElement, ...document.querySelectorAll(".scroll")].every(
    box => box.scrollWidth <= box.clientWidth)].join(" ")</script>"""


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    agents = dict(zip(NAMES, ["pursuit", "random", "bpod-particle"], strict=True))
    scenario = trackenv.Scenario(steps=60)
    trackenv.compare(agents, folder, scenario=scenario, episodes=3, noise_scale=[1, 5], jobs=1)
    return folder


def test_names_stay_text_in_the_csv_the_latex_and_the_terminal(out):
    with (out / "episodes.csv").open(encoding="utf-8") as file:
        names = [row["agent"] for row in csv.DictReader(file)][:3]
    assert names == [NAMES[0], "'" + NAMES[1], "[red]two\\nlines"]
    page = html.unescape((out / "report.html").read_text(encoding="utf-8"))
    assert r"=SUM(A1) 100\% a\_b \& \$c\$ \textbackslash{}input\{x\}" in page
    assert "[red]two\\nlines" in str(trackenv.load_comparison(out))


@pytest.mark.parametrize("ratio", [25, 1e4])
def test_a_log_axis_is_labelled_in_plain_numbers(out, ratio):
    found = trackenv.load_comparison(out)
    rows = [row | {"plan_time": 2e-4 * ratio ** (row["seed"] % 2)} for row in found.episodes]
    with styled_figure(*BOXES_SIZE) as figure:
        plot_boxes(figure, Comparison(found.run, rows), "")
        figure.draw_without_rendering()
        axes = figure.axes[-1]
        labels = [label.get_text() for label in axes.get_yticklabels(which="both")]
    low, high = axes.get_ylim()
    assert axes.get_yscale() == "log"
    assert sum(low <= float(label) <= high for label in labels if label) >= 2


@pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="Chromium is not installed")
@pytest.mark.parametrize("width", [800, 1000, 1300])
def test_the_page_stands_alone_in_a_browser(out, width, tmp_path):
    page = (out / "report.html").read_text(encoding="utf-8")
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    copy = tmp_path / "alone.html"
    allowed = page.replace("default-src 'none';", "default-src 'none'; script-src 'unsafe-inline';")
    copy.write_text(allowed + PROBE, encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update"
    flags += f" --window-size={width},600"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", copy.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    assert re.search(r"<title>pictures ([3-9]) \1 cells true fits true</title>", dom)


@pytest.mark.parametrize("suite", ["standard", "people"])
def test_a_run_of_a_shipped_suite_holds_no_path_of_the_package(tmp_path, suite):
    found = trackenv.compare("random", tmp_path, suite=suite, episodes=1, steps=40, jobs=1)
    for file in tmp_path.rglob("*.*"):
        assert bytes(data_folder().parent) not in file.read_bytes(), file
    files = [name for row in found.episodes for name in (row["map"], row["track"]) if "/" in name]
    assert all((data_folder() / name).is_file() for name in files) and (files or suite == "people")


def test_the_contents_lead_to_each_section(out):
    page = (out / "report.html").read_text(encoding="utf-8")
    links = re.findall(r'<a href="#(\w+)">(.*?)</a>', page)
    assert links == re.findall(r'<h2 id="(\w+)">(.*?)</h2>', page) and len(links) == 5
    assert page.index('class="verdict"') < page.index("<nav>") < page.index("<table>")


def test_what_is_empty_is_left_out(tmp_path):
    trackenv.compare("pursuit", tmp_path, episodes=2, steps=3, jobs=1)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "pursuit won 100% of episodes." in page and page.count("<table>") == 1
    assert re.findall(r'<h2 id="(\w+)">', page) == ["results", "plots", "method"]


@pytest.mark.parametrize(
    ("wins", "said"),
    [
        ((4, 18), r"b won the most: 90% .* 20% for a\. The lead of 70 points .* more than chance"),
        ((11, 10), r"a won the most: 55% .* 50% for b\. The lead of 5 points .* could be chance"),
        ((7, 7), r"a and b tie: each won 35% of episodes\.$"),
    ],
)
def test_the_verdict_names_the_winner_and_the_lead(out, wins, said):
    found = trackenv.load_comparison(out)
    rows = [
        found.episodes[0] | {"agent": agent, "episode": k, "success": k < won}
        for k in range(20)
        for agent, won in zip("ab", wins, strict=True)
    ]
    headline, lines = verdict(Comparison(found.run | {"agents": ["a", "b"]}, rows))
    assert re.match(said, headline) and not lines


def test_the_oracle_is_a_ceiling_and_no_winner(out):
    found, wins = trackenv.load_comparison(out), {marked("o", "oracle"): True, "a": False}
    rows = [found.episodes[0] | {"agent": agent, "success": won} for agent, won in wins.items()]
    headline, _ = verdict(Comparison(found.run | {"agents": list(wins)}, rows))
    assert re.fullmatch(r"a won 0% of episodes\. The ceiling, o .*, won 100%\.", headline)
