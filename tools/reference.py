"""Writes the generated pages of the manual: one for each shipped model, and the lists of `manual_lists`."""

import math
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from define_cli import files
from define_cli.analysis.glossary import look_up
from define_cli.engine.compile.program import Program
from define_cli.engine.model.fields import Fields, parse_toml
from define_cli.engine.model.layer import CALIBRATION, HEADER, LEVERS, MATRICES, Layer, is_table
from define_cli.engine.model.model import WORLD, Matrix, Model, Quantity
from define_cli.engine.model.reading.sets import Scope
from define_cli.engine.run.single import derive
from define_cli.scenario import catalog
from define_cli.scenario.resolve import of_model
from define_cli.views.terminal.describe import LEVER_COLUMNS, lever_row
from tools import manual_lists
from tools.markdown import code, escaped, table

COMMAND = "python -m tools.reference docs/reference"
_NOTICE = f"<!-- Generated from the source by `{COMMAND}`. Do not edit. -->"
_MODELS = Path(__file__).parents[1] / "define_cli/models"
_GRID_COLUMNS = 5
_MOST_VALUES = 20  # of an entry, before only their range is shown


class _Entry(NamedTuple):
    """A table of a model file, with the names for which no later one replaces it."""

    template: str
    fields: Fields
    layer: Layer
    file: str
    names: list[str]


def pages() -> dict[str, str]:
    """The text of each page, by its file's name."""
    models = {name: catalog.shipped_model(name) for name in catalog.model_names()}
    rows = [
        [f"[`{name}`]({name}.md)", escaped(model.title), escaped(model.description)] for name, model in models.items()
    ]
    index = [_NOTICE, "# Model reference", table(["Model", "Title", "What it is"], rows)]
    found = {"README": index, **{name: list(_Page(name).blocks()) for name in models}}
    found |= {name: [_NOTICE, *blocks()] for name, blocks in manual_lists.PAGES.items()}
    return {f"{name}.md": "\n\n".join(filter(None, blocks)) + "\n" for name, blocks in found.items()}


