import re
import subprocess
import sys
from pathlib import Path

import pytest

from define_cli.engine.language.formula import Parser
from define_cli.engine.language.indexed import Index, Over, bind, written_out
from define_cli.scenario import catalog
from tools import reference

ROOT = Path(__file__).parents[2]
EACH_MODEL = pytest.mark.parametrize("name", catalog.model_names())


@pytest.fixture(scope="module")
def pages():
    return reference.pages()


def texts(folder):
    return {path.name: path.read_text("utf-8") for path in folder.iterdir()}


def test_the_pages_are_current(pages):
    stored = texts(ROOT / "docs" / "reference")
    stale = [name for name in pages | stored if pages.get(name) != stored.get(name)]
    assert not stale, f"run `{reference.COMMAND}`"


def test_one_command_writes_them(pages, tmp_path):
    subprocess.run([sys.executable, *reference.COMMAND.split()[1:-1], tmp_path], cwd=ROOT, check=True)
    assert texts(tmp_path) == pages


def entries(page, section, model):
    """Each name in a section's tables, with its formula and the bindings of its indices."""
    body = page.split(f"\n## {section}\n")[1].split("\n## ")[0]
    pattern = r"^\|(?: [^|`]* \|)? `(\w+)(?: = ([^`]*))?`(?: for `([^`]*)`)?(?: except ((?:`\w+`(?:, )?)+))?"
    for template, formula, over, others in re.findall(pattern, body, re.MULTILINE):
        members = [{}]
        for index, name in re.findall(r"(\w+) in (\w+)", over):
            members = [{**bound, index: member} for bound in members for member in model.sets[name]]
        yield from ((bind(template, b), formula, b) for b in members if f"`{bind(template, b)}`" not in others)


@EACH_MODEL
def test_a_page_has_each_equation_and_rule_once_and_as_it_runs(pages, name):
    model = catalog.shipped_model(name)
    everyone = [member for members in model.sets.values() for member in members]
    for section, field in ("Equations", "equation"), ("Derived values", "rule"):
        running = {q.name: getattr(q, field) for q in model.quantities.values() if getattr(q, field)}
        shown = list(entries(pages[f"{name}.md"], section, model))
        assert sorted(entry[0] for entry in shown) == sorted(running)
        for variable, formula, bindings in shown[:: 1 + len(shown) // 1000]:
            if formula:
                over = Over(tuple(Index(index, tuple(everyone)) for index in bindings))
                tree = Parser(model.sets).parse_over(formula, "the page", over.only([0])).tree
                assert written_out(tree, bindings) == running[variable].expr
            else:
                assert running[variable].expr.kind == "path"


@EACH_MODEL
def test_a_page_has_each_free_input_and_matrix_entry(pages, name):
    model, page = catalog.shipped_model(name), pages[f"{name}.md"]
    free = [q.name for q in model.quantities.values() if q.value is not None]
    assert sorted(entry[0] for entry in entries(page, "Free inputs", model)) == sorted(free)
    for matrix in model.matrices:
        table = page.split(f"### {matrix.title}\n")[1].split("\n#")[0]
        cells = matrix.cells
        written = [formula.source for formula in (*cells.singles.values(), *(block.formula for block in cells.blocks))]
        assert all(f"`{text}`" in table for text in (written if cells.blocks else (f.text for f in cells.values())))


def test_a_sector_equation_stands_once(pages):
    assert "`KG_PRI_i = " in pages["define.md"]
    assert "`KG_PRI_S1 = " not in pages["define.md"]
