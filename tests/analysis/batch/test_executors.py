import os
import signal
import subprocess
import sys
import time

import distributed
import psutil
import pytest

import define_cli
from define_cli.analysis.batch.executors import Execution
from define_cli.analysis.ensemble.summary import EnsembleRequest, run_ensemble
from define_cli.result.loading import load_scenario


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
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            wait_until(lambda: any(map(has_content, folder.glob(".define-*"))))
            yield process, psutil.Process(process.pid).children(recursive=True)
        finally:
            process.kill()


@pytest.mark.parametrize("backend", ["numpy", "llvm"])
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_no_partial_file_and_no_worker(long_run, folder, how, backend):
    process, children = long_run
    (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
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


@pytest.fixture
def cluster():
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as local:
        yield local


def test_a_dask_cluster_gives_equal_results_also_when_a_worker_dies(scenario, cluster, define):
    address, alone = cluster.scheduler_address, define_cli.ensemble(scenario, 400_000, seed=9, jobs=1)
    outcome = define("ensemble", scenario, "-n", 400_000, "--seed", 9, "--scheduler", address, "--format", "json")
    assert outcome.json["variables"] == alone.to_dict()["variables"]

    victims = [cluster.workers[0].pid]

    def kill_one(done, total):
        if done > total / 4 and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    shaken = run_ensemble(
        load_scenario(scenario), None, 400_000, 9, EnsembleRequest(), Execution(None, address, kill_one)
    )
    assert not victims
    assert shaken.to_dict() == alone.to_dict()
    grid = {"a": (0, 1, 9000)}
    assert define_cli.sweep(scenario, grid, scheduler=address).frame.equals(
        define_cli.sweep(scenario, grid, jobs=1).frame
    )


def test_without_dask_the_option_says_what_to_install(scenario, define, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = define("ensemble", scenario, "--scheduler", "unused")
    assert (outcome.status, "[dask]" in outcome.err) == (2, True)
