"""Keeping a second process away from a file that this one writes."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from trackenv.errors import FileError
from trackenv.files import writing

# Windows forbids others to read locked bytes, so the lock is on one far beyond the file's end.
_FAR = 2**31 - 2


@contextmanager
def sole_writer(path: Path, refusal: str) -> Iterator[None]:
    """For a file that is replaced as it is written, and so cannot hold the lock itself."""
    lock = Path(f"{path}.lock")
    with writing(path):
        lock.parent.mkdir(parents=True, exist_ok=True)
        file = lock.open("ab")
    with file:
        # The last holder may have removed the file since it was opened here.
        if not (try_lock(file) and _is_at(file, lock)):
            raise FileError(refusal)
        try:
            yield
        finally:
            if sys.platform == "win32":
                file.close()  # Windows removes no file that anyone has open.
            with suppress(OSError):
                lock.unlink()


def _is_at(file: IO[bytes], path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except OSError:
        return False


def try_lock(file: IO[bytes]) -> bool:
    """False if another holds the file. The lock ends when it is closed, or the process dies."""
    try:
        if sys.platform == "win32":
            import msvcrt

            place = os.lseek(file.fileno(), 0, os.SEEK_CUR)
            os.lseek(file.fileno(), _FAR, os.SEEK_SET)
            try:
                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            finally:
                os.lseek(file.fileno(), place, os.SEEK_SET)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Any other error is from a network file system that has no locks.
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True
