import numpy as np
import pytest

import define_cli
from define_cli.analysis.query import read_goal, read_query, read_test, require
from define_cli.engine.language.formula import Parser
from define_cli.errors import DefineWarning, InputError
from define_cli.result.run import Run

X, Y = np.array([1.0, 4, 2, 8]), np.array([2.0, 2, 4, 4])
TABLE = Run("table", range(2020, 2024), {"X": X, "Y": Y}, {"X": ("t/year", "Waste"), "Y": ("share", "")}, {"r": 0.5})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("sum(X@2020:2023)", 15),
        ("mean(X@2021 : 2022)", 3),
        ("min(X@2021:2023) + max(X@2020:2022)", 6),
        ("max((X / Y)@2020:2022)", 2),
        ("sum(X@2022:2022)", 2),
        ("npv(X@2021:2023, 0.25)", 4 + 2 / 1.25 + 8 / 1.25**2),
        ("npv(X@2021:2022, r)", 4 + 2 / 1.5),
        ("(X - Y)@2023^2", 16),
        ("-(X - Y)@2023", -4),
        ("sum(change(X)@2021:2023)", 7),
        ("max((X / X[-1])@2021:2023)", 4),
        ("sum((X / X@2021)@2022:2023)", 2.5),
        ("max((X - mean(X@2020:2023))@2020:2023)", 8 - 15 / 4),
        ("sum((X > 1.5)@2020:2023)", 3),
        ("max((year * (X < 3))@2020:2023)", 2022),
        ("max(X@2020, Y@2020)", 2),
    ],
)
def test_spans_and_years(text, value):
    assert read_query(text, TABLE, "of").of(TABLE) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("X@2020:2023", "stands alone in sum"),
        ("sum(X@2020:2023 / Y@2020:2023)", "Put a formula in brackets"),
        ("max(X@2020:2023, 2)", "takes one span"),
        ("mean(X@2020)", "takes one span"),
        ("npv(X@2020:2023)", "and a discount rate"),
        ("npv(X@2020:2023, -1)", "above -1"),
        ("sum(X@2023:2020)", "runs backwards"),
        ("sum(X@2020:2030)", "X@2020:2030 is outside the run, 2020 to 2023"),
        ("sum(X@2020:)", "span of years is written"),
        ("sum(X[-1]@2020:2023)", "X@2019 is outside"),
        ("sum(Z@2020:2023)", '"Z" is not a name'),
        ("sum(X@2020:2023) / Y", "Y changes from year to year"),
        ("sum(" * 10 + "X" + "@2020:2023)" * 10, "past the limit"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read_query(text, TABLE, "of")


def test_a_formula_for_every_year_takes_no_span():
    with pytest.raises(InputError, match="every year"):
        Parser().parse("sum(X@2020:2023)", "shock")


def test_a_rate_in_percent_is_warned_of():
    with pytest.warns(DefineWarning, match="Did you mean 0.03"):
        read_query("npv(X@2020:2023, 3)", TABLE, "of")


def test_titles_and_units():
    meanings = [read_query(text, TABLE, "of")[-2:] for text in ("sum(X@2020:2023)", "max(X@2020:2021)", "X@2020 * 2")]
    assert meanings == [
        ("Waste, sum over 2020-2023", "t"),
        ("Waste, highest in 2020-2021", "t/year"),
        ("X@2020 * 2", ""),
    ]


def test_a_requirement_shows_a_span_as_one_value():
    found = require(read_test("max((X / Y)@2020:2023) < Y@2023", TABLE, "test"), TABLE)
    assert found.met
    assert found.values == {"max((X / Y)@2020:2023)": 2, "Y@2023": 4}


def test_a_span_compared_with_a_percentage_is_warned_of():
    scenario = define_cli.run(end=2030).scenario
    for text in "max(ur@2022:2030) < 8", "mean(ur@2022:2030) < 8", "min((ur < 8)@2022:2030)":
        (warning,) = read_test(text, scenario, "test").warnings(scenario.model, "test")
        assert "Did you mean 0.08" in warning.message


def test_a_goal_may_count_years():
    left, right = read_goal("3 = sum((ur >= 0.06)@2022:2030)", define_cli.run(end=2030).scenario, "goal")
    assert (left.last_year, right.expr) == (2030, 3)


def test_the_cost_of_waiting_five_years():
    early, late = (define_cli.run({"extends": "policy_mix", "start": year}) for year in (2027, 2032))
    query = read_query("npv(Y@2027:2100, 0.03)", early.scenario, "of")
    assert query.of(late) - query.of(early) == pytest.approx(-213.908, abs=5e-4)


def test_a_batch_agrees_with_a_single_run():
    texts = ["npv(Y@2027:2050, 0.03)", "max((BAILOUT / Y)@2027:2050)", "mean((Y / Y[-1])@2021:2050)"]
    grid = define_cli.sweep({"end": 2050}, {"TCRE": (0.0004, 0.0005, 2)}, texts, jobs=1)
    run = define_cli.run({"end": 2050}, inputs={"TCRE": 0.0005})
    for text in texts:
        assert grid.outcomes[text].values[1] == pytest.approx(read_query(text, run, "of").of(run), rel=1e-9)


@pytest.mark.filterwarnings("ignore::define_cli.errors.DefineWarning")
def test_reading_past_the_last_meaningful_year_is_said():
    run = define_cli.run({"shock": [{"target": "carbon_tax", "from": 2027, "expression": "carbon_tax[-1]"}]})
    assert read_query("sum(Y@2027:2092)", run, "of").past_meaning(run) == []
    late = read_test("sum(Y@2027:2093) > 0", run, "test")
    assert "meaningful only until 2092" in late.past_meaning(run)[0].message
    assert "past the last meaningful year" in str(require(late, run))


@pytest.mark.parametrize(
    "command",
    [
        ["sweep", "carbon_tax", "--vary", "c_2=0.046,0.047"],
        ["diff", "baseline", "carbon_tax"],
        ["attribute", "baseline", "carbon_tax.toml"],
    ],
)
def test_an_outcome_that_compares_a_rate_with_a_percentage_gets_a_warning(define, write, command):
    write("carbon_tax.toml", 'extends = "carbon_tax"')
    slip, meant = (define(*command, "--end", 2030, "--of", f"sum((ur > {x})@2027:2030)") for x in (8, 0.08))
    assert (slip.status, slip.err.count("--of: ur = 8"), meant.err.count("--of")) == (0, 1, 0)
