"""Runs tasks in this thread, on all cores or on a Dask cluster, and gives their results in order.

Machine code runs without the interpreter's lock, so threads serve it and share one kernel. NumPy needs processes.
"""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from operator import methodcaller
from typing import Any, NamedTuple, TypeVar

from define_cli.analysis.batch.jobs import Job
from define_cli.errors import InputError, argument, quoted
from define_cli.version import VERSION

T = TypeVar("T")
R = TypeVar("R")
Progress = Callable[[int, int], None]  # runs done, runs in all


class Execution(NamedTuple):
    """Where the runs take place, and who hears of their progress."""

    jobs: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None

    def report(self, done: int, total: int) -> None:
        if self.progress:
            self.progress(done, total)


IN_PROCESS = Execution(jobs=1)


class Workers(NamedTuple):
    """`submit` gives a future, and is None for this process. Only `window` tasks are under way, to bound memory."""

    submit: Callable[..., Any] | None = None
    window: int = 1
    result: Callable[[Any], Any] = methodcaller("result")

    def map(self, function: Callable[[T], R], tasks: Iterable[T]) -> Iterator[R]:
        if self.submit is None:
            yield from map(function, tasks)
            return
        pending: deque[Any] = deque()
        for task in tasks:
            pending.append(self.submit(function, task))
            if len(pending) >= self.window:
                yield self.result(pending.popleft())
        while pending:
            yield self.result(pending.popleft())


@contextmanager
def workers(execution: Execution, tasks: int, jobs: Sequence[Job] = ()) -> Iterator[Workers]:
    """Workers for this many tasks, each of which runs some of `jobs`."""
    if execution.jobs is not None and execution.jobs < 1:
        raise InputError(f"{argument('jobs')} must be at least 1, not {execution.jobs}.")
    if execution.scheduler:
        with _cluster(execution.scheduler) as cluster:
            yield cluster
    elif tasks == 1 or (count := min(execution.jobs or _cores(), tasks)) == 1:
        yield Workers()
    else:
        start = _threads if jobs and all(job.is_compiled for job in jobs) else _processes
        with start(count) as pool:
            yield pool


def _cores() -> int:
    """Those that this process may use: in a container, fewer than the machine has."""
    import loky

    return int(loky.cpu_count())


@contextmanager
def _threads(count: int) -> Iterator[Workers]:
    pool = ThreadPoolExecutor(count)
    try:
        yield Workers(pool.submit, 2 * count, _awaited)
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _processes(count: int) -> Iterator[Workers]:
    # Unlike the standard pool, loky neither forks threads nor runs the user's script again.
    # It ends its workers through psutil, and without that would wait for ever where pgrep is missing.
    import loky

    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    # Keeps glibc from handing each year's arrays back to the kernel, which would then clear them anew.
    memory = {"MALLOC_TRIM_THRESHOLD_": str(1 << 29), "MALLOC_MMAP_MAX_": "0"}
    others = set(threading.enumerate())
    pool = loky.ProcessPoolExecutor(count, initializer=_serve, initargs=(os.getpid(),), env=threads | memory)
    try:
        with _interrupts_held():
            pool.submit(int)
        yield Workers(pool.submit, 2 * count, partial(_awaited, meanwhile=partial(_release, pool)))
    except loky.BrokenProcessPool:
        raise InputError(
            f"a worker process was killed, perhaps for lack of memory. Try fewer {argument('jobs')}."
        ) from None
    finally:
        with _interrupts_held():
            _release(pool)
            pool.shutdown(wait=True, kill_workers=True)
            # This thread frees a semaphore as it ends. If the program exits meanwhile, loky reports a leak.
            for thread in set(threading.enumerate()) - others:
                if thread.name == "QueueFeederThread":
                    thread.join(timeout=1)


def _awaited(future: Any, meanwhile: Callable[[], None] = lambda: None) -> Any:
    """Waits in short spells, since Windows takes no Ctrl-C during an endless wait."""
    while True:
        with suppress(TimeoutError):
            return future.result(timeout=0.5)
        meanwhile()


def _release(pool: Any) -> None:
    """A worker killed while it sends a result leaves loky waiting for the rest, until the pipe has no writer.

    Only private attributes reach these, so pyproject.toml bounds loky's version.
    """
    processes = list(pool._processes.values())
    if any(process.exitcode for process in processes):
        for process in processes:
            process.terminate()
        pool._result_queue._writer.close()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers that start meanwhile inherit the block, so that a terminal's Ctrl-C reaches only this process."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # starting it later would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(parent: int) -> None:
    """Makes a worker end when its parent does. On Windows `os.getppid` would go on naming a dead parent."""
    import psutil

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            f'{argument("scheduler")} needs Dask. Run pip install ".[dask]" in the project\'s folder.'
        ) from None
    where = f"the Dask scheduler at {quoted(address, 100)}"
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        reason = "nothing answers there" if isinstance(error, OSError) else str(error)
        raise InputError(f"cannot reach {where}: {reason}. Start one with `dask scheduler`.") from None
    lost = (distributed.KilledWorker, distributed.CancelledError, distributed.comm.CommClosedError)
    try:
        try:
            client.wait_for_workers(1, timeout=30)
        except TimeoutError:
            raise InputError(f"{where} has no worker. Start one with `dask worker {address}`.") from None
        _check_versions(client, where)

        def submit(function: Callable[[T], R], task: T) -> Any:
            # Boxed, or Dask would search the task for tasks of its own.
            return client.submit(_Call(function, task), pure=False)

        yield Workers(submit, 2 * sum(client.nthreads().values()) + 2)
    except lost as error:
        raise InputError(f"{where} lost the work ({type(error).__name__}). Look at its log, and try again.") from None
    finally:
        client.close()


class _Call:
    def __init__(self, function: Callable[[Any], Any], task: object) -> None:
        self.function, self.task = function, task

    def __call__(self) -> Any:
        return self.function(self.task)


def _version() -> str:
    return VERSION


def _check_versions(client: Any, where: str) -> None:
    """Another version might hold other equations."""
    try:
        versions = set(client.run(_version).values())
    except ImportError:
        versions = {"none"}
    if versions - {VERSION}:
        raise InputError(f"the workers of {where} need define {VERSION}, and have: {', '.join(sorted(versions))}.")
