"""Coverage-guided fuzzing of a reader: `fuzz.py READER [libFuzzer options]`. Without one, it lists the readers.

Any input must give a result or an error meant for the user. A hang or any other exception stops the run.
"""

import io
import math
import re
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path
from zipfile import ZipFile

import atheris
import numpy as np

with atheris.instrument_imports(include=["define_cli"]):
    import define_cli
    from define_cli import files
    from define_cli.analysis.query import read_query
    from define_cli.engine.compile.program import Program
    from define_cli.engine.compile.system import System
    from define_cli.engine.language.expr import refs
    from define_cli.engine.language.formula import Parser
    from define_cli.engine.model.fields import Fields
    from define_cli.engine.model.layer import Layer
    from define_cli.engine.model.reading.build import build_model
    from define_cli.engine.run.single import simulate
    from define_cli.errors import DefineError
    from define_cli.result.formats.excel import workbook_bytes
    from define_cli.result.formats.other_programs import read_csv
    from define_cli.scenario.catalog import shipped_model
    from define_cli.scenario.sources import Part
    from define_cli.scenario.tables.industries.reader import read_industries
    from define_cli.scenario.tables.paths import read_path

warnings.simplefilter("error", RuntimeWarning)  # NumPy's would reach the user
warnings.simplefilter("ignore", define_cli.DefineWarning)
FOLDER = tempfile.TemporaryDirectory()
FILE = Path(FOLDER.name, "table")
RUN = define_cli.run("baseline", end=2030)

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


def outcome(data):
    """A formula with years and spans, as --of and --require take it."""
    with suppress(DefineError):
        define_cli.holds(RUN, data.decode(errors="replace"))
    with suppress(DefineError):
        read_query(data.decode(errors="replace"), RUN, "the formula")


def model(data):
    files = ("model.toml", "base_year = 2020\nend = 2023"), ("block.toml", data.decode(errors="replace"))
    with suppress(DefineError):
        history = simulate(Program(build_model([Layer("m", "m", files)]), ()), {}, 2023)
        assert all(np.isfinite(column).all() for column in history.columns.values())


def table(data):
    with suppress(DefineError):
        read_csv(files.decode(data, "the table"), "table", "the table")
    FILE.write_bytes(data)
    for target, keys in ("carbon_tax", {}), ("ur", {"select": {"geo": "X"}}), ("EMIS", {"column": "a"}):
        with suppress(DefineError):
            points = read_path(Fields({"file": FILE.name, **keys}, "shock"), FILE.parent, RUN.model, target, [])
            assert points and all(math.isfinite(value) for _, value in points)


BOOK = ZipFile(io.BytesIO(workbook_bytes({"data": [["year", "a"], [2030, 1.5]]})))
SHEET = "xl/worksheets/sheet1.xml"


def workbook(data):
    """The input is a sheet's cells in XML, since hardly any change leaves an archive whole."""
    sheet = re.sub(rb"(?s)(?<=<sheetData>).*(?=</sheetData>)", lambda _: data, BOOK.read(SHEET))
    with ZipFile(changed := io.BytesIO(), "w") as archive:
        for name in BOOK.namelist():
            archive.writestr(name, sheet if name == SHEET else BOOK.read(name))
    table(changed.getvalue())


def industries(data):
    FILE.write_bytes(data)
    lines = {"output": "P1", "wages": "D1", "consumption": "C", "government": "G"}
    for keys in {"table": FILE.name, **lines}, {"coefficients": FILE.name}, {"values": FILE.name}:
        part = Part("", Fields({"industries": keys}, "scenario"), FILE.parent)
        with suppress(DefineError):
            found = read_industries(part, shipped_model("3io-pc"), {}, [])
            assert found.labels and all(map(math.isfinite, found.values.values()))


