"""Where compiled code is kept between runs. A file that is of no use costs only a recompile."""

import functools
import hashlib
import importlib
import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from trackenv.compiled.keys import key_of
from trackenv.files import atomic_path

_CHECKSUM = 32  # bytes


def read_cached(name: str) -> bytes | None:
    """The content of the first sound file of that name, even in a folder that is read-only."""
    for root in _readable_roots():
        if _is_safe(root / name):
            with suppress(OSError):
                content = (root / name).read_bytes()
                if content[:_CHECKSUM] == _checksum(name, content[_CHECKSUM:]):
                    return content[_CHECKSUM:]
    return None


def write_cached(name: str, data: bytes) -> None:
    if root := cache_root():
        with suppress(OSError), atomic_path(root / name) as scratch:
            scratch.chmod(0o644)
            scratch.write_bytes(_checksum(name, data) + data)


@functools.cache
def cache_root() -> Path | None:
    """The first folder that can be written to, if there is one."""
    for root in _roots():
        with suppress(OSError):
            root.mkdir(0o755, parents=True, exist_ok=True)
            if _is_safe(root):
                tempfile.TemporaryFile(dir=root).close()
                return root
    return None


def is_compiled(module: str) -> bool:
    """Whether the cache holds any of the module's entries."""
    patterns = [f"*-{key_of(function)}-*.nbc" for function in _entries(module)]
    return any(any(root.glob(each)) for root in _readable_roots() for each in patterns)


def _entries(module: str) -> tuple[Any, ...]:
    found = (getattr(v, "__wrapped__", v) for v in vars(importlib.import_module(module)).values())
    return tuple(f for f in found if getattr(f, "_compiled_as", "") == "entry")


def _checksum(name: str, data: bytes) -> bytes:
    return hashlib.sha256(name.encode() + data).digest()


def _readable_roots() -> Iterator[Path]:
    """The folder that is written to, and the read-only ones that come before it."""
    writable = cache_root()
    for root in filter(_is_safe, _roots()):
        yield root
        if root == writable:
            return


def _roots() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.environ.get(variable):
            yield Path(os.environ[variable], "trackenv")
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (pathlib's raises without a home)
    if home.is_absolute() and os.path.isdir(home):  # noqa: PTH112 (pathlib's raises if denied)
        yield home / ".cache" / "trackenv"
    if sys.platform != "win32":
        with suppress(OSError):
            yield Path(tempfile.gettempdir(), f"trackenv-{os.getuid()}")


def _is_safe(path: Path) -> bool:
    """Whether only this user and root can write to it. The cache is code, so nobody else may."""
    if sys.platform == "win32":
        return True
    import grp
    import pwd

    with suppress(OSError, KeyError):
        status = path.stat()
        if {status.st_uid, path.lstat().st_uid} - {0, os.getuid()} or status.st_mode & stat.S_IWOTH:
            return False
        if not status.st_mode & stat.S_IWGRP:
            return True
        # Many systems give each user a group of their own, which may write to their folders.
        group = grp.getgrgid(status.st_gid)
        return group.gr_name == pwd.getpwuid(os.getuid()).pw_name and not group.gr_mem
    return False
