import csv
import html
import os
import re
import shutil
import subprocess

import pytest

import trackenv

NAMES = ["<img src=x onerror=alert(1)>", "=SUM(A1) 100% a_b & $c$ \\input{x}", "[red]two\nlines"]
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")

# Added to a copy of the page, to say what the browser made of it.
PROBE = """<script>onload = () => document.title = [
  "pictures", [...document.images].filter(i => i.naturalWidth > 100).length, document.images.length,
  "cells", [...document.querySelectorAll("td")].some(td => td.innerText.startsWith("<img src=x")),
  "fits", document.documentElement.scrollWidth <= innerWidth].join(" ")</script>"""


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    agents = dict(zip(NAMES, ["pursuit", "random", "pursuit"], strict=True))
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


@pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="Chromium is not installed")
def test_the_page_stands_alone_in_a_browser(out, tmp_path):
    page = (out / "report.html").read_text(encoding="utf-8")
    assert not re.search(r'(src|href)="(?!data:)', page)
    copy = tmp_path / "alone.html"
    allowed = page.replace("default-src 'none';", "default-src 'none'; script-src 'unsafe-inline';")
    copy.write_text(allowed + PROBE, encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update --window-size=800,600"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", copy.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    assert re.search(r"<title>pictures ([3-9]) \1 cells true fits true</title>", dom)
