"""numba's cache, tried on a small package beside a copy of `trackenv.compiled`."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import trackenv.compiled
from support import python

CALL = "from trackenv.outer import twice; print(twice(1.0))"
INNER = "from trackenv.compiled import kernel\n@kernel\ndef once(x):\n    return x + {}\n"
OUTER = """
from trackenv.compiled import entry
from trackenv.inner import once
@entry
def twice(x):
    return once(once(x))
"""


@pytest.fixture
def site(tmp_path):
    package = tmp_path / "site" / "trackenv"
    shutil.copytree(Path(trackenv.compiled.__file__).parent, package / "compiled")
    for name in ("_version.py", "errors.py", "files.py"):
        shutil.copy(Path(trackenv.__file__).with_name(name), package)
    for name, text in (("__init__", ""), ("inner", INNER.format(1)), ("outer", OUTER)):
        (package / f"{name}.py").write_text(text)
    return package.parent


def call(site, **environment):
    cache = {"NUMBA_CACHE_DIR": str(site.parent / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    done = python(CALL, cwd=site, **cache | environment)
    return float(done.stdout), "compiling" in done.stderr


def test_the_cache_notices_a_change_in_another_file(site):
    assert [call(site), call(site)] == [(3, True), (3, False)]
    (site / "trackenv" / "inner.py").write_text(INNER.format(5))
    assert call(site) == (11, True)


def test_several_processes_fill_a_cold_cache_at_once(site):
    with ThreadPoolExecutor(4) as pool:
        assert {value for value, _ in pool.map(call, [site] * 4)} == {3}
    assert call(site) == (3, False)


def test_with_no_home_nothing_is_written_to_the_install(site):
    (temporary := site.parent / "tmp").mkdir()
    homeless = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), f"{os.devnull}/none")
    before = set(site.rglob("*"))
    results = [call(site, TMPDIR=str(temporary), **homeless) for _ in range(2)]
    assert results == [(3, True), (3, False)]
    assert set(site.rglob("*")) == before

    # A folder that others can write to might hold their code, so it is passed over.
    next(temporary.iterdir()).chmod(0o777)
    assert call(site, TMPDIR=str(temporary), **homeless) == (3, True)


def test_a_forked_process_continues_an_episode():
    code = """
import gymnasium, multiprocessing, trackenv
env = gymnasium.make("TargetTracking-v0")
agent, (obs, _) = trackenv.make_agent("bpod", env), env.reset(seed=0)
agent.act(obs)
def step():
    return env.step(agent.act(obs))[0]["robot"].tolist()
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply_async(step).get(120) == step())
"""
    assert python(code).stdout == "True\n"


@pytest.mark.parametrize("kept", [0, 0.01, 0.5])
def test_a_file_that_was_cut_off_costs_one_recompile(site, kept):
    call(site)
    (file,) = (site.parent / "cache").rglob("*.nbc")
    file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    assert [call(site), call(site)] == [(3, True), (3, False)]


def test_a_file_that_cannot_be_written_costs_a_recompile_each_time(site):
    call(site)
    (file,) = (site.parent / "cache").rglob("*.nbc")
    file.unlink()
    (file / "in the way").mkdir(parents=True)  # Permissions would not stop root.
    assert [call(site), call(site)] == [(3, True), (3, True)]
