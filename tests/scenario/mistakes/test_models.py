"""Starts that are valid, but not the textbook's."""

import pytest

from define_cli.result.loading import load_result

YEARS = "base_year = 0\nend = 5\n"
FROM_ZERO = YEARS + 'start.rest = "zero"'
BILLS = 'B = { equation = "B[-1] * (1 + r[-1]) + 1", value = 60 }\nr_bar = 0.025\nspread = 0\n'
SIMEX = """
Y = "C + G"
YD = "0.8 * Y"
C = "0.6 * YD[-1] + 0.4 * H[-1]"
H = { equation = "H[-1] + YD - C", value = 0 }
G = 20
"""


@pytest.fixture
def run(write):
    def call(header, block):
        write("own/model.toml", header)
        write("own/block.toml", block)
        return load_result({"model": "own"})

    return call


@pytest.mark.parametrize("rate", ['r = "r_bar"', 'r = "r_cb + spread"\nr_cb = "r_bar"'])
def test_a_constant_that_starts_at_zero_is_warned_of_where_its_lag_matters(run, rate):
    [warning] = (result := run(FROM_ZERO, BILLS + rate)).warnings
    assert result.series("B")[1] == 61
    assert 'starts "r" at 0, although its equation gives 0.025. That 0 goes into B in year 1' in warning
    assert run(FROM_ZERO, BILLS.replace("60", "0") + rate).warnings == []
    assert run(YEARS, BILLS + rate).warnings == []


@pytest.mark.parametrize("mend", ["value = 0.025", 'rule = "r_bar"', "exogenous = true"])
def test_each_advice_mends_it(run, mend):
    result = run(FROM_ZERO, BILLS + f'r = {{ equation = "r_bar", {mend} }}')
    assert (result.series("B")[1], result.warnings) == (pytest.approx(62.5), [])


def test_stocks_of_zero_beside_derived_flows_are_warned_of(run):
    [warning] = run(YEARS, SIMEX).warnings
    assert "derived with YD = 30.77" in warning and 'start.rest = "zero"' in warning
    textbook = run(FROM_ZERO, SIMEX)
    assert (textbook.series("Y")[1], textbook.warnings) == (20, [])
    assert run(YEARS, SIMEX.replace("value = 0", "value = 80")).warnings == []
    assert run(YEARS, SIMEX.replace("YD[-1]", "YD")).warnings == []


def test_a_multipliers_placeholder_does_not_pass_for_a_value(define):
    runs = "3io-pc/baseline", "3io-pc/baseline", "--end", 2025
    said = "the 0 of multiplier_services in 2021 is a placeholder"
    assert said in define("diff", *runs, "--of", "mean(multiplier_services@2021:2025)").err
    assert "placeholder" not in define("diff", *runs, "--of", "multiplier_services@2022 + V@2021").err
    export = "export", *runs[1:], "--vars", "multiplier_services,V", "-o", "-"
    assert said in define(*export).err
    assert "placeholder" not in define(*export, "--years", "2022:2025").err
