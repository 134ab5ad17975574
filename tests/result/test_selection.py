import numpy as np
import pytest

from define_cli import InputError
from define_cli.result.run import Run
from define_cli.result.selection import expand_patterns, select_variables, select_years

NAMES = ["L_1", "L_2", "L", "l_1", "Y"]


def table(years=(2020, 2021, 2022), **columns):
    meanings = {name: ("share" if name == "r" else "US$", "") for name in columns}
    return Run("table", list(years), {name: np.array(v, dtype=float) for name, v in columns.items()}, meanings)


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["L_*"], ["L_1", "L_2"]),
        (["?_1", "L_1"], ["L_1", "l_1"]),
        (["L*"], ["L_1", "L_2", "L"]),
        (["L*Y", "2*Y", "L**2", "L  /  Y"], ["L*Y", "2*Y", "L**2", "L / Y"]),
        (["L*year", "Y*1e3"], ["L*year", "Y*1e3"]),
    ],
)
def test_patterns_are_expanded_and_products_are_not(texts, expected):
    assert expand_patterns(texts, NAMES) == expected


def test_a_formula_becomes_a_series_of_each_run_that_has_its_inputs():
    whole, part = table(A=[2, 4, 6], B=[1, 1, 2], r=[0, 0, 0]), table(A=[1, 1, 1])
    (first, second), names = select_variables([whole, part], ["A / B", "A - B", "A + r"])
    assert first.series("A / B").tolist() == [2, 4, 3]
    assert [first.unit(name) for name in names] == ["", "US$", ""]
    assert "A / B" not in second and "A / B" not in whole


def test_a_lag_reads_the_year_before_and_not_the_row_before():
    (run,), (name,) = select_variables([table([2020, 2025, 2026], A=[1, 5, 7])], ["A - A[-1]"])
    np.testing.assert_equal(run.series(name), [np.nan, np.nan, 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [("a", 'Did you mean "A"'), ("Z*", "no name matches"), ("A / Z", '"Z" is not a name'), ("A@2021", "leave out @")],
)
def test_what_cannot_be_shown_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        select_variables([table(A=[1, 2, 3])], [text])


def test_years_are_put_in_order_and_must_be_in_some_run():
    runs = [table(A=[1, 2, 3]), table([2022, 2023], A=[1, 2])]
    assert select_years(runs, [2023, 2020, 2023]) == [2020, 2023]
    with pytest.raises(InputError, match="2024-2025 is outside"):
        select_years(runs, range(2022, 2026))
