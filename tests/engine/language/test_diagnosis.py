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


@pytest.mark.parametrize(
    ("text", "advice", "misleading"),
    [
        ("lag(a, 2)", "X[-2]", "X[-1]"),
        ("lag(max(a, b))", "X[-1]", "X[-2]"),
        ("d(a, 0, 4)", "X - X[-4]", "Write change(X)"),
        ("max(d(a), b)", "Write change(X)", "X[-4]"),
        ("dlog(a, 2)", "change(change(log(X)))", "Write change(log"),
        ("log10(a)", "log(X) / log(10)", "Did you mean"),
        ("a(1)", "no formula can read a later year", "The functions"),
        ("not a > 1", "opposite test", OPERATOR),
        ("a > 1 and NOT (b > 1)", "opposite test", "not a function"),
        ("f(a) + g(a) + h(a) + i(a) + j(a) + k(a)", "more mistakes", '"k" is'),
        ("f(a) + g(a) + h(a) + i(a) + j(a)", '"j" is', "more mistakes"),
    ],
)
def test_advice_keeps_the_formulas_meaning(text, advice, misleading):
    with pytest.raises(FormulaError) as caught:
        Parser({}).parse(text, "here")
    assert advice in str(caught.value) and misleading not in str(caught.value)


@pytest.mark.parametrize(
    ("block", "advice"),
    [
        ('H = { equation = "H_1 + 1", value = 0 }', "write H[-1]"),
        ('H = { equation = "H_lag + 1", value = 0 }', "write H[-1]"),
        ('Y = "alpha_1"\nalpha = 1', 'Did you mean "alpha"'),
        ("Y = C + G  # income", 'quotes around it: Y = "C + G"'),
        ("Y = 2 * G", 'quotes around it: Y = "2 * G"'),
        ("alpha.1 = 0.6", "write alpha_1"),
        ('redundant = { kind = "identity", left = "a", right = "b" }', "matrices.toml"),
    ],
)
def test_a_line_from_another_tool_gets_our_form(block, advice):
    with pytest.raises(InputError) as caught:
        model(block)
    assert advice in str(caught.value)