class _Page:
    def __init__(self, name: str) -> None:
        self.layers = catalog.find_layers(name, Path(), "the model")
        self.model = model = catalog.model_of(self.layers)
        self.base = derive(Program(model, ()), {})
        scope = Scope(model.sets, {})
        self.entries = []
        for layer in self.layers:
            for file, text in sorted(layer.files, key=lambda item: item[0].startswith(CALIBRATION)):
                tables = {} if file in (HEADER, LEVERS, MATRICES) or is_table(file) else parse_toml(text, file)
                for template, data in tables.items():
                    fields = Fields(data, file)
                    names = [one for one in scope.over(fields).names(template) if one not in self.model.removed]
                    self.entries.append(_Entry(template, fields, layer, file, names))
        self.descriptions = self.giving("description")

    def giving(self, *keys: str) -> list[_Entry]:
        """The entries that have the last word on one of these keys."""
        last = {name: e for e in self.entries if any(key in e.fields for key in keys) for name in e.names}
        kept = [e._replace(names=[name for name in e.names if last.get(name) is e]) for e in self.entries]
        return [entry for entry in kept if entry.names]

    def blocks(self) -> Iterator[str]:
        model = self.model
        yield from (_NOTICE, f"# {escaped(model.title)}", escaped(model.description.rstrip(".")) + ".")
        yield escaped(model.caveat)
        variables = sum(q.kind != "parameter" for q in model.quantities.values())
        yield (
            f'Source: {escaped(model.credit)}. A scenario chooses it with `model = "{model.name}"`. It runs from '
            f"{model.base_year} to {model.end}, with {variables} variables and {len(model.quantities) - variables} "
            "parameters. `X[-1]` is last year's value, `change(X)` is `X - X[-1]`, and `base(X)` is the base year's "
            "value. Values are in the model's own units, so a rate of 3% is 0.03."
        )
        sections = {
            "Levers": _levers(model.name),
            "Sets": self.sets(),
            "Equations": self.equations(),
            "Free inputs": self.inputs(),
            "Derived values": self.rules(),
            "Accounts": _accounts(model, self.layers),
            "What is reported": _reporting(model),
            "Notes on the source": _notes(model.name),
        }
        filled = {title: blocks for title, parts in sections.items() if (blocks := list(parts))}
        yield " · ".join(f"[{title}](#{title.lower().replace(' ', '-')})" for title in filled)
        for title, blocks in filled.items():
            yield from (f"## {title}", *blocks)

    def sets(self) -> Iterator[str]:
        if not self.model.sets:
            return
        tables = [members for layer in self.layers for members in layer.header().table("sets").data.values()]
        labels = {key: label for table in tables if isinstance(table, Mapping) for key, label in table.items()}
        yield "An entry over a set stands for one name for each member, which takes the place of the index."
        rows = [
            [code(name), ", ".join(code(m) + (f" ({escaped(labels[m])})" if m in labels else "") for m in members)]
            for name, members in self.model.sets.items()
        ]
        yield table(["Set", "Members"], rows)

    def equations(self) -> Iterator[str]:
        blocks: dict[tuple[Layer, str], list[_Entry]] = {}
        for entry in self.giving("equation", "path"):
            blocks.setdefault((entry.layer, entry.file), []).append(entry)

        def first_number(block: tuple[Layer, str]) -> tuple[int, float]:
            numbers = [re.match(r"\d+", self.first(entry).number) for entry in blocks[block]]
            return self.layers.index(block[0]), min((int(n[0]) for n in numbers if n), default=math.inf)

        yield "Numbers are those of the model's source. An equation marked † is an accounting identity."
        for layer, file in sorted(blocks, key=first_number):
            origin = "" if layer is self.layers[-1] else f" (from `{layer.name}`)"
            yield f"### {Path(file).stem.replace('_', ' ').capitalize()}{origin}"
            rows = [
                [
                    " ".join(filter(None, [self.first(entry).number, "†" * self.first(entry).identity])),
                    self.equation(entry),
                    *self.meaning(entry),
                    self.values(entry, self.base, 4),
                ]
                for entry in blocks[layer, file]
            ]
            yield table(["Eq.", "Equation", "Meaning", "Unit", str(self.model.base_year)], rows)

    def first(self, entry: _Entry) -> Quantity:
        return self.model.quantities[entry.names[0]]

    def equation(self, entry: _Entry) -> str:
        fields = entry.fields
        if "path" in fields:
            points = ", ".join(f"{year}: {value:.10g}" for year, value in fields.data["path"].items())
            if len(years := list(fields.data["path"])) > 100:
                points = f"yearly values from {years[0]} to {years[-1]}"
            return f"{code(entry.template)}{self.over(entry)} is linear through {points}"
        needs = "".join(f"; needs {code(need)}" for need in fields.texts("needs"))
        return code(f"{entry.template} = {fields.text('equation')}") + self.over(entry) + needs

    def over(self, entry: _Entry) -> str:
        if "over" not in entry.fields:
            return ""
        written = next(e for e in self.entries if e.fields is entry.fields)
        own = set(entry.names)
        others = ", ".join(code(name) for name in written.names if name not in own)
        return f" for {code(entry.fields.text('over'))}" + (f" except {others}" if others else "")

    def meaning(self, entry: _Entry) -> list[str]:
        """The description and the unit, which may stand in another entry."""
        quantities = [self.model.quantities[name] for name in entry.names]
        written = [
            e.fields.text("description")
            for e in self.descriptions
            if len(entry.names) > 1 and set(entry.names) <= set(e.names)
        ]
        texts = [escaped(text) for text in written or dict.fromkeys(q.description for q in quantities)]
        description = "; ".join(texts)
        ranges = "; ".join(dict.fromkeys(filter(None, map(_range, quantities))))
        ranges += ", a soft range" * any(q.soft_range for q in quantities)
        return [
            description + (f" ({ranges})" if ranges else ""),
            escaped("; ".join(dict.fromkeys(q.unit for q in quantities))),
        ]

    def values(self, entry: _Entry, values: Mapping[str, float], digits: int) -> str:
        # Rounding error around zero differs between machines.
        texts = {name: f"{values[name] if abs(values[name]) > 1e-13 else 0:.{digits}g}" for name in entry.names}
        texts = {name: f"{float(text):.12g}" for name, text in texts.items()}
        if len(set(texts.values())) == 1:
            return texts[entry.names[0]]
        if len(texts) > _MOST_VALUES:
            ordered = sorted(map(float, texts.values()))
            return f"{len(texts):,} values, from {ordered[0]:.4g} to {ordered[-1]:.4g}"
        return "<br>".join(f"{code(name)} {text}" for name, text in texts.items())

    def inputs(self) -> Iterator[str]:
        yield "A scenario's `[calibration]` table can change these. A variable's name here means its base-year value."
        rows = [
            [
                code(entry.template) + self.over(entry),
                self.values(entry, self.base, 12),
                *self.meaning(entry),
                self.first(entry).kind,
                escaped(entry.fields.text("basis", self.first(entry).basis)),
            ]
            for entry in self.giving("value", "rule")
            if "value" in entry.fields
        ]
        yield table(["Name", "Value", "Meaning", "Unit", "Kind", "Basis"], rows)

    def rules(self) -> Iterator[str]:
        model = self.model
        rest = "starts at zero" if model.start_at_zero else "follows its own equation"
        yield f"These follow from the free inputs. In {model.base_year}, a variable with neither value nor rule {rest}."
        if model.growth:
            units = " or ".join(map(escaped, model.growing_units))
            yield f"A year earlier, whatever is in {units} was smaller by the factor {code(model.growth.text)}."
        rows = [
            [
                code(f"{entry.template} = {entry.fields.text('rule')}") + self.over(entry),
                *self.meaning(entry),
                self.first(entry).kind,
                self.values(entry, self.base, 4),
            ]
            for entry in self.giving("value", "rule")
            if "rule" in entry.fields
        ]
        yield table(["Rule", "Meaning", "Unit", "Kind", "Value"], rows)
        lags = [
            [code(f"{e.template}[-1] = {e.fields.text('previous')}") + self.over(e)] for e in self.giving("previous")
        ]
        yield table(["The year before the base year"], lags)
        conditions = [
            [
                code(c.text("holds")) + (f" for {code(c.text('over'))}" if "over" in c else ""),
                escaped(c.text("otherwise")),
            ]
            for layer in self.layers
            for c in layer.header().tables("condition")
        ]
        yield table(["Condition for a run", "If it fails"], conditions)


