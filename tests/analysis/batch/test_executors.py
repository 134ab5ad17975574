import os
import signal
import subprocess
import sys
import time

import psutil
import pytest


def wait_until(condition):
    for _ in range(1200):
        if found := condition():
            return found
        time.sleep(0.05)
    pytest.fail("it never happened")


def has_content(path):
    """The file that tries whether a folder can be written to is gone at once."""
    try:
        return path.stat().st_size > 0
    except FileNotFoundError:
        return False


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def scenario(toy):
    return toy('[uncertainty]\na = { normal = [1, 1] }\n[[noise]]\ntarget = "a"\nsd = 0.1', a=1.0, Y="sqrt(a + 2)")


@pytest.fixture
def backend():
    """NumPy's workers are processes."""
    return "numpy"


@pytest.fixture
def long_run(scenario, write, folder, backend, monkeypatch):
    """A command in a process group of its own, as a terminal starts it, once its workers are at work."""
    monkeypatch.setenv("DEFINE_BACKEND", backend)
    write("toy.ensemble.parquet", "earlier")
    command = ["ensemble", scenario, "-n", "100000000", "-j", "2", "--members", "m.parquet"]
    with subprocess.Popen(
        [sys.executable, "-m", "define_cli", *command],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell's background jobs ignore Ctrl-C, and would hand that on.
        preexec_fn=lambda: [signal.signal(one, signal.SIG_DFL) for one in (signal.SIGINT, signal.SIGHUP)],
    ) as process:
        try:
            wait_until(lambda: any(map(has_content, folder.glob(".define-*"))))
            yield process, psutil.Process(process.pid).children(recursive=True)
        finally:
            process.kill()


@pytest.mark.parametrize("backend", ["numpy", "llvm"])
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_an_interruption_leaves_no_partial_file_and_no_worker(long_run, folder, how, backend):
    process, children = long_run
    (os.kill if how == signal.SIGTERM else os.killpg)(process.pid, how)
    assert process.communicate(timeout=60)[1].strip() == "error: interrupted."
    assert process.returncode == 130
    assert (len(children) >= 2) == (backend == "numpy")
    assert wait_until(lambda: all(map(gone, children)))
    assert sorted(path.name for path in folder.iterdir()) == ["toy", "toy.ensemble.parquet", "toy.toml"]
    assert (folder / "toy.ensemble.parquet").read_text() == "earlier"


def test_workers_do_not_outlive_a_killed_command(long_run):
    process, children = long_run
    process.kill()
    assert wait_until(lambda: all(map(gone, children)))


def test_a_killed_worker_is_an_error_and_no_result(long_run):
    process, children = long_run
    next(child for child in children if "LokyProcess" in " ".join(child.cmdline())).kill()
    assert "a worker process was killed" in process.communicate(timeout=60)[1]
    assert process.returncode == 2


@pytest.mark.parametrize("backend", ["numpy", "llvm"])
def test_a_parallel_job_ends_without_any_other_program(scenario, backend):
    command = [sys.executable, "-m", "define_cli", "ensemble", scenario, "-n", "40000", "-j", "2"]
    environment = os.environ | {"PATH": "", "DEFINE_BACKEND": backend}
    assert (
        b"40,000 members"
        in subprocess.run(command, env=environment, capture_output=True, timeout=120, check=True).stdout
    )


HALF_SENT = """
import os, signal
from multiprocessing.connection import Connection
from define_cli.analysis.batch.executors import Execution, workers

def die_while_sending(task):
    def send(self, data):
        os.write(self.fileno(), bytes(data[:6]))
        os.kill(os.getpid(), signal.SIGKILL)
    Connection._send = send
    return bytes(100_000)

with workers(Execution(jobs=2), 2) as pool:
    list(pool.map(die_while_sending, [1]))
"""


def test_a_worker_that_dies_while_it_sends_a_result_leaves_no_one_waiting():
    done = subprocess.run([sys.executable, "-c", HALF_SENT], capture_output=True, text=True, timeout=60, check=False)
    assert "InputError: a worker process was killed" in done.stderr


STUCK = """
import os, signal, sys, threading
from define_cli.__main__ import main
from define_cli.engine.compile.llvm import native

def deaf(*arguments):
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    os.kill(os.getpid(), signal.SIGINT)
    threading.Event().wait()

signal.signal(signal.SIGINT, signal.default_int_handler)
native.NativeFunction.__call__ = deaf
main()
"""


@pytest.mark.parametrize(
    "words",
    [
        "ensemble -n 40000 -j 1",
        "ensemble -n 40000 -j 2",
        "solve --vary a=0:1 --goal Y@2030=1.5",
        "optimize --vary a=0:1 --minimize Y@2030",
    ],
)
def test_ctrl_c_does_not_wait_for_machine_code(scenario, words):
    command = [sys.executable, "-c", STUCK, *words.split(), scenario]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert (done.returncode, done.stderr.strip()) == (130, "error: interrupted.")


IN_A_POOL = """
import multiprocessing, sys
import define_cli

def means(jobs):
    return define_cli.ensemble(sys.argv[1], 20_000, jobs=jobs).to_dict()["variables"]

with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.apply(means, [2]) == means(1)
"""


def test_numpy_runs_inside_a_worker_that_may_have_no_children(scenario, monkeypatch):
    monkeypatch.setenv("DEFINE_BACKEND", "numpy")
    subprocess.run([sys.executable, "-W", "ignore", "-c", IN_A_POOL, scenario], timeout=60, check=True)
