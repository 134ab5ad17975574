"""What `matrix` shows."""

from dataclasses import replace

from define_cli.analysis.tabulation import Tabulation
from define_cli.table import Table
from define_cli.views.terminal.page import Page


def show_matrix(page: Page, tabulation: Tabulation, symbols: bool) -> None:
    table = tabulation.table(symbols)
    header, rows = table.header, table.rows
    page.heading(table.title)
    page.line()
    if symbols:
        # Formulas are too long for columns, so each row's entries go one below the other.
        entries = [[(title, text) for title, text in zip(header[1:], row[1:]) if text and text != "0"] for row in rows]
        listing = [[row[0] * (not n), *entry] for row, own in zip(rows, entries) for n, entry in enumerate(own)]
        page.table(Table(["Row", "Column", "Entry"], listing, words=3))
    else:
        page.table(replace(table, notes=()))
    page.line()
    for note in table.notes:
        page.line(note, hang=2)
    if tabulation.others:
        page.line(f"Other matrices: {', '.join(tabulation.others)}.")
