"""Where compiled code is kept between runs. A file that is of no use costs only a recompile."""

import functools
import hashlib
import importlib.util
import os
import pickle
import re
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from numba.core.registry import cpu_target

from trackenv._version import VERSION
from trackenv.files import atomic_path

_COMPILED = re.compile(rb"trackenv\.compiled|NamedTuple|numba")  # Kernels use nothing else.
_IMPORT = re.compile(r"^from ((?:trackenv|\.)[\w.]*) import", re.MULTILINE)
_CHECKSUM = 32  # bytes


class EntryCache(caching.NullCache):  # type: ignore[misc]
    """One file for each entry and signature, so that processes can fill the cache together."""

    def __init__(self, function: Callable[..., Any]) -> None:
        # Taken at import, so that a later edit cannot be mistaken for the code that is running.
        self._fingerprint, self._name = fingerprint(function.__module__), function.__name__

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with suppress(OSError):
            content = self._path(signature).read_bytes()
            checksum, data = content[:_CHECKSUM], content[_CHECKSUM:]
            if checksum == hashlib.sha256(data).digest():
                return compiler.CompileResult._rebuild(context, *pickle.loads(data))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:
            data = serialize.dumps(result._reduce())
            with suppress(OSError), atomic_path(self._path(signature)) as scratch:
                scratch.write_bytes(hashlib.sha256(data).digest() + data)

    def _path(self, signature: Any) -> Path:
        if (root := cache_root()) is None:
            raise FileNotFoundError("no folder can hold the cache")
        types = hashlib.sha256(str(signature).encode()).hexdigest()[:16]
        return root / self._fingerprint / f"{self._name}-{types}.nbc"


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
    digest.update(str(cpu_target.target_context.codegen().magic_tuple()).encode())
    digest.update(f"{module} {numba.config.OPT} {numba.config.BOUNDSCHECK}".encode())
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
    return root is not None and any((root / fingerprint(module)).rglob("*.nbc"))


@functools.cache
def _source(name: str) -> tuple[bytes, list[str]]:
    """A module's source and its imports. A package counts whole, as it may load its own parts."""
    module = sys.modules.get(name)
    spec = module.__spec__ if module else importlib.util.find_spec(name)
    path = Path(getattr(module, "__file__", None) or (spec and spec.origin) or "")
    source = path.read_bytes()
    if path.stem == "__init__" and _COMPILED.search(source):
        source = b"".join(part.read_bytes() for part in sorted(path.parent.glob("*.py")))
    imports = _IMPORT.findall(source.decode())
    package = spec.parent if spec else None
    return source, [importlib.util.resolve_name(other, package) for other in imports]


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
