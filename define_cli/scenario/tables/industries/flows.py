"""The flows of an input-output table, for the industries that a model can use."""

from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from itertools import permutations
from typing import NamedTuple

import numpy as np

from define_cli import limits
from define_cli.diagnostics import Diagnostic
from define_cli.engine.language.operations import Array
from define_cli.errors import InputError, listed, nearest, quoted, suggest
from define_cli.scenario.tables.choice import matching
from define_cli.scenario.tables.industries.coefficients import (
    DOUBTFUL_INDUSTRIES,
    INDUSTRIES_READ,
    too_many,
    withheld_cells,
)
from define_cli.scenario.tables.industries.labels import code_in, code_within, is_total, name_of
from define_cli.scenario.tables.industries.layout import COLUMN_KEYS, ROW_KEYS, IndustryLayout, Product
from define_cli.scenario.tables.industries.subproducts import counted_twice
from define_cli.scenario.tables.numerals import is_missing, is_withheld

_DUST = 1e-5  # of all output; so small an industry that also uses up its output is an artefact of rounding
_COVERAGE = 0.01  # the share by which the industries' sums may miss the table's totals


class Flows(NamedTuple):
    """A table's flows. `between` has a row for each supplier and a column for each user; `labels` is keyed by name."""

    labels: dict[str, str]
    left_out: list[str]
    where: str
    diagnostics: list[Diagnostic]
    between: Array
    output: Array
    wages: Array
    consumption: Array
    government: Array


def read_flows(layout: IndustryLayout) -> Flows:
    where, leave_out = layout.grid.where, layout.wanted.leave_out
    unwanted = _unwanted(layout, leave_out)
    products = [product for product in layout.products if product not in unwanted]
    rows, columns = [p.row for p in products], [p.column for p in products]
    between = _numbers(layout, rows, columns)
    output, wages = (_numbers(layout, layout.lines[key], columns).sum(axis=0) for key in ROW_KEYS)
    consumption, government = (_numbers(layout, rows, layout.lines[key]).sum(axis=1) for key in COLUMN_KEYS)

    figures = np.column_stack([between, between.T, output, wages, consumption, government])
    twice = counted_twice([p.code for p in products], [p.label for p in products], output, figures)
    uses_itself_up = (between.diagonal() >= output / 2) | (between.sum(axis=0) > output)
    is_idle = (output <= 0) | ((output < _DUST * output.sum()) & uses_itself_up)
    idle = [n for n in range(len(products)) if n not in twice and is_idle[n]]
    kept = [n for n in range(len(products)) if n not in twice and not is_idle[n]]
    if not kept:
        raise InputError(f'{where} has no industry left that has output. Check "output" and "leave_out".')
    if len(kept) > limits.SET_MEMBERS:
        raise too_many(where)
    chosen = [products[n] for n in kept]
    reasons = {
        "lists these again within, or as a sum of, other products": sorted(twice),
        "has no output for these, or only rounding dust": idle,
    }
    found = [
        INDUSTRIES_READ(f"{where} {why}, so they are left out: {listed(products[n].code for n in places)}.")
        for why, places in reasons.items()
        if places
    ]
    found += [*_blanks(layout, chosen), *_overlaps(layout, chosen)]
    found += [*_strays(layout, [wages[kept].sum(), wages.sum()]), *_against_total(layout, output[kept])]

    labels = {name_of(code_in(product.code)): product.label for product in chosen}
    if len(labels) < len(chosen) or "" in labels:
        raise InputError(f"{where}: each industry needs a label of its own, in letters or digits.")
    left_out = [text for product in layout.products if product not in chosen for text in (product.code, product.label)]
    lines = output, wages, consumption, government
    return Flows(labels, left_out, where, found, between[np.ix_(kept, kept)], *(line[kept] for line in lines))


def _labels(layout: IndustryLayout, product: Product) -> list[str]:
    return [*layout.row_labels(product.row), *layout.column_labels(product.column)]


def _is_named(names: Sequence[str], labels: Sequence[str]) -> bool:
    return any(matching(name, labels) or any(fnmatchcase(text, name) for text in labels) for name in names)


def _unwanted(layout: IndustryLayout, leave_out: Sequence[str]) -> set[Product]:
    labels = [text for n in range(len(layout.cells)) for text in layout.row_labels(n)]
    labels += [text for n in range(len(layout.cells[0])) for text in layout.column_labels(n)]
    for name in leave_out:
        if not _is_named([name], labels):
            advice = suggest(name, [product.code for product in layout.products])
            raise InputError(f"{layout.grid.where} has no {quoted(name)} to leave out. {advice}")
    return {product for product in layout.products if _is_named(leave_out, _labels(layout, product))}


def _place(layout: IndustryLayout, row: int, column: int) -> str:
    return f"{layout.row_name(row)} under {layout.heading(column)}"


