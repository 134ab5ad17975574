"""Times whole processes, and sums the memory of all their children."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import psutil

DEFINE = str(Path(sys.executable).with_name("define"))
missed: list[str] = []


def seconds(command: Sequence[object], folder: Path | None = None) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        start = time.perf_counter()
        subprocess.run(list(map(str, command)), cwd=folder or scratch, check=True, capture_output=True)
        return time.perf_counter() - start


def median_seconds(command: Sequence[object], folder: Path | None = None, times: int = 5) -> float:
    return statistics.median(seconds(command, folder) for _ in range(times))


def seconds_and_megabytes(command: Sequence[object], folder: Path | None = None) -> tuple[float, float]:
    """The memory is the largest sum of the resident sizes of the process and its workers, sampled every 100 ms."""
    with tempfile.TemporaryDirectory() as scratch:
        start, peak = time.perf_counter(), 0
        quiet = subprocess.DEVNULL
        process = psutil.Popen(list(map(str, command)), cwd=folder or scratch, stdout=quiet, stderr=quiet)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in [process, *process.children(recursive=True)]))
            time.sleep(0.1)
        if process.returncode:
            raise SystemExit(f"{command} exited with {process.returncode}")
        return time.perf_counter() - start, peak / 1e6


def show(what: str, value: float, unit: str, at_most: float | None = None, at_least: float | None = None) -> None:
    fails = (at_most is not None and value > at_most) or (at_least is not None and value < at_least)
    target = f"at most {at_most:g}" if at_most is not None else f"at least {at_least:g}" if at_least is not None else ""
    print(f"{what:<58}{value:>10,.{2 if value < 100 else 0}f} {unit:<7}{target}{'  MISSED' * fails}", flush=True)
    missed.extend([what] * fails)


def finish() -> None:
    sys.exit(f"missed: {'; '.join(missed)}" if missed else 0)
