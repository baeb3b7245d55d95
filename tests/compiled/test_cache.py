"""The cache's folders and files, tried on a small package beside a copy of `trackenv.compiled`."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import trackenv.compiled
from support import python
from trackenv.compiled import cache

CALL = "from trackenv.outer import twice; print(twice(1.0))"
INNER = "from trackenv.compiled import kernel\n@kernel\ndef once(x):\n    return x + {}\n"
OUTER = """
from trackenv.compiled import entry
from trackenv.inner import once
@entry
def twice(x):
    return once(once(x))
"""
# Permissions would not stop root.
READ_ONLY = """
import os, sys
def refuse(event, given):
    if event == "open" and given[2] & (os.O_WRONLY | os.O_RDWR):
        if str(given[0]).startswith(os.environ["NUMBA_CACHE_DIR"]):
            raise PermissionError
sys.addaudithook(refuse)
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


def call(site, before="", **environment):
    cache = {"NUMBA_CACHE_DIR": str(site.parent / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    done = python(before + CALL, cwd=site, **cache | environment)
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


def test_a_read_only_cache_is_read_and_what_it_lacks_is_kept_elsewhere(site):
    call(site)
    before = set((site.parent / "cache").rglob("*"))
    other = {"XDG_CACHE_HOME": str(site.parent / "other")}
    assert call(site, READ_ONLY, **other) == (3, False)
    (site / "trackenv" / "inner.py").write_text(INNER.format(5))
    assert [call(site, READ_ONLY, **other) for _ in range(2)] == [(11, True), (11, False)]
    assert set((site.parent / "cache").rglob("*")) == before


@pytest.mark.parametrize("part", ["trackenv", "trackenv/*.nbc"])
@pytest.mark.parametrize("opened_by", ["mode", "group", "owner"])
def test_nothing_that_another_user_could_write_to_is_read(tmp_path, monkeypatch, part, opened_by):
    if opened_by != "mode" and os.getuid():
        pytest.skip("only root can give a file away")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "other"))
    monkeypatch.setattr(cache, "cache_root", cache.cache_root.__wrapped__)
    cache.write_cached("entry.nbc", b"code")
    assert cache.read_cached("entry.nbc") == b"code"
    (path,) = tmp_path.glob(part)
    path.chmod({"mode": 0o757, "group": 0o775, "owner": 0o755}[opened_by])
    os.chown(path, *{"mode": (-1, -1), "group": (-1, 1), "owner": (1, -1)}[opened_by])
    assert cache.read_cached("entry.nbc") is None
    assert cache.cache_root().is_relative_to(tmp_path / "other") == path.is_dir()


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
