import pytest

from define_cli.engine.language.expr import refs
from define_cli.engine.language.formula import FormulaError, Parser
from define_cli.errors import InputError
from tests.engine.support import model

BRACKETS, OPERATOR, LAG = "brackets do not match", "operator is missing", "negative whole number"


@pytest.mark.parametrize(
    ("text", "problems", "names"),
    [
        ("(a + d(b) * c(-1)", ["change(X)", "c[-1]", BRACKETS], "a b c"),
        ("2 a + ln(b) 3", [f'{OPERATOR} before "a"', "log(X)", f'{OPERATOR} before "3"'], "a b"),
        ("a[-1 + b", [BRACKETS], "a b"),
        ("a[t - 1] + * (b", [LAG, "value is missing", BRACKETS], "a b"),
        ("a[−1] + b", ["plain minus"], "a b"),
        ("d(a) + min(b) + c", ["change(X)", "at least 2"], "a b c"),
        ("Y = 40% * a & b", ["leave out the name", "fraction", '"and"'], "Y a b"),
        ("a > 1 AND (b < 2)", ['Write "and"'], "a b"),
        ("if (a) {b} else {c}", ["where(test, a, b)"], "a"),
        ("@recode(a, b, c", ["without it", "where(test, a, b)", BRACKETS], "a b c"),
        # What is no name of the model's is not blamed as one.
        ("sum(a_i * b for i in s", [BRACKETS], "a_x b"),
        ("sum(a_i * b for i in nothing)", ["not a set"], "b"),
        ("log a + np.pi + year", [OPERATOR, "'.'"], "a"),
        ("a + b # the sum (of two", ["'#'"], "a b"),
    ],
)
def test_one_mistake_hides_no_other_and_brings_no_echo(text, problems, names):
    with pytest.raises(FormulaError) as caught:
        Parser({"s": ["x", "y"]}).parse(text, "here")
    told = str(caught.value).partition(f'"{text}", ')[2].split(" Also, ")
    assert len(told) == len(problems) and all(part in sentence for part, sentence in zip(problems, told)), told
    assert [ref.name for ref in refs(caught.value.readable)] == names.split()


def test_a_model_lists_the_unknown_names_of_a_malformed_formula():
    with pytest.raises(InputError, match="has 4 errors") as caught:
        model('X = "(k + alpha * d(Y)"\nY = "2 k + beta"\nk = 1')
    assert all(part in str(caught.value) for part in (BRACKETS, "change(X)", OPERATOR, '"alpha" is', '"beta" is'))
