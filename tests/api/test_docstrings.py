"""Every public name is documented in full, and its example runs."""

import doctest
import inspect
import re

import pytest

import define_cli

PUBLIC = {name: getattr(define_cli, name) for name in define_cli.__all__ if name != "__version__"}
CALLS = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]
RESULTS = [name for name, value in PUBLIC.items() if inspect.isclass(value) and not issubclass(value, Exception)]


def section(text, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-+\n|\Z)", text, re.M | re.S)
    return found[1] if found else ""


@pytest.mark.parametrize("name", CALLS)
def test_a_call_describes_each_parameter_and_its_result(name):
    text = inspect.getdoc(PUBLIC[name])
    headings = re.findall(r"^(\S.*?)(?: :.*)?$", section(text, "Parameters"), re.M)
    described = {word.lstrip("*") for heading in headings for word in heading.split(", ")}
    signature = inspect.signature(PUBLIC[name])
    assert described == set(signature.parameters)
    assert section(text, "Returns") or signature.return_annotation is None
    assert section(text, "Raises") or not signature.parameters


@pytest.mark.filterwarnings("ignore::define_cli.DefineWarning")
@pytest.mark.parametrize("name", [*CALLS, *RESULTS, "define_cli"])
def test_the_example_runs(name, folder):
    text = inspect.getdoc(PUBLIC.get(name, define_cli))
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(example)
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_shows_itself_in_a_notebook(name):
    assert section(inspect.getdoc(PUBLIC[name]), "Attributes")
    assert callable(PUBLIC[name]._repr_html_)
