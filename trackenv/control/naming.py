"""Names with options after them, as in `bpod(horizon=6, risk=1e-3)`, and those of wrappers."""

import ast
import os
import re
from typing import Any

import gymnasium as gym

from trackenv.errors import ParameterError

_EXAMPLE = "write options as in \"bpod(horizon=6, solver='cvxpy')\""
# Wrappers with one of these steps change nothing that an agent sees or does.
_PASSIVE = [
    kind.step
    for kind in (
        gym.RewardWrapper,
        gym.wrappers.NormalizeReward,
        gym.wrappers.RecordEpisodeStatistics,
        gym.wrappers.TimeLimit,
    )
]


def split_options(text: str) -> tuple[str, dict[str, Any]]:
    """The name and its options. They are literals, so reading them runs no code."""
    if os.path.isfile(text) or not re.search(r"\(\s*\w+\s*=|\(.*\)\s*$", text, re.DOTALL):  # noqa: PTH113
        return text, {}
    # A path may have brackets of its own, so each is tried in turn.
    for bracket in re.finditer(r"\(", text):
        if call := _call(text[bracket.start() :]):
            return text[: bracket.start()].strip(), _options(text, call)
    if re.search(r"\.(npz|zip)$", text):
        return text, {}
    raise ParameterError(f"cannot read the options in {text!r}; {_EXAMPLE}")


def join_options(name: str, options: dict[str, Any]) -> str:
    listed = ", ".join(f"{key}={value!r}" for key, value in options.items())
    return f"{name}({listed})" if options else name


def acting_wrappers(env: object) -> list[str]:
    """The classes of those that may change observations or actions, the innermost first."""
    if not isinstance(env, gym.Wrapper):
        return []
    return acting_wrappers(env.env) + [type(env).__name__] * (type(env).step not in _PASSIVE)


def _call(arguments: str) -> ast.Call | None:
    try:
        call = ast.parse(f"agent{arguments}", mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None
    return call if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) else None


def _options(text: str, call: ast.Call) -> dict[str, Any]:
    options = {}
    if call.args or not all(keyword.arg for keyword in call.keywords):
        raise ParameterError(f"each option in {text!r} needs a name; {_EXAMPLE}")
    for keyword in call.keywords:
        if keyword.arg in options:
            raise ParameterError(f"{text!r} gives {keyword.arg} twice")
        try:
            options[str(keyword.arg)] = ast.literal_eval(keyword.value)
        except (ValueError, TypeError):
            raise ParameterError(f"{keyword.arg} in {text!r} is no literal; {_EXAMPLE}") from None
    return options
