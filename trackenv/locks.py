"""Keeping a second process away from a file that this one writes."""

import errno
import os
import sys
from typing import IO

# Windows forbids others to read locked bytes, so the lock is on one far beyond the file's end.
_FAR = 2**31 - 2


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
