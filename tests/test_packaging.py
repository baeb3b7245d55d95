import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_a_wheel_would_hold_every_package():
    """The tests run on an editable install, which finds a package that is not listed."""
    tool = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]
    roots = tool["setuptools"]["package-dir"]
    found = {
        ".".join([name, *file.parent.relative_to(ROOT / folder).parts])
        for name, folder in roots.items()
        for file in (ROOT / folder).rglob("*.py")
    }
    assert set(tool["setuptools"]["packages"]) == found | set(roots)
