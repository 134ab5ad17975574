"""The laboratory's guards, its port and its end. Every request goes to a laboratory that the test itself started."""

import json
import signal
import subprocess
import sys
import threading

import httpx
import psutil
import pytest

import define_cli
from define_cli import limits
from define_cli.scenario.catalog import shipped_scenarios

QUESTION = {"experiment": {"scenario": "pc/baseline"}}


@pytest.fixture(scope="module")
def client():
    with (
        define_cli.lab("pc/baseline", port=0, browser=False) as laboratory,
        httpx.Client(base_url=laboratory.address, trust_env=False, timeout=60) as opened,
    ):
        yield opened


def test_it_listens_on_the_loopback_only(client):
    listening = [
        c.laddr.ip
        for c in psutil.Process().net_connections()
        if c.status == "LISTEN" and c.laddr.port == client.base_url.port
    ]
    assert listening == ["127.0.0.1"]


def test_only_its_own_host_names_are_answered(client):
    port = client.base_url.port
    for host, status in {f"localhost:{port}": 200, f"other.example:{port}": 403, f"127.0.0.1:{port + 1}": 403}.items():
        assert client.get("/", headers={"Host": host}).status_code == status
        assert client.post("/run", json=QUESTION, headers={"Host": host}).status_code == status


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_other_sites_requests_are_refused(client, headers):
    assert client.post("/run", json=QUESTION, headers=headers).status_code == 403
    assert client.get("/", headers=headers).status_code == 403


def test_a_link_may_lead_to_the_page_but_no_site_may_frame_it_or_post_a_form(client):
    visit = client.get("/", headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"})
    assert (visit.status_code, visit.headers["Content-Security-Policy"]) == (200, "frame-ancestors 'none'")
    assert client.post("/run", content=json.dumps(QUESTION), headers={"Content-Type": "text/plain"}).status_code == 415


def test_no_file_that_a_request_names_is_read(client, write, folder):
    name = write("private.toml", 'model = "pc"\nname = "Private"')
    for scenario in name, str(folder / name):
        refusal = client.post("/run", json={"experiment": {"scenario": scenario}})
        assert (refusal.status_code, "has no scenario" in refusal.text) == (400, True)
    assert client.get(f"/{name}").status_code == 404


@pytest.mark.parametrize(
    ("path", "more", "message"),
    [
        ("bands", {"bands": {"members": limits.LAB_MEMBERS + 1, "warming": 2}}, "limit of 20,000"),
        ("bands", {"bands": {"members": 10, "warming": 2}}, "no [uncertainty]"),
        ("run", {"variables": ["*"]}, "limit of 12"),
        ("run", {"variables": ["Y"] * 13}, "limit of 12"),
        ("run", {"variables": ["x" * limits.LAB_REQUEST_BYTES]}, "limit of 100,000 bytes"),
        (
            "run",
            {"experiment": {"scenario": "pc/baseline", "levers": dict.fromkeys(map(str, range(101)), 1)}},
            "100 levers",
        ),
        ("run", {"experiment": {"scenario": "pc/baseline", "start": 9000}}, "must lie from 2022 to"),
        ("run", {"experiment": {"scenario": "pc/baseline", "levers": {"g": "high"}}}, "number"),
        ("run", {"experiment": 3}, "table"),
        ("run", {"view": "upside down"}, "levels"),
        ("explain", {"point": {"name": "Y", "year": 2030, "run": 1}}, "no such run"),
        ("explain", {"point": {"name": "Y", "year": 1900, "run": 2}}, "1900"),
        ("download", {"kind": "exe"}, "toml"),
    ],
)
def test_what_is_too_much_or_malformed_is_refused_in_words(client, path, more, message):
    refusal = client.post(f"/{path}", json=QUESTION | more)
    assert refusal.status_code in (400, 413)
    assert message in refusal.json()["error"]


@pytest.mark.parametrize("body", [b"", b"[]", b"\xff", b"[" * 50_000], ids=["empty", "list", "bytes", "deep"])
def test_a_body_that_is_no_question_is_refused(client, body):
    assert client.post("/run", content=body, headers={"Content-Type": "application/json"}).status_code == 400


@pytest.mark.filterwarnings("ignore::define_cli.DefineWarning")
@pytest.mark.parametrize("name", shipped_scenarios())
def test_at_rest_every_shipped_scenario_is_its_own_run(client, name):
    result = define_cli.run(name)
    output = "Y" if "Y" in result else result.model.headlines[0]
    question = {"experiment": {"scenario": name}, "variables": [output], "year": 2030}
    assert client.post("/controls", json=question).json()["levers"]
    answer = client.post("/run", json=question).json()
    shown = result.frame.loc[result.model.first_shown : result.meaningful_until, output]
    assert answer["charts"][0]["lines"][-1]["y"] == shown.tolist()
    assert len(answer["books"]["matrices"]) == len(result.model.matrices)


def test_a_busy_port_gets_a_clear_message(client, define):
    outcome = define("lab", "--no-browser", "--port", client.base_url.port)
    assert (outcome.status, outcome.out) == (2, "")
    assert "another program is using it" in outcome.err and "--port" in outcome.err


def test_without_a_port_a_second_laboratory_finds_another(client, monkeypatch):
    monkeypatch.setattr("define_cli.views.web.lab.server.USUAL_PORT", client.base_url.port)
    opened = threading.Event()
    monkeypatch.setattr("webbrowser.open", lambda address: opened.set())
    with define_cli.lab("pc/baseline") as second:
        assert second.address != str(client.base_url) and second.address in second._repr_html_()
        assert opened.wait(30)
    assert not second.running


def test_without_the_extra_it_says_what_to_install(define, monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    outcome = define("lab", "--no-browser", "--port", 0)
    assert (outcome.status, 'pip install ".[lab]"' in outcome.err) == (2, True)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows sends Ctrl-C only to a whole console")
@pytest.mark.parametrize("shared", [[], ["--host", "127.0.0.1"]], ids=["private", "shared"])
def test_the_command_prints_its_address_first_and_ctrl_c_ends_it_cleanly(shared):
    command = [sys.executable, "-m", "define_cli", "lab", "pc/baseline", "--set", "g=25", "--port", "0", "--no-browser"]

    def hear_ctrl_c():  # a shell's background job ignores it
        signal.signal(signal.SIGINT, signal.default_int_handler)

    with subprocess.Popen(
        command + shared, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, preexec_fn=hear_ctrl_c
    ) as process:
        try:
            address = process.stdout.readline().strip()
            assert address.startswith("http://127.0.0.1:")
            assert "(g = 25)" in httpx.get(address, trust_env=False, timeout=60).text
            process.send_signal(signal.SIGINT)
            rest, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (process.returncode, rest, len(errors.splitlines())) == (0, "", 1)
