import pytest

import define_cli
from define_cli.analysis.panels import short_titles
from define_cli.analysis.query import read_query


@pytest.mark.parametrize("formula", ["{}@2050", "max({}@2030:2040)", "mean({}@2030:2040)", "npv({}@2030:2040, 0.03)"])
def test_a_short_title_still_says_what_was_taken_of_which_years(toy, formula):
    plain = {"equation": "1", "description": "Bailout"}
    run = define_cli.run(toy("end = 2050", A=plain, B=plain | {"description": "Bailout: money, from the state"}))
    short, long = (read_query(formula.format(name), run, "here").title for name in "AB")
    assert short_titles([long]) == [short]


def test_titles_stay_distinct_and_keep_their_industry():
    titles = ["Loans: green", "Loans: brown", "Output: Services"]
    assert short_titles(titles) == titles
