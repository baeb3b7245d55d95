"""Building and playing an agent in a child process, which it may kill or hang."""

import functools
import math
import pickle
import threading
import warnings
from typing import cast

from trackenv.control.registry import AgentFactory, is_built_in
from trackenv.errors import TrackEnvWarning, WorkerError
from trackenv.evaluation.cases import Source
from trackenv.evaluation.runs.identity import AgentIdentity, identify, identity_of, try_building
from trackenv.evaluation.trial import Result, compile_for, lost_trial, run_trial
from trackenv.evaluation.workers.process import ChildDied, ChildProcess, TimedOut, timed_block

TIMED_OUT = "the episode took over "

_threads = threading.local()


def play_in(
    child: ChildProcess | None,
    timeout: float | None,
    factory: bytes,
    source: bytes,
    seed: int,
    robot: tuple[float, ...] | None,
) -> Result:
    """With no `child`, as on a cluster, in one that the calling thread keeps."""
    child = child or vars(_threads).setdefault("child", ChildProcess())
    try:
        return child.call(timeout, _play, factory, source, seed, robot, timeout is not None)
    except ChildDied as how:
        return lost_trial(_unpacked(source), f"its process ended {how}")
    except TimedOut:
        return lost_trial(_unpacked(source), timeout_message(timeout))


def timeout_message(timeout: float | None) -> str:
    return f"{TIMED_OUT}{timeout or math.inf:g} s"


def identify_in(
    child: ChildProcess, timeout: float | None, factory: bytes, source: bytes
) -> AgentIdentity | None:
    """None if building the agent ends the child, or takes too long."""
    try:
        identity, warned = child.call(timeout, _identify, factory, source, timeout is not None)
    except (ChildDied, TimedOut):
        return None
    for message in warned:
        warnings.warn(message, TrackEnvWarning, stacklevel=2)
    return identity


def identify_as_loaded(factory: bytes) -> AgentIdentity | None:
    """In a child: the identity of the factory as it is found there, if it can be loaded."""
    try:
        return identify(pickle.loads(factory), None)
    except (Exception, SystemExit):
        return None


def _identify(factory: bytes, source: bytes, is_timed: bool) -> tuple[AgentIdentity, list[str]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TrackEnvWarning)
        maker, env = _prepared(factory, source, is_timed), _unpacked(source).wrapped()
        with timed_block():
            built = try_building(maker, env)
    warned = [str(each.message) for each in caught if each.category is TrackEnvWarning]
    return identity_of(maker, built), warned


def _play(
    factory: bytes, source: bytes, seed: int, robot: tuple[float, ...] | None, is_timed: bool
) -> Result:
    warnings.simplefilter("ignore", TrackEnvWarning)  # `identify_in` has passed them on.
    _prepared(factory, source, is_timed)
    with timed_block():
        return run_trial(pickle.loads(factory), _unpacked(source), seed, robot)


def _prepared(factory: bytes, source: bytes, is_timed: bool) -> AgentFactory:
    """Imports, and trackenv's own compilation, do not count towards the time limit."""
    try:
        maker: AgentFactory = pickle.loads(factory)
    except ImportError as error:
        raise WorkerError(f"a worker lacks a package that the run needs: {error}") from None
    if is_timed:
        compile_for(maker if is_built_in(maker) else "pursuit", _unpacked(source))
    return maker


@functools.lru_cache(maxsize=8)
def _unpacked(source: bytes) -> Source:
    """So a worker indexes each map once, however many episodes use it."""
    return cast(Source, pickle.loads(source))
