"""Where compiled code is kept between runs."""

import functools
import hashlib
import importlib.util
import os
import re
import stat
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import llvmlite.binding
import numba

from trackenv._version import VERSION

_COMPILED = re.compile(rb"trackenv\.compiled|NamedTuple|numba")  # Kernels use nothing else.
_IMPORT = re.compile(r"^from ((?:trackenv|\.)[\w.]*) import", re.MULTILINE)


@functools.cache
def cache_root() -> Path | None:
    """The first folder that can be written to, if there is one."""
    for root in _roots():
        try:
            root.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root).close()
        except OSError:
            continue
        return root
    return None


@functools.cache
def fingerprint(module: str) -> str:
    """A name for the processor, and for the compiled source that `module` reaches by importing.

    numba checks only a function's own file, and would miss a change to one that it calls.
    """
    digest = hashlib.sha256(f"{VERSION} {sys.version} {numba.__version__}".encode())
    digest.update(llvmlite.binding.get_host_cpu_name().encode())
    modules = [module]
    for name in modules:
        source, imports = _source(name)
        if _COMPILED.search(source):
            digest.update(source)
            modules += [other for other in imports if other not in modules]
    return digest.hexdigest()[:16]


def is_compiled(module: str) -> bool:
    """Whether the cache holds any of the module's entries."""
    root = cache_root()
    return root is not None and any((root / fingerprint(module)).rglob("*.nbi"))


@functools.cache
def _source(name: str) -> tuple[bytes, list[str]]:
    module = sys.modules[name]
    source = Path(module.__file__ or "").read_bytes()
    imports = _IMPORT.findall(source.decode())
    return source, [importlib.util.resolve_name(other, module.__package__) for other in imports]


def _roots() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.environ.get(variable):
            yield Path(os.environ[variable], "trackenv")
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (pathlib's raises without a home)
    if home.is_absolute() and os.path.isdir(home):  # noqa: PTH112 (pathlib's raises if denied)
        yield home / ".cache" / "trackenv"
    if hasattr(os, "getuid"):
        yield from _private_temporary_folder()


def _private_temporary_folder() -> Iterator[Path]:
    # The cache is code, so a folder that another user could write to is never used.
    try:
        folder = Path(tempfile.gettempdir(), f"trackenv-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return
    if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o022:
        yield folder