SEEDS = {
    formula: [
        "0.056 + 0.5 * (lambda - X[-1]) ^ 2 / year",
        "where(a < b <= 3 and c or d != 1e-3, min(a, -b, 1), max(abs(X), exp(log(sqrt(2)))))",
        "sum(base(y_i) ** change(z) for i in s)",
        "(a * b[-1])[-2] + change(log(a / X[-1]))",
        "__import__('os').system(a.b)",
    ],
    outcome: [
        "sum(EMIS@2021:2030) / mean((BAILOUT / Y)@2022:2025) < npv(Y@2027:2030, 0.03)",
        "max((change(Y) / Y[-1])@2022:2030) > min(ur@2025, (Y + K)[-2]@2030) and TEMP@2030 < 2",
    ],
    model: [
        'Y = "C + G"\nC = "0.6 * Y + 0.4 * (H + G)[-2]"\nH = "H[-1] + change(Y - C)"\nG = 20\n',
        'X = { equation = "X[-2] + a", value = 1, before = { 2019 = 2 }, at_least = 0 }\na = { path = { 2020 = 1 } }\n',
    ],
    table: [
        "year,price\n2024,25\n2050,200.5\n",
        'sep=;\nTitle\n\nJahr;"Preis"\n01.01.2030;1.234,5\n2024,0;4%\nSource: none',
        "name\tX2030\t2040 [YR2040]\na\t1e3\t-2\n",
        "scenario,variable,unit,year,value\na,Y,u,2021,1\nb,Y,u,2021,2\n",
        "scenario,year,Y\na,2021,1\n",
        '"","Y","TEMP"\n"1",96.1,1.21\n"2",99,1.23\n',
        "Model,Region,Unit,2025,2030,Notes\na,World,US$2010/t C,N/A,$5,\n,Asia,Mt CO2/yr,1,2 p,x\n",
        "unit,geo\\time\t2022 \t2023 \nPC,X\t1.5 b\t: \nMIO_T,Y\t1\t2\n",
        "geo,TIME_PERIOD,OBS_VALUE,UNIT_MEASURE,UNIT_MULT\nX,2022,1,% of GDP,0\nY,2022,2,constant 2015 US$,6\n",
        "Title, in percent\nScenario,a,b\nyear,,\n2022,1,2\n",
        "year,Emissions (10^6 tonnes of carbon per year)\n2030,1\n",
    ],
    workbook: [
        '<row r="1"><c t="str"><v>year</v></c><c t="str"><v>a (%)</v></c></row>'
        '<row r="2"><c><v>2030</v></c><c r="B2" s="1"><f>1+1</f><v>2</v></c></row>'
        '<row><c t="d"><v>2031-01-01</v></c><c t="n"><v>1e-7</v></c></row>',
    ],
    industries: [
        "p,A,C10,C10-12,TOTAL,C,G\nCPA_A,3,1,2,5,4,1\nCPA_C10,1,-,1,2,1,0\nCPA_C10-12,1,1,4,5,9,4\n"
        "D1,4,1,9,13\nP1,10,4,20,30\n",
        "use,row,value\na,a,1\na,P1,9\na,D1,3\nC,a,2\nG,a,1\n",
        "code,name,x,y\n1,x,0.3,\n2,y,...,0.2\n",
        "industry,pr,B_c\nagriculture,1,0.333\nmanufacturing,2,0.333\nservices,3,0.333\n",
    ],
}

READERS = {reader.__name__: reader for reader in SEEDS}
if len(sys.argv) == 1:
    print(*READERS)
    sys.exit()
reader = READERS[sys.argv.pop(1)]
with tempfile.TemporaryDirectory() as corpus:
    for n, seed in enumerate(SEEDS[reader]):
        Path(corpus, str(n)).write_text(seed)
    options = ["-seed=1", "-timeout=10", "-max_len=600", *sys.argv[1:]]
    atheris.Setup([sys.argv[0], *options, corpus], atheris.instrument_func(reader))
    atheris.Fuzz()
