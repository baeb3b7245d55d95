"""A comparison's folder: `run.json` says what was asked, and a journal what has been done.

The journal gains a line for each finished episode. Every other file is derived from these two.
"""

import json
import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from trackenv.errors import FileError, FormatError, warn
from trackenv.evaluation.trial import Result
from trackenv.files import read_text, reason, write_text

VERSION = 1
MANIFEST, JOURNAL, TABLE, REPORT = "run.json", "journal.jsonl", "episodes.csv", "report.html"
INPUTS = "inputs"

Manifest = dict[str, Any]

_RESULT_KEYS = {"agent", "episode", "success", "failure", "steps", "message"}


class Journal:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def add(self, result: Result) -> None:
        plain = {key: None if _is_nan(value) else value for key, value in result.items()}
        try:
            self._file.write(json.dumps(plain).encode() + b"\n")
            self._file.flush()
        except OSError as error:
            raise FileError(f"cannot write {self._file.name}: {reason(error)}") from None


@contextmanager
def open_run(folder: Path, manifest: Manifest) -> Iterator[Journal]:
    """Begin a run in `folder`, or resume the same one. Any other content is left alone."""
    _check_owner(folder, manifest)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / JOURNAL).open("a+b")
    except OSError as error:
        raise FileError(f"cannot write in {folder}: {reason(error)}") from None
    with file:
        _lock(file, folder)
        if not (folder / MANIFEST).exists():
            write_text(folder / MANIFEST, json.dumps(manifest, indent=1) + "\n")
        file.seek(0)
        # A kill in mid-write leaves half a line.
        file.truncate(sum(len(line) for line in file if line.endswith(b"\n")))
        yield Journal(file)
        os.fsync(file.fileno())


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        manifest = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError):
        manifest = None
    if not isinstance(manifest, dict) or manifest.get("format") != "trackenv-run":
        raise FormatError(f"{path} does not describe a trackenv comparison")
    if manifest.get("version") != VERSION:
        raise FormatError(
            f"{path} has version {manifest.get('version')!r}; this trackenv reads {VERSION}"
        )
    return manifest


def read_journal(folder: Path) -> Iterator[Result]:
    path = folder / JOURNAL
    try:
        file = path.open("rb")
    except OSError as error:
        raise FileError(f"cannot read {path}: {reason(error)}") from None
    with file:
        for number, line in enumerate(file, 1):
            if line.endswith(b"\n") and line.strip():
                result = None
                with suppress(ValueError, RecursionError):
                    result = json.loads(line)
                if not isinstance(result, dict) or not result.keys() >= _RESULT_KEYS:
                    raise FormatError(f"{path}: line {number} is damaged; delete it to replay it")
                yield {
                    sys.intern(key): math.nan if value is None and key != "failure" else value
                    for key, value in result.items()
                }


def _check_owner(folder: Path, manifest: Manifest) -> None:
    advice = "choose another folder, or delete this one"
    if not os.path.exists(folder / MANIFEST):  # noqa: PTH110 (pathlib's raises if denied)
        for name in (TABLE, REPORT, JOURNAL, INPUTS):
            if os.path.exists(folder / name) and (folder / name).stat().st_size:  # noqa: PTH110
                raise FileError(f"{folder} holds another run's {name}; {advice}")
        return
    old = read_manifest(folder)
    for part, digest in manifest["identity"].items():
        if old.get("identity", {}).get(part) != digest:
            raise FileError(f"{folder} holds a different run, with other {part}; {advice}")
    before, now = (m.get("versions", {}).get("trackenv") for m in (old, manifest))
    if before != now:
        message = f"{folder} was begun with trackenv {before}, and this is {now}"
        warn(message)


def _lock(file: IO[bytes], folder: Path) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise FileError(f"another comparison is running in {folder}") from None
        except OSError:
            pass  # Some network file systems have no locks.


def _is_nan(value: object) -> bool:
    return isinstance(value, float) and math.isnan(value)
