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
from trackenv.files import open_file, read_text, reason, sole_writer, write_text, writing

VERSION = 5  # It counts episodes within each condition, and has the user's own metrics.
MANIFEST, JOURNAL, TABLE, REPORT = "run.json", "journal.jsonl", "episodes.csv", "report.html"
INPUTS = "inputs"
SOURCES = "code or weights in its agents"  # in `identity`; since version 2 fingerprints decide

Manifest = dict[str, Any]

_REMEDY = "choose another folder, or delete this one"
_RESULT_KEYS = {"agent", "episode", "success", "failure", "steps", "message"}


class Journal:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def add(self, result: Result) -> None:
        plain = {key: value if value == value else None for key, value in result.items()}  # not NaN
        line = json.dumps(plain).encode() + b"\n"
        with writing(self._file.name):
            while line:
                line = line[self._file.write(line) :]
            self._file.flush()


@contextmanager
def open_run(folder: Path, manifest: Manifest) -> Iterator[Journal]:
    """Begin a run in `folder`, or resume the same one. Any other content is left alone."""
    is_new = not holds_run(folder)
    _check_same_run(folder, manifest)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # A buffer would try a failed write again when it is closed.
        file = (folder / JOURNAL).open("a+b", buffering=0)
    except OSError as error:
        raise FileError(f"cannot write in {folder}: {reason(error)}") from None
    with file, sole_writer(folder / JOURNAL, f"another comparison is running in {folder}"):
        if is_new:
            _check_same_run(folder, manifest)  # A run may have come and gone in the meantime.
        if not (folder / MANIFEST).exists():
            write_text(folder / MANIFEST, json.dumps(manifest, indent=1) + "\n")
        # A kill in mid-write leaves half a line.
        with (folder / JOURNAL).open("rb") as lines:
            file.truncate(sum(len(line) for line in lines if line.endswith(b"\n")))
        yield Journal(file)
        with writing(folder / JOURNAL):
            os.fsync(file.fileno())


def holds_run(folder: Path) -> bool:
    return os.path.exists(folder / MANIFEST)  # noqa: PTH110 (pathlib's raises if denied)


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        manifest = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError):
        manifest = None
    if not isinstance(manifest, dict) or manifest.get("format") != "trackenv-run":
        raise FormatError(f"{path} does not describe a trackenv comparison")
    if manifest.get("version") not in range(1, VERSION + 1):
        raise FormatError(
            f"{path} has version {manifest.get('version')!r}; this trackenv reads 1 to {VERSION}"
        )
    return manifest


def has_whole_paths(folder: Path) -> bool:
    """Whether it holds an older run, which must go on under the names that it began with."""
    return holds_run(folder) and read_manifest(folder)["version"] < 4


def counts_through(folder: Path) -> bool:
    """Whether it holds an older run, whose episodes' numbers go on from condition to condition."""
    return holds_run(folder) and read_manifest(folder)["version"] < 5


def read_journal(folder: Path) -> Iterator[Result]:
    """Each result has an `order` too, which is its case's index in the whole run."""
    path = folder / JOURNAL
    with open_file(path) as file:
        for number, line in enumerate(file, 1):
            if line.endswith(b"\n") and line.strip():
                result = None
                with suppress(ValueError, RecursionError):
                    result = json.loads(line)
                if not isinstance(result, dict) or not result.keys() >= _RESULT_KEYS:
                    raise FormatError(f"{path}: line {number} is damaged; delete it to replay it")
                result.setdefault("order", result["episode"])
                yield {
                    sys.intern(key): math.nan if value is None and key != "failure" else value
                    for key, value in result.items()
                }


def _check_same_run(folder: Path, manifest: Manifest) -> None:
    if not holds_run(folder):
        for name in (TABLE, REPORT, JOURNAL, INPUTS):
            if os.path.exists(folder / name) and (folder / name).stat().st_size:  # noqa: PTH110
                raise FileError(f"{folder} holds another run's {name}; {_REMEDY}")
        return
    old = read_manifest(folder)
    for part, digest in manifest["identity"].items():
        counts = part != SOURCES or old["version"] == 1
        if counts and old.get("identity", {}).get(part) != digest:
            raise FileError(f"{folder} holds a different run, with other {part}; {_REMEDY}")
    _check_agents(folder, old, manifest)
    before, now = (m.get("versions", {}).get("trackenv") for m in (old, manifest))
    if before != now:
        warn(f"{folder} was begun with trackenv {before}, and this is {now}")


def _check_agents(folder: Path, old: Manifest, new: Manifest) -> None:
    for agent, now in new["fingerprints"].items():
        unknown = f"cannot tell whether {agent!r} has changed since {folder} was begun"
        if now["opaque"]:
            raise FileError(f"{unknown}, as it holds a {now['opaque']}; {_REMEDY}")
        if old["version"] == 1 and now["holds_weights"]:
            raise FileError(f"{unknown}, as its weights were not recorded then; {_REMEDY}")
        if old["version"] > 1 and old.get("fingerprints", {}).get(agent) != now:
            change = f"other code, weights or values in {agent!r}"
            raise FileError(f"{folder} holds a different run, with {change}; {_REMEDY}")
