"""Reading and writing files, with errors that name the file and the cause."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from trackenv.errors import FileError, FormatError, ParameterError, TrackEnvError

PathLike = str | os.PathLike[str]

# All that our formats give a meaning to is the same in every Windows code page, so one will do.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ParameterError(f"expected a name or a path, not {type(path).__name__}")
    return Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib's raises without a home)


@contextmanager
def reading(path: PathLike) -> Iterator[None]:
    """Turns the system's errors into one that names the file."""
    try:
        yield
    except (OSError, ValueError) as error:
        raise FileError(f"cannot read {path}: {reason(error)}") from None


@contextmanager
def parsing(name: PathLike) -> Iterator[None]:
    """Turns a bad value that a reader meets into an error of the file."""
    try:
        yield
    except ParameterError as error:
        raise FormatError(f"{name}: {error}") from None


@contextmanager
def open_file(path: Path, limit: int = 2**62) -> Iterator[IO[bytes]]:
    """A file for reading, if it has at most `limit` bytes."""
    with reading(path):
        file = path.open("rb")
    with file:
        _check_size(path, os.fstat(file.fileno()).st_size, limit)
        yield file


def read_bytes(path: Path, limit: int = 128_000_000) -> bytes:
    with open_file(path, limit) as file, reading(path):
        data = file.read(limit + 1)  # A pipe or a device does not know its size.
    _check_size(path, len(data), limit)
    return data


def _check_size(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise FormatError(f"{path} is too large: the limit is {limit:,} bytes")


def read_text(path: Path, limit: int = 128_000_000) -> str:
    """The file's text with "\\n" line ends, from UTF-8, UTF-16, UTF-32 or a Windows code page."""
    import chardet

    data = read_bytes(path, limit)
    found = chardet.detect(data, max_bytes=limit, include_encodings=_ENCODINGS)
    text = data.decode(found["encoding"] or "utf-8", errors="replace")
    del data
    if "\0" in text:
        raise FormatError(f"{path} is not a text file")
    if not text or text.isspace():
        raise FormatError(f"{path} is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").removesuffix("\x1a")


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Turns the system's errors, such as a full disk, into one that names the file."""
    try:
        yield
    except TrackEnvError:
        raise
    except OSError as error:
        raise FileError(f"cannot write {path}: {reason(error)}") from None


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """A scratch file that replaces `path` if the block succeeds, and vanishes otherwise."""
    final = as_path(path)
    if final.is_dir():
        raise FileError(f"cannot write {final}: it is a folder")
    with writing(final):
        final.parent.mkdir(parents=True, exist_ok=True)
        # A folder, since a temporary file would keep permissions that shut out everyone else.
        with tempfile.TemporaryDirectory(
            suffix=".partial", prefix=".", dir=final.absolute().parent, ignore_cleanup_errors=True
        ) as folder:
            (scratch := Path(folder, final.name)).touch()
            yield scratch
            with scratch.open("r+b") as file:
                os.fsync(file.fileno())  # Some file systems report a full disk only now.
            scratch.replace(final)


@contextmanager
def sole_writer(path: Path, refusal: str, without_locks: bool = True) -> Iterator[None]:
    """Keeps other processes from writing `path`, until the block ends or this process dies.

    Args:
        refusal: The error's message, if another is writing it.
        without_locks: Whether to go on, on a network file system that has none.
    """
    from filelock import lock_descriptor

    lock = Path(f"{path}.lock")
    with writing(path):
        lock.parent.mkdir(parents=True, exist_ok=True)
        file = lock.open("ab")
    with file:
        try:
            is_ours = lock_descriptor(file.fileno(), blocking=False)
            # Its last holder may have removed it since it was opened here.
            is_ours = is_ours and os.path.samestat(os.fstat(file.fileno()), lock.stat())
        except OSError as error:
            is_ours = without_locks and not isinstance(error, FileNotFoundError)
        if not is_ours:
            raise FileError(refusal)
        try:
            yield
        finally:
            with suppress(OSError):
                lock.unlink()


def write_bytes(path: PathLike, content: bytes) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)


def write_text(path: PathLike, text: str) -> None:
    write_bytes(path, text.encode("utf-8", errors="backslashreplace"))


def reason(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower().partition("\n")[0]
