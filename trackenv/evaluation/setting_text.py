"""Settings as a command line spells them: `KEY=V1,V2` for choices, `KEY=LOW:HIGH` for a range."""

import ast
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from trackenv.errors import ParameterError

# Commas part values, but not within quotes, parentheses or two levels of brackets.
_VALUE = r"""(?:\[(?:\[[^\]]*\]|[^][])*\]|\([^)]*\)|"[^"]*"|'[^']*'|[^,])+"""
_WORDS = {"true": True, "false": False, "none": None}


def read_settings(flag: str, texts: Iterable[str]) -> dict[str, Any]:
    """In the form of the env's `vary`: a list of choices, or a tuple for a range."""
    settings: dict[str, Any] = {}
    for text in texts:
        name, _, values = (part.strip() for part in text.partition("="))
        if not (name and values) or re.search(r"^,|,\s*,|,$", values):
            raise ParameterError(
                f"{flag} takes a setting and its values, as in sensor.max_range=4,10, not {text!r}"
            )
        if name in settings:
            raise ParameterError(f"{flag} gives {name} twice")
        settings[name] = _range(values) or [
            _value(name, each.strip()) for each in re.findall(_VALUE, values)
        ]
    return settings


def read_assignments(texts: Iterable[str]) -> dict[str, Any]:
    """Those of `--set`, which have one value each."""
    settings = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals or name in settings:
            raise ParameterError(f"give each --set once, as NAME=VALUE, not {text!r}")
        settings[name] = _value(name, value)
    return settings


def spell_setting(name: str, values: Any) -> str:
    """What `read_settings` reads back."""
    mark = ":" if isinstance(values, tuple) else ","
    return f"{name}=" + mark.join(spell_value(name, value) for value in values)


def spell_value(name: str, value: Any) -> str:
    if isinstance(value, str):
        is_plain = re.fullmatch(r"[\w./-]+", value) and _value(name, value) == value
        return value if is_plain else repr(value)
    return repr(np.asarray(value).tolist()).replace(" ", "")


def _range(text: str) -> tuple[Any, ...] | None:
    low, colon, high = text.partition(":")
    ends = _literal(text) if text[0] == "(" else None
    if colon:
        ends = _literal(low), _literal(high)
    is_range = isinstance(ends, tuple) and not any(isinstance(end, str) for end in ends)
    return ends if is_range else None


def _value(name: str, text: str) -> Any:
    if name == "map_knowledge":  # Its "none" is a name.
        return text
    return _WORDS.get(text.lower(), _literal(text))


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(text.strip())
    except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        return text
