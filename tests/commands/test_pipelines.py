"""The real program, with real pipes, devices, locales and terminals."""

import os
import pty
import resource
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import define_cli

PROGRAM = [sys.executable, "-m", "define_cli"]
pytestmark = pytest.mark.usefixtures("folder")


def start(*arguments, env=None, **settings):
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **settings}
    return subprocess.run([*PROGRAM, *arguments], env=os.environ | (env or {}), check=False, timeout=120, **settings)


def on_terminal(*arguments, env):
    ours, theirs = pty.openpty()
    environment = {key: value for key, value in os.environ.items() if key != "NO_COLOR"} | {"TERM": "xterm"} | env
    with subprocess.Popen([*PROGRAM, *arguments], stdout=theirs, stderr=theirs, env=environment):
        os.close(theirs)
        shown = b""
        with suppress(OSError), os.fdopen(ours, "rb", buffering=0) as screen:
            while block := screen.read(4096):
                shown += block
    return shown


def test_standard_input_to_standard_output_gives_the_bytes_of_a_file():
    piped = start("run", "-", "-o", "-", input=b'extends = "pc/baseline"')
    define_cli.run({"extends": "pc/baseline"}).save("same.parquet")
    assert piped.stdout == Path("same.parquet").read_bytes()
    assert b"Indicator" in piped.stderr and b"\x1b" not in piped.stderr
    assert start("check-consistency", "-", input=piped.stdout).returncode == 0


def test_the_bytes_do_not_depend_on_the_process():
    runs = [start("run", "eco-3io-pc/climate_fear", "-qo", "-", env={"PYTHONHASHSEED": seed}) for seed in "12"]
    assert runs[0].stdout == runs[1].stdout != b""


@pytest.mark.parametrize(("options", "status"), [(["--format", "csv"], 0), (["--require", "Y@2100 < 0"], 1)])
def test_a_closed_pipe_loses_neither_the_result_nor_the_exit_status(options, status):
    reader, writer = os.pipe()
    os.close(reader)
    done = start("run", "pc/baseline", *options, stdout=writer)
    os.close(writer)
    assert done.returncode == status
    assert all(line.startswith(b"failed:") for line in done.stderr.splitlines())
    assert define_cli.check("baseline.parquet").consistent


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs the device that is always full")
@pytest.mark.parametrize("arguments", [["list"], ["--help"], ["run", "pc/baseline", "-o", "-"]])
def test_a_full_standard_output_is_an_error(arguments):
    with Path("/dev/full").open("wb") as full:
        done = start(*arguments, stdout=full)
    assert (done.returncode, done.stderr.count(b"\n"), b"no space left" in done.stderr) == (2, 1, True), done.stderr


def test_a_disk_that_fills_leaves_the_earlier_results(write, folder):
    write("baseline.parquet", "earlier"), write("green_qe.parquet", "earlier")

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    done = start("run", "pc/baseline", "green_qe", preexec_fn=small_disk, env={"PYTHONDONTWRITEBYTECODE": "1"})
    assert (done.returncode, b"cannot write green_qe.parquet" in done.stderr) == (2, True)
    assert [path.read_text() for path in folder.iterdir()] == ["earlier", "earlier"]


def test_a_folder_that_cannot_be_written_is_named_before_a_long_run(define, write):
    write("file", "")
    for command in ["run", "baseline"], ["ensemble", "monte_carlo", "-n", 10**8]:
        outcome = define(*command, "-o", "file/out.parquet")
        assert (outcome.status, "cannot write file/out.parquet" in outcome.err) == (2, True)


def test_two_runs_that_write_one_file_leave_one_whole_result(folder):
    runs = [subprocess.Popen([*PROGRAM, "run", name, "-qo", "x.parquet"]) for name in ("baseline", "green_qe") * 2]
    assert [run.wait(120) for run in runs] == [0] * 4
    assert [path.name for path in folder.iterdir()] == ["x.parquet"]
    assert define_cli.check("x.parquet").consistent


