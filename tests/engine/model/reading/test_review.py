"""What is valid in a model's files, but probably not meant."""

import pytest

from define_cli.result.loading import load_result
from define_cli.scenario import catalog
from tests.engine.support import model


@pytest.fixture
def warnings_of(write):
    def call(header, block=""):
        write("own/model.toml", header)
        write("own/block.toml", block)
        return " ".join(load_result({"model": "own", "end": 2030}).warnings)

    return call


@pytest.mark.parametrize("name", catalog.model_names())
def test_a_shipped_model_is_beyond_doubt_and_describes_every_name(name):
    shipped = catalog.shipped_model(name)
    assert (shipped.diagnostics, shipped.inferred_stocks) == ((), ())
    assert all(q.unit and q.description for q in shipped.quantities.values())
    assert ("teaching" in shipped.caveat) == (name not in ("define", "define-fair", "two-area"))


def test_a_later_base_year_only_relabels(warnings_of):
    assert "base_year = 2025 only relabels the values of 2021" in warnings_of('extends = "define"\nbase_year = 2025')
    assert warnings_of('extends = "define"\nbase_year = 2021') == ""


def test_a_base_year_that_comes_with_its_own_values_is_fine(warnings_of, toy):
    toy(K={"equation": "K[-1] + k", "value": 1}, k=2)
    header = 'extends = "../toy"\nbase_year = 2025'
    assert "which K still have" in warnings_of(header)
    assert warnings_of(header, "K = { replace = true, value = 11 }") == ""


def test_an_added_stock_says_where_it_starts_unless_it_is_told(warnings_of):
    entry = '[Y_cum]\nequation = "Y_cum[-1] + Y"\nunit = "US$ trillion"\n'
    assert '"Y_cum" builds on its own past and has no base-year value, so it starts at 3,410' in warnings_of(
        'extends = "define"', entry
    )
    assert warnings_of('extends = "define"', entry + "value = 0") == ""


def test_a_previous_that_nothing_reads_points_to_before():
    [warning] = model('X = { equation = "2 * X[-1] - X[-2]", value = 100, previous = "90" }').diagnostics
    assert '"previous" is not used' in warning.message
    assert "before = { 1999 = ... }" in warning.message
    assert model('X = { equation = "X[-1] + 1", previous = "90" }').diagnostics == ()


def test_a_misspelled_opening_stock_is_noticed():
    header = 'base_year = 0\nend = 5\nstart.rest = "zero"'
    [warning] = model('H_h = "H_h[-1] + 1"', header, {"calibration/start.toml": "Hh = 80"}).diagnostics
    assert 'nothing reads "Hh". Did you mean "H_h"?' in warning.message


def test_one_line_entries_in_a_folder_that_is_not_read_are_noticed(warnings_of, write):
    write("own/calibrations/start.toml", "H = 80")
    write("own/runs/short.toml", "end = 2030")
    warning = warnings_of("base_year = 2020\nend = 2030", 'H = "year"')
    assert "start.toml" in warning
    assert "short.toml" not in warning


def test_the_spike_after_a_jump_in_prices_is_explained_where_it_happens():
    [note] = load_result("eco-3io-pc/closing_supply_chains").notes
    assert note.startswith("in 2040, prices jump")
    assert load_result("eco-3io-pc/baseline").notes == []


def test_a_frozen_tax_ends_the_runs_meaning_and_strong_policy_does_not():
    frozen = {"target": "carbon_tax", "from": 2027, "expression": "carbon_tax[-1]"}
    assert load_result({"shock": [frozen]}).meaningful_until == 2092
    kept = [{"target": "carbon_tax", "from": 2027, "value": 400}, {"target": "SUB", "from": 2027, "scale": 0.5}]
    strong = load_result({"shock": kept})
    assert strong.meaningful_until == 2100
    assert {"SEC_CB", "SEC"} & {note.split()[0] for note in strong.notes}