def _numbers(layout: IndustryLayout, rows: Sequence[int], columns: Sequence[int]) -> Array:
    """The numbers in these rows and columns. Dashes and blanks are zero."""
    values = np.zeros((len(rows), len(columns)))
    users = [layout.heading(column) for column in columns]
    for i, row in enumerate(rows):
        supplier = layout.row_name(row)
        for j, column in enumerate(columns):
            if not is_missing((cell := layout.cells[row][column]).text):
                values[i, j] = layout.grid.number(cell, f"{supplier} under {users[j]}")
    if np.abs(values).max(initial=0) > 1e100:
        raise InputError(f"{layout.grid.where} has a number past 1e100, which is no flow.")
    return values


def _blanks(layout: IndustryLayout, products: Sequence[Product]) -> Iterator[Diagnostic]:
    industries, where = [product.column for product in products], layout.grid.where
    columns = [*industries, *(n for key in COLUMN_KEYS for n in layout.lines[key])]
    flows = [(product.row, column) for product in products for column in columns]
    missing = [(row, column) for row, column in flows if is_missing(layout.cells[row][column].text)]
    if count := sum(not is_withheld(layout.cells[row][column].text) for row, column in missing):
        yield INDUSTRIES_READ(f"{where} has a blank or a dash for {count:,} of its flows, so zero is taken.")
    missing += [(row, column) for key in ROW_KEYS for row in layout.lines[key] for column in industries]
    if withheld := [_place(layout, *cell) for cell in missing if is_withheld(layout.cells[cell[0]][cell[1]].text)]:
        yield DOUBTFUL_INDUSTRIES(withheld_cells(layout.grid, withheld))


def _overlaps(layout: IndustryLayout, products: Sequence[Product]) -> Iterator[Diagnostic]:
    """Warn of rows and columns that the scenario names and that overlap. Overlapping products are already left out."""
    rows, columns = [p.row for p in products], [p.column for p in products]
    wages = {n: (layout.row_labels(n), _numbers(layout, [n], columns)) for n in layout.lines["wages"]}
    uses = {n: (layout.column_labels(n), _numbers(layout, rows, [n])) for key in COLUMN_KEYS for n in layout.lines[key]}
    for lines in wages, uses:
        for (outer, whole), (inner, part) in permutations(lines.values(), 2):
            codes = code_within(inner, outer)
            if codes and part.sum() <= whole.sum():
                yield DOUBTFUL_INDUSTRIES(
                    f"{layout.grid.where}: {codes[0]} is a part of {codes[1]}, so it is counted twice. Name lines "
                    "that do not overlap."
                )
    if set(layout.lines["consumption"]) & set(layout.lines["government"]):
        yield INDUSTRIES_READ(f'{layout.grid.where}: one column stands for both "consumption" and "government".')


def _strays(layout: IndustryLayout, totals: Sequence[float]) -> Iterator[Diagnostic]:
    """Warn of a column that pays wages but has no row, and is not one of the `totals`: its label may be misspelled."""
    rows, columns = {p.row for p in layout.products}, {p.column for p in layout.products}
    named, leave_out = {n for key in COLUMN_KEYS for n in layout.lines[key]}, layout.wanted.leave_out
    spare = [text for n in range(1, len(layout.cells)) if n not in rows for text in layout.row_labels(n)]
    for column in range(len(layout.cells[0])):
        labels = layout.column_labels(column)
        if column in columns | named or not labels or not layout.pays_wages(column) or _is_named(leave_out, labels):
            continue
        wages = _numbers(layout, layout.lines["wages"], [column]).sum()
        if any(map(is_total, labels)) or np.isclose(wages, totals, rtol=_COVERAGE).any():
            continue
        match = nearest(name := layout.heading(column), spare)
        advice = f"If it is the row {quoted(match)}, give both one label" if match else "Add its row"
        yield DOUBTFUL_INDUSTRIES(
            f"{layout.grid.where}: the column {quoted(name)} has output and wages but no row, so it is left out. "
            f'{advice}, or name it under "leave_out".'
        )


def _against_total(layout: IndustryLayout, outputs: Array) -> Iterator[Diagnostic]:
    """Compares the industries' output with the table's own total, if it has one."""
    labels = {n: " ".join(filter(is_total, layout.column_labels(n))).lower() for n in range(len(layout.cells[0]))}
    columns = [n for n, label in labels.items() if label and "final" not in label and layout.pays_wages(n)]
    if not columns:
        return
    # A total of all uses may follow that of the industries.
    total, output = _numbers(layout, layout.lines["output"], columns[:1]).sum(), outputs.sum()
    rounding = 0.5 * len(outputs) if (outputs % 1 == 0).all() else 1e-4 * total
    problem = (
        f"{layout.grid.where}: the industries' output adds up to {output:.7g}, and the table's total is {total:.7g}"
    )
    overlap = f'{problem}, so some products lie within others. Name them under "leave_out".'
    if output > total + max(rounding, _COVERAGE * total):
        raise InputError(overlap)
    if output > total + rounding:
        yield DOUBTFUL_INDUSTRIES(overlap)
    elif output < total * (1 - _COVERAGE):
        yield (INDUSTRIES_READ if layout.wanted.leave_out else DOUBTFUL_INDUSTRIES)(
            f"{problem}. The rest is not in the model."
        )
