"""Rounding error that compounds over centuries is no leak, and the smallest real leak still is one."""

import numpy as np
import pytest

import define_cli
from define_cli.engine.checks.accounts import check_accounts
from define_cli.engine.compile.llvm import native
from define_cli.engine.compile.program import Program
from define_cli.engine.run.batch import Batch, BatchRun
from tests.engine.support import entries, model, run

ACCOUNTS = """
redundant = { kind = "identity", left = "savings", right = "debt" }

[stocks]
kind = "balance-sheet"
columns = { households = "Households", government = "Government" }
rows.Bills = { households = "savings", government = "-debt" }
rows.Worth = { households = "-savings", government = "debt" }
"""


def economy(leak="0", rate="r"):
    block = entries(
        r="value = 0.023",
        G='equation = "20 + 7 / (1 + year / 9)"',
        Y='equation = "C + G"',
        C='equation = "0.63 * YD + 0.17 * savings[-1]"',
        T=f'equation = "0.27 * (Y + {rate} * savings[-1])"',
        YD=f'equation = "Y + {rate} * savings[-1] - T"',
        savings='equation = "savings[-1] + YD - C", value = 130',
        debt=f'equation = "debt[-1] + G + {rate} * debt[-1] - T + {leak}", value = 130',
    )
    return model(block, "base_year = 0\nend = 1000\n", {"matrices.toml": ACCOUNTS})


def verdicts(built, r=0.023):
    """The checks of a single run, once members on every back end have agreed with them."""
    program = Program(built, [])
    checks = check_accounts(program, run(built, r=r))
    for compiled in {False, native.available()}:
        members = BatchRun(Batch(program, [("Y", 1)], built.end, compiled=compiled), {"r": np.array([r, r])}, 2)
        assert members.fill(np.empty((1, 2))).inconsistent.tolist() == [bool(checks[-1].gaps())] * 2
    return checks


@pytest.mark.parametrize("rate", ["r", "where(year < 200, 0.03, r)", "(r + 0.01 * Y[-1] / savings[-1] / (1 + year^2))"])
def test_compounded_rounding_is_noted_and_does_not_fail(rate):
    for check in verdicts(economy(rate=rate)):
        assert check.worst.residual > 1e-8 and check.status(1e-9) == "ok" and not check.failures(1e-9)
        [note] = check.notes(1e-9)
        assert "no leak" in note.message and note.year > 500


@pytest.mark.parametrize("leak", ["1e-8", "1e-8 * (year > 850)", "1e-8 * (year == 300)", "1e-11 * year", "1e-12 * Y"])
def test_a_tiny_leak_still_fails(leak):
    for check in verdicts(economy(leak)):
        assert check.failures(1e-9) and not check.notes(1e-9)
        assert "no leak" not in check.failures(1e-9)[0]


def test_rounding_that_has_grown_to_spoil_the_results_fails():
    for check in verdicts(economy(), r=0.04):
        assert "no leak, but it spoils these years" in check.failures(1e-9)[0]


def test_a_result_is_consistent_and_carries_the_note(toy, write):
    stocks = {name: {"equation": f"1.03 * {name}[-1] - 0.03 * 100", "value": 100} for name in ("M", "B")}
    scenario = toy(**stocks | {"B": stocks["B"] | {"value": 100 + 2e-13}})
    write("toy/matrices.toml", 'redundant = { kind = "identity", left = "M", right = "B" }')
    result = define_cli.run(scenario, end=2900)
    assert result.consistent and [found.code for found in result.diagnostics] == ["compounded-rounding"]
