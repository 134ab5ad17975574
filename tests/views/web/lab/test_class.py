"""A laboratory that serves a class. It listens on the loopback, and every request goes to it."""

import asyncio
import re
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import httpx
import psutil
import pytest

import define_cli
from define_cli.views.web.lab import connections, workers
from define_cli.views.web.lab.server import reachable_name
from tests.views.web.lab.hands import downloaded, headline, press, settled


@pytest.fixture(scope="module")
def shared():
    with define_cli.lab("pc/baseline", inputs={"g": 25}, host="127.0.0.1", port=0, browser=False) as laboratory:
        yield laboratory


def post(address, path="run", levers=None, **options):
    question = {"experiment": {"scenario": "own", "levers": levers or {}}, "variables": ["Y"]}
    return httpx.post(address + path, json=question, trust_env=False, timeout=60, **options)


def get(address):
    return httpx.get(address, trust_env=False, timeout=60)


def connect(laboratory):
    return socket.create_connection(("127.0.0.1", httpx.URL(laboratory.address).port), timeout=30)


def private():
    return define_cli.lab("pc/baseline", inputs={"g": 25}, port=0, browser=False)


def test_only_the_address_with_the_token_is_answered(shared):
    root, token = re.fullmatch(r"(http://127\.0\.0\.1:\d+/)([0-9a-f]{24})/", shared.address).groups()
    assert get(shared.address).status_code == post(shared.address).status_code == 200
    assert get(shared.address[:-1]).headers["Location"] == f"{token}/"
    for wrong in root, f"{root}{token[:-1]}/", f"{root}{token}0/", f"{root}é/", f"{root}x/{token}/":
        for refusal in get(wrong), post(wrong):
            assert (refusal.status_code, token in refusal.text) == (403, False)


def test_a_proxy_may_have_any_name_but_another_site_s_page_is_refused(shared):
    proxied = {"Host": "lab.example", "Origin": "https://lab.example", "Sec-Fetch-Site": "same-origin"}
    assert post(shared.address, headers=proxied).status_code == 200
    assert post(shared.address, headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403


def test_each_of_many_visitors_gets_the_run_of_their_own_levers(shared):
    shares = [0.5 + n / 200 for n in range(20)]
    with ThreadPoolExecutor(len(shares)) as visitors:
        answers = list(visitors.map(lambda share: post(shared.address, levers={"alpha_2": share}).json(), shares))
    for share, answer in zip(shares, answers):
        expected = define_cli.run("pc/baseline", inputs={"g": 25, "alpha_2": share})
        assert answer["charts"][0]["lines"][-1]["y"] == expected.series("Y").tolist()


def test_two_visitors_work_the_page_under_the_token_without_seeing_each_other(shared, browser):
    pages = [browser.new_page() for _ in range(2)]
    for page in pages:
        page.goto(shared.address[:-1])
    before = headline(settled(pages[1]), "National income")
    assert headline(press(settled(pages[0]), "taxes", "End"), "National income") != before
    pages[1].reload()
    assert headline(settled(pages[1]), "National income") == before
    assert 'target = "theta"' in downloaded(pages[0], "Scenario") and "theta" not in downloaded(pages[1], "Scenario")
    for page in pages:
        page.close()


def test_a_worker_that_is_killed_is_replaced_and_none_outlives_the_laboratory():
    def started():
        children = set(psutil.Process().children()) - before
        return [child for child in children if "LokyProcess" in " ".join(child.cmdline())]

    before = set(psutil.Process().children())
    with define_cli.lab("pc/baseline", inputs={"g": 25}, host="127.0.0.1", port=0, browser=False) as laboratory:
        sliders = [child for child in started() if child.nice() == psutil.Process().nice()]
        min(sliders, key=lambda child: child.pid).kill()
        assert {post(laboratory.address).status_code for _ in range(10)} == {200}
    assert laboratory._ended.wait(60) and not started()


@pytest.mark.parametrize("slow", ["bands", "download", "explain"])
def test_slow_work_holds_up_no_slider(monkeypatch, slow):
    begun, finish = threading.Event(), threading.Event()
    stall = lambda *question: begun.set() or finish.wait(60)  # noqa: E731
    monkeypatch.setitem(workers.QUESTIONS, slow, (stall, workers.QUESTIONS[slow][1]))
    with private() as laboratory, ThreadPoolExecutor() as visitor:
        waiting = visitor.submit(post, laboratory.address, slow)
        assert begun.wait(60) and post(laboratory.address).status_code == 200 and not waiting.done()
        finish.set()


def test_idle_connections_lock_nobody_out(monkeypatch):
    monkeypatch.setattr(connections, "MOST_CONNECTIONS", 70)
    with private() as laboratory:
        idle = [connect(laboratory) for _ in range(90)]
        assert post(laboratory.address).status_code == 200
        assert idle[0].recv(1) == b""
        for one in idle:
            one.close()


@pytest.mark.parametrize(
    "sent", ["", "POST /run HT", "{head}Content-Length: 9\r\n\r\n{{"], ids=["nothing", "head", "body"]
)
def test_a_connection_that_sends_no_whole_request_times_out(monkeypatch, sent):
    monkeypatch.setattr(connections, "IDLE_SECONDS", 0.2)
    with private() as laboratory, connect(laboratory) as idle:
        head = f"POST /run HTTP/1.1\r\nHost: 127.0.0.1:{idle.getpeername()[1]}\r\nContent-Type: application/json\r\n"
        idle.sendall(sent.format(head=head).encode())
        assert idle.recv(1) == b""


def test_a_connection_that_waits_for_its_answer_does_not_time_out(monkeypatch):
    monkeypatch.setattr(connections, "IDLE_SECONDS", 0.3)
    monkeypatch.setitem(workers.QUESTIONS, "bands", (lambda *question: threading.Event().wait(1), "ensembles"))
    with private() as laboratory:
        assert post(laboratory.address, "bands").status_code == 200


@pytest.mark.parametrize("host", ["", "127.0.0.1:8000", "http://127.0.0.1"])
def test_a_host_that_is_no_address_is_refused(define, host):
    outcome = define("lab", "pc/baseline", "--no-browser", "--host", host)
    assert (outcome.status, "--host" in outcome.err, outcome.out) == (2, True, "")


def test_the_printed_address_is_one_that_others_can_reach(monkeypatch):
    addresses = {"lo": "127.0.0.1", "down": "192.0.2.1", "wifi": "192.0.2.7"}
    cards = {name: [SimpleNamespace(family=socket.AF_INET, address=ip)] for name, ip in addresses.items()}
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: cards)
    monkeypatch.setattr(psutil, "net_if_stats", lambda: {name: SimpleNamespace(isup=name != "down") for name in cards})
    assert [reachable_name(host) for host in ("0.0.0.0", "::1", "localhost")] == ["192.0.2.7", "[::1]", "localhost"]


def test_it_serves_although_a_notebook_has_replaced_asyncio_run(monkeypatch):
    """As nest_asyncio does: its `run` takes no `loop_factory`."""

    def run(main, *, debug=False):
        raise AssertionError("the laboratory must make its own loop")

    monkeypatch.setattr(asyncio, "run", run)
    monkeypatch.setattr("uvicorn.server.asyncio_run", run, raising=False)
    with private() as laboratory:
        assert post(laboratory.address).status_code == 200


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_server_that_does_not_start_gives_no_address(monkeypatch):
    monkeypatch.setattr("uvicorn.Server.serve", None)
    with pytest.raises(define_cli.DefineError, match="did not start"):
        private()
