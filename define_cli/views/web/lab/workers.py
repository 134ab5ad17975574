"""Where the laboratory's questions are answered: in threads for one user, and in processes for a class.

Each kind of work has a lane of its own, so that bands and downloads never stand in front of a slider. The server
keeps nothing about a visitor: a question holds all of its page's state, so any worker can answer it.
"""

import asyncio
import json
from collections.abc import Awaitable, Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from typing import Any, TypeAlias

from define_cli.analysis.batch.executors import Workers, cores, processes
from define_cli.engine.model.fields import Fields
from define_cli.errors import DefineError, InputError
from define_cli.scenario.scenario import Scenario
from define_cli.views.web.lab.answers import answer
from define_cli.views.web.lab.bands import bands
from define_cli.views.web.lab.blame import blame
from define_cli.views.web.lab.controls import controls, search
from define_cli.views.web.lab.downloads import download
from define_cli.views.web.lab.experiments import OWN, Experiment, Workbench
from define_cli.views.web.lab.explanations import explanation
from define_cli.views.web.markup import sentence

Reply: TypeAlias = tuple[int, str]  # an HTTP status, and JSON

# Each question's path, with the function that answers it and the lane in which it waits.
QUESTIONS: dict[str, tuple[Callable[[Workbench, Fields], Any], str]] = {
    "controls": (controls, "sliders"),
    "search": (search, "sliders"),
    "run": (answer, "sliders"),
    "blame": (blame, "reasons"),
    "explain": (explanation, "reasons"),
    "bands": (bands, "ensembles"),
    "download": (download, "ensembles"),
}
_MOST_PROCESSES = 8  # in one lane; each takes about 100 MB
_benches: list[Workbench] = []  # a worker process keeps its own workbench here


def refusal(status: int, reason: str) -> Reply:
    return status, json.dumps({"error": sentence(reason)})


def _reply(bench: Workbench, path: str, body: bytes) -> Reply:
    try:
        data = json.loads(body)
    except (ValueError, RecursionError):
        data = None
    try:
        if not isinstance(data, dict):
            raise InputError("the request is not a JSON object.")
        content = QUESTIONS[path][0](bench, Fields(data, "the request"))
    except DefineError as error:
        return refusal(400, str(error))
    return 200, json.dumps(content, separators=(",", ":"), allow_nan=False)


class _Thread:
    """A worker that answers in the server's own process."""

    def __init__(self, bench: Workbench) -> None:
        self._bench = bench
        self._thread = ThreadPoolExecutor(1, "define lab worker")

    def submit(self, path: str, body: bytes) -> Future[Reply]:
        return self._thread.submit(_reply, self._bench, path, body)

    def close(self) -> None:
        self._thread.shutdown(wait=False)


class _Process:
    """A worker in a process of its own, which is started again if the system kills it."""

    def __init__(self, scenario: Scenario, gives_way: bool) -> None:
        self._setup = scenario, gives_way
        self._stack = ExitStack()
        self._thread = ThreadPoolExecutor(1, "define lab worker")
        self.started = self._thread.submit(self._start)

    def _start(self) -> None:
        self._stack.close()
        self._pool: Workers = self._stack.enter_context(processes(1))
        self._call(_open_bench, *self._setup)

    def _call(self, function: Callable[..., Any], *arguments: object) -> Any:
        assert self._pool.submit
        return self._pool.result(self._pool.submit(function, *arguments))

    def _answer(self, path: str, body: bytes) -> Reply:
        from loky import BrokenProcessPool

        for _ in range(2):
            try:
                reply: Reply = self._call(_reply_in_process, path, body)
                return reply
            except BrokenProcessPool:
                self._start()
        return refusal(500, "the server ran out of memory for this request. Ask for fewer runs or charts.")

    def submit(self, path: str, body: bytes) -> Future[Reply]:
        return self._thread.submit(self._answer, path, body)

    def close(self) -> None:
        self._thread.shutdown()
        self._stack.close()


def _open_bench(scenario: Scenario, gives_way: bool) -> None:
    import psutil

    if gives_way:
        with suppress(psutil.Error):
            psutil.Process().nice(getattr(psutil, "IDLE_PRIORITY_CLASS", 15))
    bench = Workbench(scenario)
    # Run once now, so that the first visitor does not wait for the model to load.
    bench.run(Experiment(bench.first, climate=bench.first != OWN))
    _benches.append(bench)


def _reply_in_process(path: str, body: bytes) -> Reply:
    return _reply(_benches[0], path, body)


class Lanes:
    """The workers of each lane. A `shared` laboratory has a process for sliders on each core."""

    def __init__(self, bench: Workbench, scenario: Scenario, shared: bool) -> None:
        count = min(cores(), _MOST_PROCESSES) if shared else 1
        sizes = {"sliders": count, "reasons": max(count // 4, 1), "ensembles": max(count // 2, 1)}
        self._workers: list[_Thread | _Process] = []
        self._free: dict[str, asyncio.Queue[_Thread | _Process]] = {lane: asyncio.Queue() for lane in sizes}
        for lane, size in sizes.items():
            for _ in range(size):
                worker = _Process(scenario, gives_way=lane != "sliders") if shared else _Thread(bench)
                self._workers.append(worker)
                self._free[lane].put_nowait(worker)
        for worker in self._workers[:count]:
            if isinstance(worker, _Process):
                worker.started.result()

    async def ask(self, path: str, body: bytes, is_withdrawn: Callable[[], Awaitable[bool]]) -> Reply:
        """Wait for a free worker, and answer the question unless the page has withdrawn it meanwhile."""
        free = self._free[QUESTIONS[path][1]]
        worker = await free.get()
        try:
            if await is_withdrawn():
                return refusal(400, "the request was withdrawn.")
            return await asyncio.wrap_future(worker.submit(path, body))
        finally:
            free.put_nowait(worker)

    def close(self) -> None:
        # All at once, since each process takes a moment to end.
        with ThreadPoolExecutor(len(self._workers)) as closers:
            list(closers.map(lambda worker: worker.close(), self._workers))
