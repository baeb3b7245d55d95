"""An edit reaches every entry that it bears on, and no other."""

import ast
import json
import shutil
from pathlib import Path

import pytest

import trackenv
from support import python

ROOT = Path(__file__).parents[2]
HEAD = """
import enum, importlib, numba, numpy as np
from typing import NamedTuple
from trackenv.compiled import Record, entry, inlined, kernel, scratch, view
"""
KERNEL = HEAD + "@kernel\ndef value(): return EDIT"
RETURNS = "\n@entry\ndef run(): return "
# For each way to reach code: a module `part` that is edited, and one whose `run()` gives EDIT.
WAYS = {
    "a_name": (KERNEL, "from HERE.part import value" + RETURNS + "value()"),
    "a_module": (KERNEL, "from HERE import part" + RETURNS + "part.value()"),
    "a_dotted_name": (KERNEL, "import HERE.part" + RETURNS + "HERE.part.value()"),
    "an_alias": (KERNEL, "import HERE.part as other" + RETURNS + "other.value()"),
    "a_relative_import": (KERNEL, "from . import part" + RETURNS + "part.value()"),
    "a_star": (KERNEL, "from .part import *" + RETURNS + "value()"),
    "a_loaded_kind": (KERNEL, "p = importlib.import_module('HERE.part')" + RETURNS + "p.value()"),
    "an_import_in_a_function": (
        KERNEL,
        "def make():\n from . import part\n return entry(lambda: part.value())\nrun = make()",
    ),
    "a_closure": (
        KERNEL,
        "from . import part\ndef around(f): return kernel(lambda: f())\nk = around(part.value)"
        + (RETURNS + "k()"),
    ),
    "an_inlined_kernel": (
        KERNEL.replace("@kernel", "@inlined"),
        "from . import part" + RETURNS + "part.value()",
    ),
    "an_entry": (
        KERNEL.replace("@kernel", "@entry"),
        "from . import part" + RETURNS + "part.value()",
    ),
    "a_constant": ("N = EDIT", "from .part import N" + RETURNS + "N"),
    "a_derived_constant": ("def n(): return EDIT", "from .part import n\nN = n()" + RETURNS + "N"),
    "a_default": ("N = EDIT", "from .part import N\nk = inlined(lambda n=N: n)" + RETURNS + "k()"),
    "a_long_table": (
        "N = EDIT",
        "from .part import N\nT = np.zeros(5000)\nT[2500] = N" + RETURNS + "T[2500]",
    ),
    "an_enum": (
        "import enum\nclass Kind(enum.IntEnum): A = EDIT",
        "from .part import Kind" + RETURNS + "Kind.A.value",
    ),
    "a_layout": (
        HEAD + "class Slot(Record): __annotations__ = dict.fromkeys(['ab', 'ba'][EDIT - 1], int)",
        "from .part import Slot\nf = entry(lambda m: view(Slot, m).a)\n"
        "def run(): return f(np.array([1, 2]))",
    ),
    "the_fields_of_an_argument": (
        "import collections\nPair = collections.namedtuple('Pair', ['a b', 'b a'][EDIT - 1])",
        "from .part import Pair\nf = entry(lambda pair: pair.a)\ndef run(): return f(Pair(1, 2))",
    ),
}
# These have no key.
UNCACHED = {
    "plain_numba": (
        KERNEL.replace("@kernel", "@numba.njit"),
        "from . import part" + RETURNS + "part.value()",
    ),
    "a_module_in_a_variable": (
        "N = EDIT",
        "from . import part\n@entry\ndef run():\n other = part\n return other.N",
    ),
}
RUN = """
import importlib, json, sys
from numba.core import event
found = {}
for way in %r:
    with event.install_recorder("numba:compile") as compiled:
        found[way] = [int(importlib.import_module(f"mine.{way}.main").run()), bool(compiled.buffer)]
print(json.dumps(found))
"""


def in_site(site, code):
    cache = {"NUMBA_CACHE_DIR": str(site / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    return json.loads(python(code, cwd=site, **cache).stdout)


def test_an_edit_is_noticed_however_it_is_reached(tmp_path):
    ways = WAYS | UNCACHED

    def run(value, comment=""):
        for way, (part, main) in ways.items():
            (package := tmp_path / "mine" / way).mkdir(parents=True, exist_ok=True)
            part = part.replace("EDIT", str(value))
            (package / "part.py").write_text(comment + part)
            (package / "main.py").write_text(HEAD + main.replace("HERE", f"mine.{way}"))
        return in_site(tmp_path, RUN % list(ways))

    assert run(1) == {way: [1, True] for way in ways}
    assert run(1, "# A comment.\nUNUSED = 3\n") == {way: [1, way in UNCACHED] for way in ways}
    assert run(2) == {way: [2, True] for way in ways}


def test_closures_that_were_cached_by_different_processes_stay_apart(tmp_path):
    (tmp_path / "mine.py").write_text(HEAD + "def make(n): return entry(lambda: n)")
    code = "import mine; made = [mine.make(n) for n in %s]; print([f() for f in made])"
    assert [in_site(tmp_path, code % n) for n in ([1], [2], [1, 2])] == [[1], [2], [1, 2]]


def test_a_global_that_changes_in_a_process_does_not_spoil_the_cache(tmp_path):
    source = "N = 1\nk = kernel(lambda: N)\nfirst, second = entry(lambda: k()), entry(lambda: -k())"
    (tmp_path / "mine.py").write_text(HEAD + source)
    in_site(tmp_path, "import mine; mine.first(); mine.N = 2; print(mine.second())")
    assert in_site(tmp_path, "import mine; mine.N = 2; print(mine.second())") == -2


KEYS = """
import json, trackenv
from trackenv.compiled import cache, keys
found = {module: keys.key_of(cache._entries(module)) for module in %r}
print(json.dumps([trackenv.__file__, found]))
"""


@pytest.fixture
def copy(tmp_path):
    package, ignore = tmp_path / "trackenv", shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(trackenv.__file__).parent, package, ignore=ignore)
    for folder in ("agents", "maps"):
        shutil.copytree(ROOT / folder, package / folder, ignore=ignore, dirs_exist_ok=True)
    return package


def keys(package):
    paths = [path for path in package.rglob("*.py") if "\n@entry" in path.read_text("utf-8")]
    modules = [".".join(path.relative_to(package.parent).with_suffix("").parts) for path in paths]
    file, found = in_site(package.parent, KEYS % modules)
    assert Path(file).is_relative_to(package)
    return found


def edit_functions(paths):
    for path in paths:
        tree = ast.parse(path.read_bytes())
        for node in tree.body:
            if isinstance(node, ast.FunctionDef):
                node.body.insert(-1, ast.parse("edited = 1").body[0])
        path.write_text(ast.unparse(tree), "utf-8")


def test_an_edit_to_perception_reaches_the_live_tracker_and_one_to_the_cli_nothing(copy):
    before = keys(copy)
    assert None not in before.values()
    edit_functions([*copy.glob("cli/*.py"), *copy.glob("formats/tracks/*.py")])
    assert keys(copy) == before
    edit_functions(copy.glob("perception/**/*.py"))
    changed = {module for module, key in keys(copy).items() if key != before[module]}
    assert "trackenv.live.perceiver" in changed
    assert "trackenv.geometry.map" in before.keys() - changed