def _notes(model_name: str) -> Iterator[str]:
    """The `notes.md` in the model's folder, which says where the model departs from its source."""
    path = _MODELS / model_name / "notes.md"
    if path.exists():
        yield path.read_text(encoding="utf-8").rstrip()


def _levers(model_name: str) -> Iterator[str]:
    """The table of `define describe levers`, with what each lever is."""
    levers = look_up(of_model(model_name), "levers")["levers"]
    rows = []
    for lever in levers:
        label, ends, _ = lever_row(lever)
        rows.append(
            [escaped(label), escaped(ends), ", ".join(map(code, lever["targets"])), escaped(lever["description"])]
        )
    yield table([*LEVER_COLUMNS, "What it is"], rows)


def _range(quantity: Quantity) -> str:
    low, high = quantity.at_least, quantity.at_most
    if math.isfinite(low) and math.isfinite(high):
        return f"{low:g} to {high:g}"
    return f"at least {low:g}" if math.isfinite(low) else f"at most {high:g}" if math.isfinite(high) else ""


def _accounts(model: Model, layers: Sequence[Layer]) -> Iterator[str]:
    for matrix in model.matrices:
        yield f"### {escaped(matrix.title)}"
        unit = f" is in {escaped(matrix.unit)}, and" if matrix.unit else ""
        yield f"The matrix {code(matrix.name)}{unit} is checked in every year: each line must add up to its total."
        yield from _matrix_as_written(matrix, layers) if matrix.cells.blocks else _matrix(matrix)
    if model.identities:
        rows = [[escaped(i.title), code(f"{i.left.text} = {i.right.text}")] for i in model.identities]
        yield from ("### Identities", table(["Identity", "Checked in every year"], rows))


def _matrix_as_written(matrix: Matrix, layers: Sequence[Layer]) -> Iterator[str]:
    """A matrix that is too large to write out, with one line for each of its tables."""
    files = [parse_toml(text, file) for layer in layers for file, text in layer.files if file == MATRICES]
    for kind in "rows", "columns":
        tables = {key: lines for file in files for key, lines in file.get(matrix.name, {}).get(kind, {}).items()}
        rows = [
            [escaped(key), "<br>".join(f"{own}: {code(text)}" for own, text in lines.items())]
            for key, lines in tables.items()
        ]
        yield table([kind.capitalize(), "As written"], rows)


def _matrix(matrix: Matrix) -> Iterator[str]:
    """A grid where it fits a page, and otherwise each row's entries in a list."""
    titles = [escaped(column.title) for column in matrix.columns]
    totals = [code(column.total.text) if column.total else "" for column in matrix.columns]
    cells = {place: code(formula.text) for place, formula in matrix.cells.items()}
    rows = [
        [
            escaped(row.title),
            *(cells.get((r, c), "") for c in range(len(titles))),
            code(row.total.text) if row.total else "",
        ]
        for r, row in enumerate(matrix.rows)
    ]
    rows.append(["Total", *totals, ""])
    if len(titles) <= _GRID_COLUMNS:
        yield table(["Row", *titles, "Total"], rows)
    else:
        lists = [[r[0], "<br>".join(f"{t}: {cell}" for t, cell in zip(titles, r[1:-1]) if cell), r[-1]] for r in rows]
        yield table(["Row", "Entries by column", "Total"], lists)


def _reporting(model: Model) -> Iterator[str]:
    yield table(["Key indicator", "Variable"], ([escaped(label), code(n)] for n, label in model.indicators.items()))
    yield table(["Event", "Reported when"], ([escaped(title), code(f.text)] for title, f in model.events.items()))
    yield table(["Note", "Given when"], ([escaped(note.text), code(note.when.text)] for note in model.notes))
    footnotes = [
        [code(family.entries["footnote"].pattern), escaped(family.keys["footnote"])]
        for family in model.quantities.families
        if "footnote" in family.keys
    ]
    yield table(["Variable", "Footnote"], footnotes)
    iamc = (
        [
            escaped(entry.variable + f" ({entry.region})" * (entry.region != WORLD)),
            escaped(entry.unit),
            code(entry.formula.text),
        ]
        for entry in model.iamc
    )
    yield table(["IAMC variable", "Unit", "Formula"], iamc)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(f"usage: {COMMAND}")
    for file_name, content in pages().items():
        files.write_bytes(Path(sys.argv[1], file_name), content.encode())
