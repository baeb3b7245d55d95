"""Names for files that say nothing of the machine on which they lie."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PurePath
from typing import Any

# From the root, a drive, the home folder or a parent, up to the last separator.
_ROOT = r"(?:[A-Za-z]:|~|\.\.)?[/\\]"
_FOLDERS = re.compile(rf"""(?<![\w.:/\\)\]*>-]){_ROOT}(?:[^\s'"/\\,()]+[/\\]+)+""")
_QUOTED_FOLDERS = re.compile(rf"""(?<=[\s=(]['"]){_ROOT}[^'"]*[/\\]""")  # which may hold spaces


class ShortPaths:
    """Cuts each path in `described` to the shortest end that tells it from the others."""

    def __init__(self, described: Any) -> None:
        paths = {text: PurePath(text).parts for text in _texts(described) if is_rooted(text)}
        longest_first = sorted(paths, key=len, reverse=True)
        self._ends = {text: _distinct_end(paths[text], paths.values()) for text in longest_first}

    def __call__(self, value: Any) -> Any:
        """With those paths cut, and any other without its folders. It goes into lists and dicts."""
        if isinstance(value, Mapping):
            return {key: self(each) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return type(value)(map(self, value))
        if not isinstance(value, str) or not re.search(r"[/\\]", value):
            return value
        for path, end in self._ends.items():
            value = value.replace(path, end)
        for folder in (Path.cwd(), Path.home()):  # Their names may hold spaces.
            if " " in str(folder):
                value = re.sub(re.escape(str(folder)) + r"[/\\]", "", value)
        return _FOLDERS.sub("", _QUOTED_FOLDERS.sub("", value))


def is_rooted(text: str) -> bool:
    return bool(re.match(_ROOT + r".", text))


def _distinct_end(parts: tuple[str, ...], others: Iterable[tuple[str, ...]]) -> str:
    rivals, count = [each for each in others if each != parts], 1
    while count < len(parts) - 1 and any(each[-count:] == parts[-count:] for each in rivals):
        count += 1
    return "/".join(parts[-count:])


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(each)
