import numpy as np
import pytest

from define_cli.engine.checks.accounts import Gap, check_accounts
from define_cli.engine.compile.program import Program
from define_cli.engine.model.reading.build import build_model
from tests.engine.support import entries, layer, run, shock

BLOCK = entries(
    paid="exogenous = true, value = 10",
    got='equation = "paid"',
    cash='equation = "cash[-1] + got", value = 0',
    debt='equation = "debt[-1] + paid", value = 0, identity = true',
)
MATRICES = """
[flows]
kind = "transactions"
columns = { payer = "Payer", payee = "Payee" }
rows.Payment = { payer = "-paid", payee = "got" }
rows.Money = { payer = "change(debt)", payee = "-change(cash)" }

[stocks]
kind = "balance-sheet"
columns.all = "All"
rows.Money.all = "cash - debt"

[redundant]
kind = "identity"
left = "cash"
right = "debt"
"""
TOY = layer(BLOCK, more={"matrices.toml": MATRICES})


def gaps(*shocks, layers=(TOY,), edit=lambda history: history, **calibration):
    built = build_model(layers)
    checks = check_accounts(Program(built, shocks), edit(run(built, *shocks, **calibration)))
    return {check.name: check.gaps() for check in checks if check.gaps()}


@pytest.mark.parametrize("paid", [10.0, 0.0, 1e-12, 1e12])
def test_closed_accounts_have_no_gap(paid):
    assert gaps(paid=paid) == {}


@pytest.mark.parametrize("paid", [1e-12, 1e12])
def test_a_leak_is_found_by_row_and_year_at_any_scale(paid):
    found = gaps(shock("got", 2003, scale=0.5), paid=paid)
    half = pytest.approx(0.5)
    assert found["flows"] == [Gap('row "Payment"', 2003, half), Gap('row "Money"', 2003, half)]
    assert found["redundant"] == [Gap("cash = debt", 2003, pytest.approx(0.3))]


def test_an_overridden_identity_fails_its_column_and_its_own_check():
    found = gaps(shock("debt", 2002, 2002, add=1.0))
    assert [gap[:2] for gap in found["flows"]] == [('row "Money"', 2002), ('column "Payer"', 2002)]
    assert found["identity_debt"][0].year == 2002


def test_stocks_are_checked_in_the_base_year():
    assert gaps(cash=1.0)["stocks"][0].year == 2000


@pytest.mark.parametrize("missing", [np.nan, np.inf])
def test_a_missing_value_never_passes(missing):
    found = gaps(edit=lambda history: history.with_columns({"cash": np.full(6, missing)}))
    assert set(found) == {"flows", "stocks", "redundant"}


def test_an_extension_replaces_single_entries_and_adds_rows():
    block = 'got = { replace = true, equation = "0.9 * paid" }\ncash = { replace = true, equation = "cash[-1] + paid" }'
    matrices = '[flows.rows]\nPayment.payer = "-got"\nTip = { payer = "-0.1 * paid", payee = "0.1 * paid" }'
    assert "flows" in gaps(layers=[TOY, layer(block, "", "more")])
    assert gaps(layers=[TOY, layer(block, "", "more", {"matrices.toml": matrices})]) == {}
