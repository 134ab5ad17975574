"""A matrix for the terminal, and as CSV, Markdown and LaTeX."""

import re
from collections.abc import Sequence
from typing import TypeAlias

from define_cli.analysis.tabulation import Tabulation
from define_cli.engine.model.model import Line
from define_cli.views.numbers import figures
from define_cli.views.streams import harmless
from define_cli.views.terminal.page import Page

Cell: TypeAlias = str | float
_LATEX = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "[": "{[}", "*": "{*}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "Δ": r"$\Delta$", "°": r"$^\circ$"},
}


def cells(table: Tabulation, symbols: bool) -> list[list[Cell]]:
    """The header, the rows and the sums. Where a line must add up to something other than zero, that is shown too."""
    matrix = table.matrix

    def totals(lines: Sequence[Line], values: Sequence[float | None]) -> list[Cell]:
        return [line.total.text if line.total else "" for line in lines] if symbols else _blanked(values)

    def has_totals(lines: Sequence[Line]) -> bool:
        return any(line.total and line.total.expr != 0.0 for line in lines)

    body: list[list[Cell]] = [
        [(text if symbols else value) if text else "" for text, value in zip(texts, values)]
        for texts, values in zip(table.formulas(), table.values.tolist())
    ]
    right: dict[str, list[Cell]] = {}
    if any(line.total for line in matrix.rows):
        right["Sum"] = totals(matrix.rows, table.row_sums)
    if has_totals(matrix.rows) and not symbols:
        right["Should be"] = totals(matrix.rows, table.row_totals)
    below = {"Sum": totals(matrix.columns, table.column_sums)}
    if has_totals(matrix.columns) and not symbols:
        below["Should be"] = totals(matrix.columns, table.column_totals)
    return [
        ["", *(line.title for line in matrix.columns), *right],
        *(
            [line.title, *row, *(more[n] for more in right.values())]
            for n, (line, row) in enumerate(zip(matrix.rows, body))
        ),
        *([title, *row, *[""] * len(right)] for title, row in below.items()),
    ]


def _blanked(values: Sequence[float | None]) -> list[Cell]:
    return ["" if value is None else value for value in values]


def _texts(table: Tabulation, symbols: bool) -> list[list[str]]:
    """Every number has the same decimals, so that sums can be checked by eye."""
    rows = cells(table, symbols)
    numbers = [cell for row in rows for cell in row if not isinstance(cell, str)]
    texts = iter(figures(numbers, digits=4, like="0.00"))
    return [[cell if isinstance(cell, str) else next(texts) for cell in row] for row in rows]


def caption(table: Tabulation, symbols: bool) -> str:
    matrix = table.matrix
    if symbols:
        return matrix.title
    return f"{matrix.title} of {table.label} in {table.year}" + (f" ({matrix.unit})" if matrix.unit else "")


def show_matrix(page: Page, table: Tabulation, symbols: bool) -> None:
    page.heading(caption(table, symbols))
    page.line()
    header, *rows = _texts(table, symbols)
    count = len(table.matrix.rows)
    if symbols:
        # Formulas are too long for columns, so each row's entries go one below the other.
        entries = [[(title, text) for title, text in zip(header[1:], row[1:]) if text and text != "0"] for row in rows]
        listing = [[row[0] * (not n), *entry] for row, own in zip(rows, entries) for n, entry in enumerate(own)]
        page.table(["Row", "Column", "Entry"], listing, words=3)
    else:
        page.table(header, rows, styles=[""] * count + ["bold"] * (len(rows) - count), sparse=True)
    if table.others:
        page.line()
        page.line(f"Other matrices: {', '.join(table.others)}.")


def as_markdown(table: Tabulation, symbols: bool) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|$~&#])", r"\\\1", _one_line(text))

    header, *rows = _texts(table, symbols)
    rule = ["---", *["---" if symbols else "---:"] * (len(header) - 1)]
    lines = [list(map(escaped, header)), rule, *(list(map(escaped, row)) for row in rows)]
    return f"**{escaped(caption(table, symbols))}**\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def as_latex(table: Tabulation, symbols: bool) -> str:
    def escaped(text: str) -> str:
        if re.fullmatch(r"-[\d.,e+-]+", text):
            return f"$-${text[1:]}"
        return "".join(_LATEX.get(c, c) for c in _one_line(text))

    header, *rows = (" & ".join(map(escaped, row)) + r" \\" for row in _texts(table, symbols))
    count, width = len(table.matrix.rows), len(cells(table, symbols)[0]) - 1
    lines = [
        f"% {_one_line(caption(table, symbols))}",
        rf"\begin{{tabular}}{{l{('l' if symbols else 'r') * width}}}",
        *(r"\hline", header, r"\hline", *rows[:count], r"\hline", *rows[count:], r"\hline"),
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _one_line(text: str) -> str:
    return harmless(" ".join(text.split()))
