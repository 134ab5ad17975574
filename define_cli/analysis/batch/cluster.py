"""Runs tasks on a Dask cluster, whose workers may come and go, and whose software may differ from ours."""

import asyncio
import hashlib
import logging
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import dask
import distributed
from dask.utils import parse_timedelta
from distributed.utils import silence_logging_cmgr

from define_cli.errors import DefineError, InputError, listed, quoted
from define_cli.version import VERSION

_ANSWER_SECONDS = 10  # for the scheduler to accept a connection
_PATIENCE = "distributed.scheduler.no-workers-timeout"  # Dask's setting for how long work may wait for a worker
_MUST_AGREE = ("python", "dask", "distributed", "numpy")


@cache
def build() -> str:
    """This version with a digest of its code and models, since two commits can share a version number."""
    package, digest = Path(__file__).parents[2], hashlib.sha256()
    paths = [*package.rglob("*.py"), *package.glob("models/**/*.toml"), *package.glob("models/**/*.csv")]
    for path in sorted(paths, key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION} (build {digest.hexdigest()[:7]})"


def _sealed(needed: str, call: bytes, where: str) -> Callable[[], Any]:
    """A task that checks its worker's build before it unpacks the call, so that a late worker is checked too.

    Dask sends a closure as code, and this closure refers to nothing in the package. So a worker with any build, or
    none, can report what it has, and the scheduler does not need `define` installed.
    """

    def run() -> Any:
        import importlib.util

        found = "none"
        if importlib.util.find_spec("define_cli"):
            found = importlib.import_module("define_cli").__version__ + " (an earlier build)"
            if importlib.util.find_spec("define_cli.analysis.batch.cluster"):
                found = importlib.import_module("define_cli.analysis.batch.cluster").build()
        if found != needed:
            raise ImportError(f"the workers of {where} need define {needed}, and have: {found}.")
        function, task = pickle.loads(call)
        return function(task)

    return run


class Cluster:
    """A connection to a scheduler. `watch` must be called now and then while a result is awaited."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._patience = parse_timedelta(dask.config.get(_PATIENCE, None) or 30)
        self._threads, self._had_workers = 0, False
        self._asked_at = self._staffed_at = time.monotonic()

    def submit(self, function: Callable[[Any], Any], task: object) -> Future[Any]:
        sent = self._client.submit(_sealed(build(), pickle.dumps((function, task)), _named(self._address)), pure=False)

        async def fetch() -> Any:
            try:
                return await sent
            except ImportError as error:
                raise InputError(str(error)) from None

        return asyncio.run_coroutine_threadsafe(fetch(), self._client.loop.asyncio_loop)

    def window(self) -> int:
        """The number of tasks in flight that keeps the present workers busy."""
        self.watch()
        return 2 * self._threads + 2

    def watch(self) -> None:
        """Count the workers' threads. Raise if there has been no worker for too long, or the scheduler
        does not answer.
        """
        if self._had_workers and time.monotonic() - self._asked_at < 0.25:
            return
        where = _named(self._address)
        try:
            self._threads = sum(self._client.nthreads(callback_timeout=max(self._patience, _ANSWER_SECONDS)).values())
        except (OSError, TimeoutError):
            raise InputError(f"{where} no longer answers. Look at its log, and try again.") from None
        self._asked_at = time.monotonic()
        if self._threads:
            self._staffed_at, self._had_workers = self._asked_at, True
        elif self._asked_at - self._staffed_at > self._patience:
            what = "lost its last worker" if self._had_workers else "has no worker"
            raise InputError(
                f"{where} {what}, and none joined in {self._patience:g} s. Start one with `dask worker "
                f"{self._address}`, or wait longer with Dask's setting {_PATIENCE}."
            )


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    """Connect to a scheduler, and turn any failure of the cluster into an InputError. Dask's own log is silenced."""
    where, client = _named(address), None
    with silence_logging_cmgr(logging.CRITICAL):
        try:
            try:
                client = distributed.Client(address, timeout=_ANSWER_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                reason = "nothing answers there" if isinstance(error, OSError) else str(error)
                raise InputError(f"cannot reach {where}: {reason}. Start one with `dask scheduler`.") from None
            yield Cluster(client, address)
        except (DefineError, MemoryError):
            raise
        except Exception as error:
            if client is not None and client.status != "running":
                raise InputError(f"{where} no longer answers. Look at its log, and try again.") from None
            if others := _other_versions(address):
                raise InputError(
                    f"{where} failed ({type(error).__name__}), and its software differs from that here: "
                    f"{listed(others)}. Install the same versions everywhere."
                ) from None
            if isinstance(
                error, distributed.KilledWorker | distributed.CancelledError | distributed.comm.CommClosedError
            ):
                raise InputError(
                    f"{where} lost the work ({type(error).__name__}). Look at its log, and try again."
                ) from None
            raise
        finally:
            if client is not None:
                with suppress(OSError, TimeoutError):
                    client.close(timeout=2)


def _named(address: str) -> str:
    return f"the Dask scheduler at {quoted(address, 100)}"


def _other_versions(address: str) -> list[str]:
    """List the packages whose versions differ on the cluster. No client is used, since it may fail to connect."""

    async def ask() -> list[dict[str, Any]]:
        security = distributed.Security().get_connection_args("client")
        async with distributed.rpc(address, connection_args=security) as scheduler:
            workers = await scheduler.broadcast(msg={"op": "versions"}, on_error="ignore")
            return [await scheduler.versions(), *workers.values()]

    ours = distributed.versions.get_versions()["packages"]
    found: dict[str, str | None] = {}
    with suppress(Exception), ThreadPoolExecutor(1) as thread:  # a notebook's thread already runs an event loop
        for node in thread.submit(asyncio.run, asyncio.wait_for(ask(), _ANSWER_SECONDS)).result():
            found |= {name: theirs for name in _MUST_AGREE if (theirs := node["packages"].get(name)) != ours[name]}
    return [f"{name} {theirs or 'missing'} there and {ours[name]} here" for name, theirs in found.items()]
