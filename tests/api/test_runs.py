import warnings

import numpy as np
import pandas as pd
import pytest

import define_cli

FROZEN_TAX = {"shock": [{"target": "carbon_tax", "from": 2027, "expression": "carbon_tax[-1]"}]}


def test_numpy_and_pandas_values_are_taken(folder):
    inputs = pd.Series({"TCRE": np.float32(0.0005)})
    result = define_cli.run(np.str_("green_qe"), inputs=inputs, start=np.int64(2030), end=np.array(2040))
    result.save(folder / "a.parquet")
    assert define_cli.read("a.parquet").frame.equals(result.frame)
    assert result.frame.index[result.frame["s_G"] == 0.4].tolist() == list(range(2030, 2041))


@pytest.mark.parametrize(
    "call",
    [
        lambda: define_cli.run(3),
        lambda: define_cli.run(inputs=[1]),
        lambda: define_cli.run(inputs={"TCRE": "high"}),
        lambda: define_cli.run(start=2027.5),
        lambda: define_cli.run(end=[2050]),
        lambda: define_cli.run("pc/baseline").save(None),
        lambda: define_cli.read(None),
        lambda: define_cli.check("pc/baseline", tolerance="small"),
        lambda: define_cli.holds("pc/baseline", True),
    ],
)
def test_a_wrong_type_is_an_input_error_that_names_no_option(call):
    with pytest.raises(define_cli.InputError) as caught:
        call()
    assert "--" not in str(caught.value)


def test_a_run_that_loses_its_meaning_warns_once_at_the_callers_line():
    with pytest.warns(define_cli.DefineWarning, match="meaningful only until 2092") as caught:
        result = define_cli.run(FROZEN_TAX)
    assert {warning.filename for warning in caught} == {__file__}
    assert [warning.category for warning in caught].count(define_cli.DefineWarning) == 1
    assert repr(result) == "<Result scenario: DEFINE 1.1, 2021-2100, meaningful until 2092>"
    assert "2100†" in result._repr_html_()


def test_a_sound_run_is_silent_and_shows_its_indicators():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = define_cli.run("baseline", inputs={"TCRE": 0.0004})
    assert repr(result) == "<Result baseline (TCRE = 0.0004): DEFINE 1.1, 2021-2100>"
    html = result._repr_html_()
    assert "Warming" in html and len(html) < 6000


def test_saving_over_another_scenario_warns(folder):
    define_cli.run("simple/baseline").save("a.parquet")
    with pytest.warns(define_cli.DefineWarning, match="a.parquet held the result of another scenario"):
        define_cli.run("simple/degrowth").save("a.parquet")


def test_holds_warns_if_the_accounts_fail(toy, write):
    scenario = toy(A={"equation": "A[-1] + 1", "value": 0}, B={"equation": "B[-1] + 2", "value": 0})
    write("toy/matrices.toml", 'redundant = { kind = "identity", left = "A", right = "B" }')
    with pytest.warns(define_cli.DefineWarning, match="do not balance"):
        assert define_cli.holds(scenario, "A@2030 > 1")
