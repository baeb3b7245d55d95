"""Running trials here, on local processes or on a Dask cluster."""

import functools
import itertools
import os
import pickle
import signal
import sys
import sysconfig
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from types import ModuleType

import cloudpickle

from trackenv.compiled.threads import core_count
from trackenv.errors import ParameterError, WorkerError, missing_extra, warn
from trackenv.evaluation.cases import Case
from trackenv.evaluation.entrants import Entrant
from trackenv.evaluation.trial import Result, run_packed, run_trial

Key = tuple[int, int]  # indices of an entrant and a case
Pool = tuple[Executor, int]  # and how many trials to keep in its queue

_RESTARTS = 2  # in a row, with no trial finished in between


def run_trials(
    entrants: Sequence[Entrant],
    cases: Sequence[Case],
    keys: Sequence[Key],
    jobs: int | None,
    scheduler: str | None,
) -> Generator[tuple[Key, Result], None, None]:
    """Each trial's result, as it finishes."""
    jobs = jobs or core_count()
    if not keys or (scheduler is None and jobs == 1):
        for agent, episode in keys:
            case = cases[episode]
            result = run_trial(entrants[agent].factory, case.task, case.seed, case.robot)
            yield (agent, episode), result
        return

    factories = [_packed(entrant, with_code=scheduler is not None) for entrant in entrants]
    pool: Callable[[], AbstractContextManager[Pool]]
    if scheduler is None:
        pool = functools.partial(_local_pool, min(jobs, len(keys)))
    else:
        pool = functools.partial(_cluster, scheduler)
    left, restarts = dict.fromkeys(keys), 0
    while left:
        try:
            with pool() as (executor, depth):
                for key, result in _stream(executor, depth, factories, cases, list(left)):
                    del left[key]
                    restarts = 0
                    yield key, result
        except (BrokenExecutor, CancelledError) as error:
            restarts += 1
            if restarts > _RESTARTS or scheduler is not None:
                cause = str(error).partition("\n")[0] or "the connection was lost"
                raise WorkerError(f"the workers stopped: {cause}; run again to resume") from None


def _stream(
    executor: Executor,
    depth: int,
    factories: Sequence[bytes],
    cases: Sequence[Case],
    keys: Iterable[Key],
) -> Iterator[tuple[Key, Result]]:
    waiting = iter(keys)
    running: dict[Future[Result], Key] = {}
    while True:
        for agent, episode in itertools.islice(waiting, depth - len(running)):
            case = cases[episode]
            arguments = factories[agent], pickle.dumps(case.task), case.seed, case.robot
            running[executor.submit(run_packed, *arguments)] = agent, episode
        if not running:
            return
        done = wait(running, return_when=FIRST_COMPLETED).done
        # Results come before any fault that arrived with them.
        for future in sorted(done, key=lambda f: f.cancelled() or f.exception() is not None):
            yield running.pop(future), future.result()


@contextmanager
def _local_pool(jobs: int) -> Iterator[Pool]:
    # Unlike multiprocessing, loky neither forks threads nor runs the user's script again.
    from loky import ProcessPoolExecutor

    one_thread = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
    executor = ProcessPoolExecutor(
        jobs, initializer=_serve, initargs=(os.getpid(),), env=one_thread
    )
    try:
        yield executor, 4 * jobs
    finally:
        executor.shutdown(kill_workers=True)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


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
        try:
            yield client.get_executor(pure=False), max(4 * threads, 64)
        except KilledWorker:
            raise BrokenExecutor("one episode killed several of them") from None
        except ImportError as error:
            raise WorkerError(f"a worker lacks a package that the run needs: {error}") from None


def _packed(entrant: Entrant, with_code: bool) -> bytes:
    modules = _uninstalled_modules() if with_code else []
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(entrant.factory))
    except (pickle.PicklingError, TypeError, RuntimeError) as error:
        raise ParameterError(
            f"cannot send the agent {entrant.label!r} to workers: {error}; use one job"
        ) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _uninstalled_modules() -> list[ModuleType]:
    """The user's own modules, which another machine cannot import."""
    found = []
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        if (
            file
            and file.endswith(".py")
            and module.__name__ == name
            and name.partition(".")[0] != "trackenv"
            and not {"site-packages", "dist-packages"} & set(Path(file).parts)
            and not Path(file).is_relative_to(sysconfig.get_path("stdlib"))
        ):
            found.append(module)
    return found
