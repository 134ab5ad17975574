"""Small models and systems, built straight on the engine."""

import numpy as np

from define_cli.engine.compile.llvm import native
from define_cli.engine.compile.llvm.formulas import FormulaWriter
from define_cli.engine.compile.llvm.ir import LANES, Module
from define_cli.engine.compile.program import Program
from define_cli.engine.compile.system import System
from define_cli.engine.language.evaluate import evaluate
from define_cli.engine.language.formula import Parser
from define_cli.engine.model.layer import Layer
from define_cli.engine.model.reading.build import build_model
from define_cli.engine.model.shock import Shock
from define_cli.engine.run.single import simulate

HEADER = "base_year = 2000\nend = 2005\n"


def parse(text, sets=None):
    return Parser(sets).parse(text, "test.toml").expr


def value(text, sets=None, **names):
    return float(evaluate(parse(text, sets), lambda ref: np.float64(names[ref.name])))


def in_machine_code(expr, a, b=1.0, optimised=True, processor=None):
    """The expression's value for each pair of a and b."""
    a, b = np.broadcast_arrays(a, b)
    rows = np.ones((3, len(a) + -len(a) % LANES))
    rows[:2, : len(a)] = a, b
    processor = processor or native.host()
    module = Module(processor.fused)
    f = module.function("main", ["ptr %a", "ptr %b", "ptr %out", "i64 %count"])
    with f.loop(0, "%count", LANES) as n:
        formulas = FormulaWriter(f, lambda ref: f.load(f.item(f"%{ref.name}", n)), dated=None)
        f.store(formulas.write(expr), f.item("%out", n))
    f.do("ret void")
    native.NativeFunction(module.text(), processor, optimised)(*rows, rows.shape[1])
    return rows[2, : len(a)]


def system(**equations):
    return System({name: parse(text) for name, text in equations.items()}, list(equations))


def entries(**bodies):
    """A block file. Each body is the inside of an inline table, which gets a unit and a description."""
    return "".join(
        f'{name} = {{ {body}, unit = "u", description = "about {name}" }}\n' for name, body in bodies.items()
    )


def layer(block, header=HEADER, name="toy", more=None):
    return Layer(name, name, (("model.toml", header), ("block.toml", block), *(more or {}).items()))


def model(block, header=HEADER, more=None):
    return build_model([layer(block, header, more=more)])


def shock(target, first, last=None, **change):
    [(kind, amount)] = change.items()
    amount = Parser().parse(amount, "shock") if kind == "expression" else amount
    return Shock(target, first, last, kind, amount, where="case.toml, shock 1")


def run(built, *shocks, **calibration):
    return simulate(Program(built, shocks), calibration, built.end)
