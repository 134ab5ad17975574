"""Coverage-guided fuzzing of a reader: `fuzz.py formula|table [libFuzzer options]`.

Any input must give a result or an error meant for the user. A hang or any other exception stops the run.
"""

import math
import re
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["define_cli"]):
    from define_cli import files
    from define_cli.engine.compile.system import System
    from define_cli.engine.language.expr import refs
    from define_cli.engine.language.formula import Parser
    from define_cli.errors import DefineError
    from define_cli.result.formats.other_programs import read_csv
    from define_cli.scenario.tables.cells import split_text
    from define_cli.scenario.tables.choice import choose
    from define_cli.scenario.tables.series import YearlyTable

# All that generated code may consist of. A name of the input's, a dot or a quote would be an escape.
GENERATED = re.compile(
    r"(?:[-+*/()\[\],=: \n]|\d+|\b(?:[vcl]\d+|p|solve\d+|def|step|return|year|past"
    r"|singular|look|None|min|max|abs|exp|log|sqrt|pow|where|lt|le|gt|ge|eq|ne)\b)*+"
)


def formula(data):
    with suppress(DefineError):
        expr = Parser({"s": ["a", "b"]}).parse(data.decode(errors="replace"), "the formula").expr
        system = System({"X": expr}, ["X"])
        assert GENERATED.fullmatch(system.code.source), system.code.source
        constants, past = [0.5] * len(system.constants), [(2.0,)] * system.depth
        (one,) = system.step(2030, constants, past, {})
        (many,) = system.step_arrays(2030, [np.full(2, value) for value in constants], np.array(past), {})
        if not any(ref == ("X", 0) for ref in refs(expr)):  # a loop may have several solutions
            np.testing.assert_allclose(many, one, rtol=1e-6, atol=1e-9)


def table(data):
    with suppress(DefineError):
        text = files.decode(data, "the table")
        with suppress(DefineError):
            read_csv(text, "table", "the table")
        found = YearlyTable(split_text(text, "the table"))
        assert all(value is None or math.isfinite(value) for value in found.points(choose(found)).values())


SEEDS = {
    formula: [
        "0.056 + 0.5 * (lambda - X[-1]) ^ 2 / year",
        "where(a < b <= 3 and c or d != 1e-3, min(a, -b, 1), max(abs(X), exp(log(sqrt(2)))))",
        "sum(base(y_i) ** change(z) for i in s)",
        "__import__('os').system(a.b)",
    ],
    table: [
        "year,price\n2024,25\n2050,200.5\n",
        'sep=;\nTitle\n\nJahr;"Preis"\n01.01.2030;1.234,5\n2024,0;4%\nSource: none',
        "name\tX2030\t2040 [YR2040]\na\t1e3\t-2\n",
        "scenario,variable,unit,year,value\na,Y,u,2021,1\nb,Y,u,2021,2\n",
        "scenario,year,Y\na,2021,1\n",
        '"","Y","TEMP"\n"1",96.1,1.21\n"2",99,1.23\n',
    ],
}

reader = {"formula": formula, "table": table}[sys.argv.pop(1)]
with tempfile.TemporaryDirectory() as corpus:
    for n, seed in enumerate(SEEDS[reader]):
        Path(corpus, str(n)).write_text(seed)
    options = ["-seed=1", "-timeout=10", "-max_len=600", *sys.argv[1:]]
    atheris.Setup([sys.argv[0], *options, corpus], atheris.instrument_func(reader))
    atheris.Fuzz()
