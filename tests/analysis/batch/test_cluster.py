import os
import signal
import subprocess
import sys
import time

import dask
import distributed
import pytest

import define_cli
from define_cli.analysis.batch import cluster as ours
from define_cli.analysis.batch.executors import Execution, workers
from define_cli.analysis.ensemble.request import EnsembleRequest
from define_cli.analysis.ensemble.summary import run_ensemble
from define_cli.errors import InputError
from define_cli.result.loading import load_scenario

LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50, "threads_per_worker": 1}


@pytest.fixture
def scenario(toy):
    return toy('[uncertainty]\na = { normal = [1, 1] }\n[[noise]]\ntarget = "a"\nsd = 0.1', a=1.0, Y="sqrt(a + 2)")


@pytest.fixture
def small():
    """One worker, in this process."""
    with distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp", **LOCAL) as local:
        yield local


@pytest.fixture
def cluster():
    with distributed.LocalCluster(n_workers=2, **LOCAL) as local:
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


def worker_after_a_pause(seconds):
    time.sleep(seconds)
    return distributed.get_worker().address


def test_the_loss_of_the_last_worker_is_an_error(small):
    with (
        dask.config.set({"distributed.scheduler.no-workers-timeout": "0.5s"}),
        pytest.raises(InputError, match=r"lost its last worker, and none joined in 0\.5 s"),
        workers(Execution(scheduler=small.scheduler_address), 99) as pool,
    ):
        for _ in pool.map(worker_after_a_pause, [0.01] * 9999):
            small.scale(0)


def test_workers_that_join_later_all_get_work(small):
    seen = set()
    with workers(Execution(scheduler=small.scheduler_address), 99) as pool:
        assert pool.window() <= 4
        for address in pool.map(worker_after_a_pause, (0.05 for _ in range(500) if len(seen) < 6)):
            small.scale(6)
            seen.add(address)
    assert len(seen) == 6


LOSES_ITS_SCHEDULER = """
import os, distributed
with distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp", **%r) as local:
    with distributed.Client(local) as client:
        print(local.scheduler_address, flush=True)
        while not any(client.processing().values()):
            pass
        os._exit(0)
"""


def test_a_lost_scheduler_is_one_line(scenario):
    with subprocess.Popen(
        [sys.executable, "-c", LOSES_ITS_SCHEDULER % LOCAL], stdout=subprocess.PIPE, text=True
    ) as own:
        try:
            words = ["ensemble", scenario, "-n", "100000000", "--scheduler", own.stdout.readline().strip()]
            done = subprocess.run(
                [sys.executable, "-m", "define_cli", *words], capture_output=True, text=True, timeout=60, check=False
            )
        finally:
            own.kill()
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "no longer answers" in done.stderr


def test_a_worker_with_another_build_is_named(small, scenario, monkeypatch):
    builds = iter(["1.0 (build a)"])
    monkeypatch.setattr(ours, "build", lambda: next(builds, "1.0 (build b)"))
    with pytest.raises(InputError, match=r"need define 1.0 \(build a\), and have: 1.0 \(build b\)"):
        define_cli.sweep(scenario, {"a": (0, 1, 3)}, scheduler=small.scheduler_address)


def test_a_scheduler_of_another_dask_is_named(small, scenario, define):
    """That of 2024.8 refuses an argument with which today's client asks who it is."""
    packages = distributed.versions.get_versions()["packages"] | {"distributed": "2024.8.0"}
    small.scheduler.handlers |= {"identity": lambda: {}, "versions": lambda: {"packages": packages}}
    outcome = define("ensemble", scenario, "--scheduler", small.scheduler_address)
    assert outcome.status == 2
    assert f"distributed 2024.8.0 there and {distributed.__version__} here" in outcome.err
