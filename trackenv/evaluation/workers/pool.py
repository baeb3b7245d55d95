"""Running trials here, on local processes or on a Dask cluster."""

import functools
import itertools
import queue
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, Self

from trackenv.compiled.threads import core_count
from trackenv.control.registry import is_built_in
from trackenv.errors import ParameterError, WorkerError, missing_extra, warn
from trackenv.evaluation.cases import Case, Source
from trackenv.evaluation.contenders import Contender
from trackenv.evaluation.origin import packed_value
from trackenv.evaluation.runs.identity import AgentIdentity, identify
from trackenv.evaluation.trial import Result, run_trial
from trackenv.evaluation.workers.isolated import identify_as_loaded, identify_in, play_in
from trackenv.evaluation.workers.process import ChildProcess

Key = tuple[int, int]  # indices of a contender and a case
Pool = tuple[Callable[..., Future[Result]], int]  # how to submit, and how many to keep queued


class Workers:
    """Where a comparison's agents run. Close it to end its processes."""

    def __init__(
        self,
        contenders: Sequence[Contender],
        jobs: int | None,
        scheduler: str | None,
        timeout: float | None = None,
    ) -> None:
        self.timeout, self._contenders, self._scheduler = timeout, contenders, scheduler
        self._children = [ChildProcess() for _ in range(jobs or core_count())]
        self._is_serial = len(self._children) == 1 and scheduler is None and timeout is None
        self._factories: dict[int, bytes] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for child in self._children:
            child.close()

    def identify(self, case: Case) -> list[AgentIdentity]:
        """Build each agent once, which refuses one that does not fit."""
        found = []
        for agent, contender in enumerate(self._contenders):
            if self._runs_here(agent) or is_built_in(contender.factory):
                found.append(identify(contender.factory, case.task, case.own))
                continue
            arguments = self._factory(agent), self._sent(Source(case.task, own=case.own))
            built = identify_in(self._children[0], self.timeout, *arguments)
            found.append(built or identify(contender.factory, None))
        return found

    def play(
        self, cases: Sequence[Case], keys: Sequence[Key]
    ) -> Generator[tuple[Key, Result], None, None]:
        """Each trial's result, as it finishes."""
        if not self._is_serial and keys:
            with self._cluster(self._scheduler) if self._scheduler else self._local() as pool:
                yield from self._stream(pool, cases, keys)
            return
        for agent, episode in keys:
            case = cases[episode]
            if self._runs_here(agent):
                factory = self._contenders[agent].factory
                result = run_trial(factory, case.source, case.seed, case.robot)
            else:
                result = play_in(self._children[0], *self._arguments(agent, case))
            yield (agent, episode), result

    def _runs_here(self, agent: int) -> bool:
        """With one job an object stays in the caller's process, since it may not be picklable."""
        contender = self._contenders[agent]
        return self._is_serial and (not contender.is_named or is_built_in(contender.factory))

    def _factory(self, agent: int) -> bytes:
        if agent not in self._factories:
            self._factories[agent] = self._packed(self._contenders[agent])
        return self._factories[agent]

    def _packed(self, contender: Contender) -> bytes:
        """A worker's import of a module lacks whatever was put in it since, such as weights."""
        if self._scheduler is not None:
            return _pickled(contender, with_code=True)
        by_name = _pickled(contender, with_code=False)
        if is_built_in(contender.factory):
            return by_name
        loaded = self._children[0].call(None, identify_as_loaded, by_name)
        if loaded == identify(contender.factory, None):
            return by_name
        try:
            return _pickled(contender, with_code=True)
        except ParameterError:
            if not contender.is_named:
                raise
        warn(f"workers import {contender.label!r} afresh, and its module's values differ there")
        return by_name

    def _arguments(self, agent: int, case: Case) -> tuple[Any, ...]:
        return self.timeout, self._factory(agent), self._sent(case.source), case.seed, case.robot

    def _sent(self, source: Source) -> bytes:
        """A part may come from a script, or from a module that a cluster lacks."""
        has_objects = any(not isinstance(given, str) for _, given in source.task.scenario.parts)
        with_code = has_objects and self._scheduler is not None
        return packed_value(source, with_code, "cannot send the task to workers", "use one job")

    def _stream(
        self, pool: Pool, cases: Sequence[Case], keys: Sequence[Key]
    ) -> Iterator[tuple[Key, Result]]:
        for agent in {agent for agent, _ in keys}:
            self._factory(agent)  # It may need a child, so it goes before the trials.
        (submit, depth), waiting = pool, iter(keys)
        running: dict[Future[Result], Key] = {}
        while True:
            for agent, episode in itertools.islice(waiting, depth - len(running)):
                running[submit(*self._arguments(agent, cases[episode]))] = agent, episode
            if not running:
                return
            # On Windows, Ctrl-C does not end a wait that has no limit.
            done = wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done
            # Results come before any fault that arrived with them.
            for future in sorted(done, key=lambda f: f.cancelled() or f.exception() is not None):
                yield running.pop(future), future.result()

    @contextmanager
    def _local(self) -> Iterator[Pool]:
        idle: queue.LifoQueue[ChildProcess] = queue.LifoQueue()
        for child in reversed(self._children):
            idle.put(child)

        def play(*arguments: Any) -> Result:
            child = idle.get()
            try:
                return play_in(child, *arguments)
            finally:
                idle.put(child)

        threads = ThreadPoolExecutor(len(self._children))
        try:
            yield functools.partial(threads.submit, play), 4 * len(self._children)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)

    @staticmethod
    @contextmanager
    def _cluster(address: str) -> Iterator[Pool]:
        try:
            from distributed import Client, KilledWorker
        except ImportError:
            raise missing_extra("a scheduler", "cluster") from None
        try:
            client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise WorkerError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        with client:
            threads = sum(client.nthreads().values())
            if not threads:
                warn(f"waiting for workers to join {address}")
            submit = client.get_executor(pure=False).submit
            try:
                yield functools.partial(submit, play_in, None), max(4 * threads, 64)
            except (KilledWorker, CancelledError) as error:
                cause = str(error).partition("\n")[0] or "the connection was lost"
                raise WorkerError(f"the workers stopped: {cause}; run again to resume") from None
            except ImportError as error:
                raise WorkerError(f"a worker lacks a package that the run needs: {error}") from None


def _pickled(contender: Contender, with_code: bool) -> bytes:
    what = f"cannot send the agent {contender.label!r} to workers"
    return packed_value(contender.factory, with_code, what, "use one job, with no timeout")
