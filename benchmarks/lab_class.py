"""A class at one laboratory: 60 visitors each move a lever every two seconds, on the loopback.

Each visitor has a connection of their own, a scenario with the climate that the page opens with, and up to four of
DEFINE's levers, of which they move one at random. A third have history on, and a fifth have pinned a run. An answer is
timed from when its move was due, so a server that falls behind cannot hide it. In the second round six more visitors
ask for bands all the time.
"""

import http.client
import json
import random
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import psutil
from measure import finish, show

VISITORS, PAUSE, MOVES = 60, 2.0, 12
SCENARIOS = ["baseline"] * 4 + ["carbon_tax", "policy_mix"]


def ask(connection: http.client.HTTPConnection, path: str, question: dict) -> tuple[int, bytes]:
    try:
        connection.request("POST", lab.path + path, json.dumps(question), {"Content-Type": "application/json"})
        response = connection.getresponse()
        return response.status, response.read()
    except OSError:
        connection.close()
        return 0, b""


def visit(seed: int, opening: float) -> list[tuple[float, int]]:
    """Each move's wait in milliseconds, and its status."""
    draw, connection = random.Random(seed), http.client.HTTPConnection(lab.netloc)
    experiment = {"scenario": draw.choice(SCENARIOS), "history": seed % 3 == 0, "climate": "ar6", "levers": {}}
    question, own, due = {"experiment": experiment}, draw.sample(levers, draw.randint(1, 4)), opening
    due += draw.uniform(0, PAUSE)
    moves = []
    for move in range(MOVES):
        lever = draw.choice(own)
        steps = round((lever["high"] - lever["low"]) / lever["step"])
        experiment["levers"][lever["name"]] = min(lever["low"] + draw.randint(0, steps) * lever["step"], lever["high"])
        time.sleep(max(due - time.perf_counter(), 0))
        status, _ = ask(connection, "run", question)
        moves.append((1000 * (time.perf_counter() - due), status))
        if move == 2 and seed % 5 == 0:
            question["pinned"] = json.loads(json.dumps(experiment))
        due += PAUSE
    return moves


def ask_for_bands(seed: int, closing: float) -> list[int]:
    draw, connection, statuses = random.Random(seed), http.client.HTTPConnection(lab.netloc), []
    while time.perf_counter() < closing:
        experiment = {"scenario": "baseline", "climate": "ar6", "levers": {"tax": 5 * draw.randint(1, 100)}}
        statuses += ask(connection, "bands", {"experiment": experiment, "bands": {"members": 2000, "warming": 2}})[:1]
    return statuses


def processor_seconds() -> float:
    """The time that the server and its workers for sliders have used. Those for bands run at a lower priority."""
    own = psutil.Process(server.pid)
    return sum(sum(one.cpu_times()[:2]) for one in [own, *own.children()] if one.nice() == own.nice())


command = [sys.executable, "-m", "define_cli", "lab", "--host", "127.0.0.1", "--port", "0", "--no-browser"]
with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
    try:
        lab = urlsplit(server.stdout.readline().strip())
        _, controls = ask(
            http.client.HTTPConnection(lab.netloc),
            "controls",
            {"experiment": {"scenario": "baseline", "climate": "ar6"}},
        )
        levers = json.loads(controls)["levers"]
        for what, with_bands in ("60 visitors", 0), ("60 visitors, beside bands", VISITORS // 10):
            opening, used = time.perf_counter(), processor_seconds()
            with ThreadPoolExecutor(VISITORS + with_bands) as pool:
                bands = [pool.submit(ask_for_bands, seed, opening + MOVES * PAUSE) for seed in range(with_bands)]
                visits = [pool.submit(visit, seed + 1000 * with_bands, opening) for seed in range(VISITORS)]
            waits, statuses = zip(*(move for one in visits for move in one.result()))
            statuses += tuple(status for one in bands for status in one.result())
            show(f"{what}: the median answer", statistics.median(waits), "ms", at_most=300)
            show(f"{what}: the 95th percentile", statistics.quantiles(waits, n=20)[-1], "ms")
            show(f"{what}: processor time a move", 1000 * (processor_seconds() - used) / len(waits), "ms")
            show(f"{what}: refused", sum(status != 200 for status in statuses), "", at_most=0)
    finally:
        server.terminate()
finish()
