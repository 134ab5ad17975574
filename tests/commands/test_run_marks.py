"""What `run` says so that a result cannot mislead."""

import errno
import io
import re
import sys

import pytest

from define_cli.views import streams

FROZEN_TAX = '[[shock]]\ntarget = "carbon_tax"\nfrom = 2027\nexpression = "carbon_tax[-1]"\n'


def test_a_collapsed_economy_is_marked_and_said_in_one_warning(define, write):
    outcome = define("run", write("frozen.toml", FROZEN_TAX))
    warnings = [line for line in outcome.err.splitlines() if line.startswith("warning")]
    assert outcome.status == 0 and len(warnings) == 1
    assert re.search("meaningful only until 2092: .* negative in 2093.* End it in 2092", warnings[0])
    assert re.search(r"^Warming, °C +TEMP +1\.21 +\S+\d +\S+\d +\S+†$", outcome.out, re.M)
    assert "† Not meaningful: the run holds only until 2092." in outcome.out
    assert max(map(len, outcome.out.splitlines())) <= 80


def test_json_has_the_last_meaningful_year_beside_every_released_warning(define, write):
    frozen, sound = define("run", write("frozen.toml", FROZEN_TAX), "baseline", "--format", "json").json["runs"]
    assert (frozen["meaningful_until"], sound["meaningful_until"]) == (2092, 2100)
    assert len(frozen["warnings"]) == 15 and sound["loss_of_meaning"] is None
    assert "†" not in define("run", "frozen.toml", "--end", 2092, "-o", "short.parquet").out


def test_an_event_that_does_not_happen_says_never(define):
    assert "Energy limits output: never." in define("run", "carbon_tax").out


def test_overrides_are_in_the_heading_and_stay_with_the_file(define):
    assert "warning" not in define("run", "baseline").err
    changed = define("run", "baseline", "--set", "TCRE=0.0004")
    assert changed.out.startswith("Baseline (TCRE = 0.0004) (")
    assert 'baseline.parquet held the result of another scenario, "Baseline"' in changed.err
    again = define("run", "baseline.parquet", "-o", "copy.parquet")
    assert again.out.startswith("Baseline (TCRE = 0.0004) (")


def test_replacing_the_same_scenario_or_another_kind_of_file_is_silent(define, write):
    write("a.toml", 'name = "A"\nmodel = "pc"\n')
    write("a.parquet", "not Parquet")
    assert define("run", "a.toml").err == ""
    write("a.toml", 'name = "Renamed"\nmodel = "pc"\n')
    assert define("run", "a.toml").err == ""
    assert "a.parquet held the result of a scenario with other settings" in define("run", "a.toml", "--end", 2030).err


@pytest.mark.parametrize(("platform", "status"), [("win32", 0), ("linux", 2)])
def test_an_invalid_argument_is_a_closed_pipe_on_windows_only(define, monkeypatch, platform, status):
    class Closed(io.TextIOWrapper):
        def flush(self):
            if failing:
                raise OSError(errno.EINVAL, "Invalid argument")

    failing = True
    closed, real = Closed(io.BytesIO()), streams.stream
    define("new")  # imports what is needed on the real platform
    monkeypatch.setattr(streams, "stream", lambda err: real(err) if err else closed)
    monkeypatch.setattr(streams.os, "open", lambda *_: -1)
    monkeypatch.setattr(sys, "platform", platform)
    assert define("new").status == status
    failing = False


def test_a_requirement_that_reaches_past_the_meaning_says_so(define, write):
    late, early = (
        define("run", write("frozen.toml", FROZEN_TAX), "-q", "--require", f"max(TEMP@2027:{year}) < 9")
        for year in (2093, 2092)
    )
    assert "max(TEMP@2027:2093)" in late.err and "max(TEMP" not in early.err
