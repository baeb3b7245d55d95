"""The docs' links lead somewhere, and what they say of the tree is true."""

import re
import tomllib
from pathlib import Path

import pytest
import yaml

import trackenv

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
ARCHITECTURE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
SOURCES = [
    path for top in ("trackenv", "agents", "scripts") for path in ROOT.glob(f"{top}/**/*.py")
]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.S | re.M)


def leads_somewhere(link, origin):
    name, _, anchor = link.partition("#")
    target = origin.parent / name if name else origin
    if not (anchor and target.exists()):
        return target.exists()
    headings = re.findall(r"^#+ (.*)", prose(target), re.M)
    return anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    links = re.findall(r"\]\((?!https?:)(.*?)\)", prose(page))
    assert [link for link in links if not leads_somewhere(link, page)] == []


def test_the_pages_that_the_code_names_exist():
    code = "".join(path.read_text(encoding="utf-8") for path in SOURCES)
    links = re.findall(r"docs/[\w-]+\.md(?:#[\w-]+)?", code)
    assert links and [link for link in links if not leads_somewhere(link, PAGES[0])] == []


def test_the_readme_lists_every_page():
    assert [page for page in PAGES[2:] if f"](docs/{page.name}) |" not in prose(PAGES[0])] == []


def test_the_citation_and_the_changelog_have_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == trackenv.__version__
    assert f"\n## {trackenv.__version__}\n" in prose(PAGES[1])


def test_the_architecture_names_every_package_in_the_order_of_the_layers():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    layers = settings["tool"]["importlinter"]["contracts"][0]["layers"]  # which lists them all
    packages = [name for name in reversed(layers) if (ROOT / "trackenv" / name).is_dir()]
    assert re.findall(r"^\| `(\w+)/` \|", ARCHITECTURE, re.M)[: len(packages)] == packages
    for path in ROOT.glob("agents/*/__init__.py"):
        assert f"| `agents/{path.parent.name}/` |" in ARCHITECTURE
    for path in ROOT.glob("trackenv/[a-z]*.py"):
        assert f"`{path.name}`" in ARCHITECTURE


@pytest.mark.parametrize("page", PAGES[2:], ids=lambda page: page.name)
def test_the_source_files_that_a_page_names_exist(page):
    pattern = r"`((?:trackenv|agents|scripts|tests|\.ci)/[\w./-]*)[` ]"
    names = re.findall(pattern, prose(page))
    if page.name == "architecture.md":  # It names a package's files from `trackenv/` on.
        names += re.findall(r"`(\w+/[\w./]*)`", ARCHITECTURE)
    folders = ROOT, ROOT / "trackenv"
    assert [name for name in names if not any((f / name).exists() for f in folders)] == []
