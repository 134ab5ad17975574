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
from importlib.util import find_spec
from operator import methodcaller
from typing import Any, NamedTuple, TypeVar

from define_cli.analysis.batch.jobs import Job
from define_cli.errors import InputError, argument

T = TypeVar("T")
R = TypeVar("R")
Progress = Callable[[int, int | None], None]  # runs done, and runs in all, which a search cannot know


class Execution(NamedTuple):
    """Where the runs take place, and the callback for their progress."""

    jobs: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None

    def report(self, done: int, total: int | None = None) -> None:
        if self.progress:
            self.progress(done, total)


IN_PROCESS = Execution(jobs=1)


class Workers(NamedTuple):
    """A pool. `submit` returns a future; if it is None, tasks run in this thread. `window()` limits tasks in flight."""

    submit: Callable[..., Any] | None = None
    window: Callable[[], int] = lambda: 1
    result: Callable[[Any], Any] = methodcaller("result")

    def map(self, function: Callable[[T], R], tasks: Iterable[T]) -> Iterator[R]:
        if self.submit is None:
            yield from map(function, tasks)
            return
        pending: deque[Any] = deque()
        for task in tasks:
            pending.append(self.submit(function, task))
            while len(pending) >= self.window():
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
        return
    count = 1 if tasks == 1 else min(execution.jobs or cores(), tasks)
    if jobs and all(job.is_compiled for job in jobs):
        start = _threads
    elif count > 1 and not _is_daemon():
        start = processes
    else:
        yield Workers()
        return
    with start(count) as pool:
        yield pool


def _is_daemon() -> bool:
    """Whether this process cannot start children, as in a worker of a `multiprocessing.Pool` or of Dask."""
    from multiprocessing import current_process

    return current_process().daemon


def cores() -> int:
    """The number of cores that this process may use. In a container it is less than the machine has."""
    import loky

    return int(loky.cpu_count())


@contextmanager
def _threads(count: int) -> Iterator[Workers]:
    """Neither the compiler nor machine code can be interrupted, so even one worker gets a thread of its own.

    The caller's thread then hears Ctrl-C at once, and leaves the tasks that are under way to end by themselves.
    """
    pool = ThreadPoolExecutor(count)
    try:
        yield Workers(pool.submit, lambda: 2 * count if count > 1 else 1, _awaited)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def processes(count: int) -> Iterator[Workers]:
    """A pool of worker processes, which end when this process does."""
    # Unlike the standard pool, loky neither forks threads nor runs the user's script again.
    # It ends its workers through psutil, and without that would wait for ever where pgrep is missing.
    import loky

    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    # Keeps glibc from handing each year's arrays back to the kernel, which would then clear them anew.
    memory = {"MALLOC_TRIM_THRESHOLD_": str(1 << 29), "MALLOC_MMAP_MAX_": "0"}
    others = set(threading.enumerate())
    with _interrupts_held():
        pool = loky.ProcessPoolExecutor(count, initializer=_serve, initargs=(os.getpid(),), env=threads | memory)
    try:
        with _interrupts_held():
            pool.submit(int)
        yield Workers(pool.submit, lambda: 2 * count, partial(_awaited, meanwhile=partial(_release, pool)))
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
            future.exception(timeout=0.5)
            break
        meanwhile()
    return future.result()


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
    """Block Ctrl-C and hang-up. Processes started meanwhile inherit the block, so only the parent gets
    those signals.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGHUP})
    try:
        resource_tracker.ensure_running()  # starting it later would lift the block on Ctrl-C
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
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
    if find_spec("distributed") is None:
        raise InputError(f'{argument("scheduler")} needs Dask. Run pip install ".[dask]" in the project\'s folder.')
    from define_cli.analysis.batch.cluster import connected

    with connected(address) as cluster:
        yield Workers(cluster.submit, cluster.window, partial(_awaited, meanwhile=cluster.watch))