def test_a_link_is_written_through(define, folder):
    (folder / "link.parquet").symlink_to("real.parquet")
    define("run", "pc/baseline", "-o", "link.parquet")
    assert (folder / "link.parquet").is_symlink() and define_cli.check("real.parquet").consistent


@pytest.mark.parametrize("encoding", ["ascii", "latin-1"])
def test_a_locale_that_is_not_utf8(write, encoding):
    env = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": encoding}
    done = start("run", write("é.toml", 'name = "碳税 é"'), env=env)
    text = done.stdout.decode(encoding)
    assert (done.returncode, done.stderr[:5], done.stderr.count(b"\n")) == (0, b"note:", 1)
    assert ("deg C" if encoding == "ascii" else "°C") in text and "3.19" in text
    assert max(map(len, text.splitlines())) <= 80
    assert define_cli.read("é.parquet").scenario.name == "碳税 é"


def test_markup_and_control_characters_print_as_text(define, write):
    scenario = write("[red]s.toml", 'model = "pc"\nname = "[bold]x[/no] :smile: \\u001b[2J\\u0007\\r"')
    outcome = define("run", scenario)
    assert r"[bold]x[/no] :smile: \x1b[2J\x07\r" in outcome.out
    assert "[red]s" in define("diff", scenario, "pc/baseline").out
    assert r"\x1b[2J" in define("run", write("s.toml", '"\\u001b[2J" = 1')).err


def test_colour_and_progress_are_for_terminals(toy):
    scenario = toy("[uncertainty]\na = { uniform = [0, 1] }", a=1.0, Y="a")
    assert b"\x1b[1m" in on_terminal("run", scenario, env={})
    assert b"\x1b" not in on_terminal("run", scenario, env={"NO_COLOR": "1"})
    assert b"of 1,000 runs" in on_terminal("ensemble", scenario, env={})
    piped = start("ensemble", scenario, env={"FORCE_COLOR": "1"})
    assert (b"\x1b" in piped.stdout, piped.stderr) == (False, b"")
    assert b"not for a terminal" in on_terminal("run", scenario, "-o", "-", env={})


@pytest.mark.parametrize(("words", "offered"), [("define ru", b"run"), ("define run carbon_tax_h", b"carbon_tax_high")])
def test_shell_completion(words, offered):
    env = {"_DEFINE_COMPLETE": "bash_complete", "COMP_WORDS": words, "COMP_CWORD": str(words.count(" "))}
    assert start(env=env).stdout.split() == [b"plain," + offered]


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "pandas", "pyarrow", "scipy"}),
        (["run", "baseline"], {"pandas", "scipy", "matplotlib", "llvmlite", "html"}),
    ],
)
def test_nothing_heavy_is_imported_without_need(arguments, unwanted):
    lines = start(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr.decode().splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    # Older versions of Rich import html themselves.
    by_rich = subprocess.check_output(
        [sys.executable, "-c", "import sys, rich.console; print(*sys.modules)"], text=True
    )
    assert "click" in imported and not imported & unwanted - set(by_rich.split())


def test_the_quick_exit_keeps_the_status_and_follows_every_clean_up():
    script = """
import atexit, sys
from define_cli.__main__ import main
try:
    main()
finally:
    atexit.register(print, "cleaned up, with S3:", bool(sys.modules["pyarrow._s3fs"]), end="")
"""
    command = [sys.executable, "-c", script, "run", "pc/baseline", "-q", "--require", "g@2030 < 0"]
    buffered = {key: value for key, value in os.environ.items() if key != "PYTHONUNBUFFERED"}
    done = subprocess.run(command, env=buffered, capture_output=True, check=False, timeout=120)
    assert (done.returncode, done.stdout) == (1, b"cleaned up, with S3: False"), done.stderr
