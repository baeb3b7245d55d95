"""What users add to a task: a reward, wrappers and metrics of their own."""

import ast
import copy
import functools
import math
import pickle
import pkgutil
import reprlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from trackenv.control.naming import join_options, split_options
from trackenv.envs.arguments import REWARDS
from trackenv.errors import OwnCodeError, ParameterError
from trackenv.evaluation.origin import packed_value

Given = Callable[..., Any] | str  # a function or a class, or its `module:name`


class Function(NamedTuple):
    call: Any
    name: str | None  # as a flag spells it, if any can

    def __str__(self) -> str:
        inner = getattr(self.call, "func", self.call)
        return self.name or f"({getattr(inner, '__name__', type(inner).__name__)})"


@dataclass(frozen=True, eq=False)
class OwnTask:
    reward: Function | None = None  # Its `call` may be the name of a built-in one.
    wrappers: tuple[Function, ...] = ()  # the innermost first
    metrics: Mapping[str, Function] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        reward: Given | None = None,
        wrappers: Iterable[Given] | None = None,
        metrics: Mapping[str, Given] | None = None,
    ) -> Self:
        if isinstance(wrappers, str) or not isinstance(wrappers, Iterable | None):
            raise ParameterError(f"wrappers takes a list, as in [MyWrapper], not {wrappers!r}")
        if not isinstance(metrics, Mapping | None):
            raise ParameterError(f'metrics takes a dict, as in {{"effort": f}}, not {metrics!r}')
        return cls(
            None if reward is None else _function("reward", reward),
            tuple(_function("wrapper", each) for each in wrappers or ()),
            {name: _function("metric", each) for name, each in (metrics or {}).items()},
        )

    @property
    def env_reward(self) -> Any:
        """The env's argument. An object is copied, so that no episode depends on another."""
        reward = self.reward
        if not (reward and callable(reward.call)):
            return reward and reward.call
        with suppress(TypeError, RuntimeError):  # It holds a lock or a file, and must be shared.
            reward = copy.deepcopy(reward)
        return functools.partial(_checked_reward, reward)

    def described(self) -> dict[str, Any]:
        """For `run.json` and a policy's header. What no flag can spell is in parentheses."""
        return {
            "reward": self.reward and str(self.reward),
            "wrappers": list(map(str, self.wrappers)),
            "metrics": {name: str(each) for name, each in self.metrics.items()},
        }

    def __bool__(self) -> bool:
        return bool(self.reward or self.wrappers or self.metrics)

    def __reduce__(self) -> tuple[Any, ...]:
        return (_unpacked, (self._packed,)) if self else (OwnTask, ())

    @functools.cached_property
    def _packed(self) -> bytes:
        """With its code, for a worker that cannot import it; failing that, by its names."""
        parts = self.reward, self.wrappers, self.metrics
        refusal = "cannot send the reward, wrappers and metrics to workers", "use one job"
        with suppress(ParameterError):
            return packed_value(parts, True, *refusal)
        return packed_value(parts, False, *refusal)


NOTHING = OwnTask()


def one_line(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())[:300]


def number_from(function: Function, *arguments: Any) -> float:
    """What it gives. If that is no finite number, the error's text goes on from its name."""
    try:
        given = function.call(*arguments)
    except (Exception, SystemExit) as error:
        raise OwnCodeError(f"raised {one_line(error)}") from error
    with suppress(TypeError, ValueError, OverflowError, RuntimeError):
        value = given.item() if hasattr(given, "item") else given
        if not isinstance(value, str | bytes) and math.isfinite(value):
            return float(value)
    shape = tuple(getattr(given, "shape", ()))
    shown = f"an array of shape {shape}" if shape else " ".join(reprlib.repr(given).split())
    raise OwnCodeError(f"gave {shown}, which is not one finite number")


def _checked_reward(reward: Function, *step: Any) -> float:
    try:
        return number_from(reward, *step)
    except OwnCodeError as fault:
        raise OwnCodeError(f"the reward {reward} {fault}") from fault.__cause__


def _unpacked(packed: bytes) -> OwnTask:
    return OwnTask(*pickle.loads(packed))


def _function(kind: str, given: Given) -> Function:
    if kind == "reward" and isinstance(given, str) and given in REWARDS:
        return Function(given, given)
    call = _loaded(kind, given) if isinstance(given, str) else given
    if not callable(call):
        raise ParameterError(f"a {kind} must be a function or a class, not {given!r}")
    return Function(call, given if isinstance(given, str) else _name_of(call))


def _loaded(kind: str, text: str) -> Any:
    name, options = split_options(text)
    if ":" not in name:
        others = f", or as {' or '.join(REWARDS)}" if kind == "reward" else ""
        raise ParameterError(f"give the {kind} {text!r} as module:name{others}")
    try:
        found = pkgutil.resolve_name(name)
        return functools.partial(found, **options) if options else found
    except (Exception, SystemExit) as error:  # Importing runs the module.
        raise ParameterError(f"cannot load the {kind} {text!r}: {one_line(error)}") from error


def _name_of(call: Any) -> str | None:
    """The text that `_loaded` turns into it."""
    options = {}
    if isinstance(call, functools.partial) and not call.args:
        call, options = call.func, call.keywords
    with suppress(AttributeError, ImportError, ValueError, SyntaxError):
        name = f"{call.__module__}:{call.__qualname__}"
        ast.literal_eval(repr(options))
        if call.__module__ != "__main__" and pkgutil.resolve_name(name) is call:
            return join_options(name, options)
    return None
