"""Follows each page from its own text: saves its files, and runs its commands and its Python."""

import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import define_cli

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```', re.M | re.S)
INSTALLING = ("make ", "pip ")  # test_install.py runs these


def text(name):
    return PAGES[name].read_text(encoding="utf-8")


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return str(listener.getsockname()[1])


def succeeds(*command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with Path("log").open("w") as log:
        process = subprocess.Popen(
            command, stdout=log, stderr=log, env=os.environ | {"PATH": path}, start_new_session=True
        )
        try:
            return process.wait(300) == 0
        finally:
            with suppress(ProcessLookupError):  # whatever it left in the background
                os.killpg(process.pid, signal.SIGKILL)


@pytest.mark.parametrize("name", [name for name in PAGES if re.search("^```(sh|python)", text(name), re.M)])
def test_every_example_runs(name, write):
    for language, title, body in BLOCK.findall(text(name)):
        if title:
            write(title, body)
        elif language == "sh" and not body.startswith(INSTALLING):
            script = body.replace("8786", free_port())
            assert succeeds("bash", "-e", "-o", "pipefail", "-c", script), (body, Path("log").read_text())
        elif language == "python":
            assert succeeds(sys.executable, "-c", body), (body, Path("log").read_text())


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text(name)):
        target = PAGES[name].parent / file if file else PAGES[name]
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]
    assert name == "README.md" or f"(docs/{name})" in text("README.md")


def test_the_table_of_scenarios_is_true():
    rows = re.findall(r"^\| `(\w+)`.*\| (\d\.\d\d) \| (\d+) \|$", text("define-1.1.md"), re.M)
    assert len(rows) == 14
    for name, *stated in rows:
        last = define_cli.run(name).frame.loc[2100]
        assert [f"{last['TEMP']:.2f}", f"{last['Y']:.0f}"] == stated


def test_the_python_page_has_every_public_name_and_no_other():
    calls = {
        name for row in re.findall(r"^\| (`.*?) \|", text("python.md"), re.M) for name in re.findall(r"`(\w+)", row)
    }
    others = {"__version__", *(name for name in define_cli.__all__ if name[0].isupper())}
    assert calls | others == set(define_cli.__all__)
    assert all(f"`{name}`" in text("python.md") for name in others)


def keys_in(value):
    children = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return set(value if isinstance(value, dict) else ()).union(*map(keys_in, children))


@pytest.mark.parametrize(
    "command",
    [
        "run baseline",
        "check-consistency baseline",
        "diff baseline carbon_tax",
        "list",
        "describe TEMP",
        "matrix baseline",
        "explain carbon_tax def@2030 --vs baseline",
        "ensemble monte_carlo -n 5",
        "sensitivity parameter_uncertainty -n 8 --of TEMP@2100",
        "sweep flat_carbon_tax --vary tax=50:100:2",
        "solve flat_carbon_tax --vary tax=50:500 --goal TEMP@2100=2",
        "fit hindcast --vary TCRE --until 2024",
        "attribute baseline green_capital_requirements",
    ],
)
def test_json_has_the_promised_keys(define, command):
    row = re.search(rf"^\| `{command.split()[0]}` \| (.*)", text("formats.md").partition("## JSON")[2], re.M)[1]
    promised = set(re.findall(r"`(\w+)`", row.partition("for a search")[0]))
    assert promised and promised <= keys_in(define(*command.split(), "--format", "json").json)
