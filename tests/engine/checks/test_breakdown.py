import pytest

from define_cli.errors import BreakdownError, InputError
from tests.engine.support import HEADER, entries, model, run, shock

COUNTDOWN = entries(left='equation = "left[-1] - 1", value = 3')
MULTIPLIER = entries(Y='equation = "C + 20", number = 1', C='equation = "k * Y", number = 2', k="value = 0.5")


def message(built, *shocks, error=BreakdownError, **calibration):
    with pytest.raises(error) as caught:
        run(built, *shocks, **calibration)
    return str(caught.value)


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        ("5 / left", "2003: X (Eq. 9) divides by left, which was 0. Its inputs: left = 0."),
        ("1 + log(left[-1])", "2004: X (Eq. 9) needs left[-1] > 0 for log(left[-1]), and it was 0."),
        ("left^0.5", "2004: X (Eq. 9) needs left > 0 for left^0.5, and it was -1."),
        ("exp(1000 * (3 - left))", "2001: X (Eq. 9) overflows in exp(1000 * (3 - left))."),
        ("where(left > 0, sqrt(left - 1), 1 / left)", "2003: X (Eq. 9) divides by left"),
    ],
)
def test_the_first_equation_without_a_value_is_named(equation, expected):
    block = entries(later='equation = "2 * X"', X=f'equation = "{equation}", number = 9') + COUNTDOWN
    assert message(model(block)).startswith(f"the run broke down in {expected}")


def test_an_unmet_need_stops_the_run_though_the_formula_has_a_value():
    built = model(COUNTDOWN + entries(X='equation = "left[-1]^2", needs = "left[-1] >= 0"'))
    assert "2005: X needs left[-1] >= 0, and it was -1 (about left, negative in 2004)" in message(built)


def test_a_shock_is_blamed_for_its_own_formula_only():
    built = model(COUNTDOWN + entries(k="value = 1", X='equation = "k / (left + 1)"'))
    assert "2003: the shock k = k / left from 2002 (case.toml, shock 1) divides by left" in message(
        built, shock("k", 2002, expression="k / left")
    )
    assert "2004: X divides by left + 1" in message(built, shock("X", 2002, scale=2.0))


def test_a_rule_without_a_value():
    built = model(COUNTDOWN + entries(k='rule = "1 / left"'))
    assert "2000, while deriving the base year: the rule for k divides by left" in message(built, left=0.0)


def test_a_singular_loop_is_named_with_its_year_and_inputs():
    text = message(model(MULTIPLIER), shock("k", 2003, value=1.0))
    assert "in 2003: the loop of Y (Eq. 1), C (Eq. 2) " in text
    assert "singular. Its inputs: k = 1." in text
    assert "while deriving the base year: the loop of Y (Eq. 1), C (Eq. 2)" in message(model(MULTIPLIER), k=1.0)


def test_a_loop_without_a_solution_is_named_with_its_year():
    text = message(model(MULTIPLIER), shock("k", 2004, expression="exp(Y)"))
    assert "in 2004: the loop of Y (Eq. 1), C (Eq. 2), k did not converge" in text


def test_a_loop_is_not_blamed_for_an_input_without_a_value():
    assert "2003: the shock k" in message(model(MULTIPLIER + COUNTDOWN), shock("k", 2001, expression="0.1 / left"))


def test_conditions_refuse_inputs_whether_or_not_the_run_gets_through():
    built = model(MULTIPLIER, HEADER + '[[condition]]\nholds = "Y > 0 and C > 0"\notherwise = "No economy."')
    for k in 2.0, 1.0:
        assert message(built, shock("k", 2003, value=k), error=InputError).startswith("No economy. In 2003, Y > 0")


def test_a_condition_does_not_answer_for_a_wider_loop():
    built = model(MULTIPLIER, HEADER + '[[condition]]\nholds = "Y > 0"\notherwise = "No economy."')
    assert "the loop of Y" in message(built, shock("k", 2003, value=1.0))
