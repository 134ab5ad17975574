"""Installs the project as users do, each time in an empty environment. `make test-install` runs these."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.install
ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def clone(tmp_path):
    """A repository of the working tree as it stands."""
    clone = tmp_path / "clone"
    for name in run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).is_file():
            (clone / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, clone / name)
    for step in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@invalid", "commit", "-m", "All"],
    ):
        run("git", *step, cwd=clone)
    return clone


@pytest.mark.parametrize("route", ["wheel", "sdist", "git", "readme"])
def test_it_works_away_from_the_checkout(route, clone, folder):
    run(sys.executable, "-m", "venv", "env")
    pip, define = folder / "env/bin/pip", folder / "env/bin/define"
    if route == "git":
        run(pip, "install", f"git+{clone.as_uri()}")
    elif route == "readme":
        path = f"{pip.parent}{os.pathsep}{os.environ['PATH']}"
        run("sh", "-c", re.search("^pip .*", README, re.M)[0], cwd=clone, env=os.environ | {"PATH": path})
    else:
        run(sys.executable, "-m", "build", f"--{route}", "--outdir", "dist", clone)
        run(pip, "install", *Path("dist").iterdir())
    shutil.rmtree(clone)
    assert re.search(r"Warming, .* 2\.55\n", run(define, "run", "carbon_tax"))
    assert "TEMP@2100" in run(define, "diff", "history_2025", "policy_mix_2027", "--of", "TEMP@2100")
    count = len(list((ROOT / "scenarios").rglob("*.toml")))
    assert f"{count} of {count} consistent" in run(define, "check-consistency")
    for backend in "llvm", "numpy":
        # Slim containers have no pgrep, nor any other program that ending a worker might call.
        bare = os.environ | {"PATH": "", "DEFINE_BACKEND": backend}
        shown = run(define, "ensemble", "monte_carlo", "-n", 20_000, "--end", 2030, "-j", 2, env=bare, timeout=300)
        assert "20,000 members" in shown
    run(define, "report", "baseline", "-o", "a.html")  # needs no extra, but the package's scripts and styles
    plot = subprocess.run([define, "plot", "baseline", "-o", "a.png"], capture_output=True, text=True, check=False)
    assert (plot.returncode, ".[plot]" in plot.stderr) == ((0, False) if route == "readme" else (2, True))


def test_make_run_in_a_fresh_clone(clone):
    assert re.findall(r"^make (\w+)", README, re.M) == ["run", "lab", "test"]
    shown = run("make", "run", f"PYTHON={sys.executable}", cwd=clone)
    assert re.search(r"Warming +baseline .* 3\.19\n +TEMP +carbon_tax .* 2\.55\n", shown)
    assert not run("git", "status", "--porcelain", cwd=clone)
