"""HTML in which every plain string is escaped, for pages and notebooks."""

import re
from collections.abc import Iterable, Sequence
from html import escape, unescape
from itertools import pairwise

from define_cli.table import Table

_WITHOUT_END = ("input", "link", "meta")


class Markup(str):
    """Text that is already HTML."""

    @property
    def plain(self) -> str:
        """The text without its tags."""
        return unescape(re.sub("<[^>]*>", "", self))


def tag(name: str, /, *content: str, **attributes: str) -> Markup:
    """Return an HTML element. The keyword `class_` gives the attribute `class`, and `aria_label` gives `aria-label`."""
    pairs = "".join(f' {key.strip("_").replace("_", "-")}="{_escaped(v)}"' for key, v in attributes.items() if v)
    return Markup(f"<{name}{pairs}>" + ("" if name in _WITHOUT_END else f"{joined(content)}</{name}>"))


def joined(parts: Iterable[str]) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else _escaped(part) for part in parts))


def _escaped(text: str) -> str:
    return escape(
        text if text.isprintable() else "".join(c if c.isprintable() or c.isspace() else ascii(c)[1:-1] for c in text)
    )


def as_html(table: Table, class_: str = "") -> Markup:
    """Render a table, which scrolls sideways if it is too wide, and its notes. A row of one cell is a subheading."""
    header, rows = table.header, table.rows

    def row(cells: Sequence[str]) -> Markup:
        if len(cells) == 1:
            return tag("tr", tag("th", *cells, scope="rowgroup", colspan=str(len(header))))
        words = (tag("th", cell, scope="row") for cell in cells[: table.words])
        return tag("tr", *words, *(tag("td", cell) for cell in cells[table.words :]))

    head = tag("thead", tag("tr", *(tag("th", title, scope="col") for title in header)))
    bodies = (tag("tbody", *map(row, rows[a:b])) for a, b in pairwise(sorted({0, *table.blocks, len(rows)})))
    whole = tag("div", tag("table", head, *bodies, class_=class_), class_="scroll") if rows else ""
    return joined([whole, *(tag("p", note, class_="aside") for note in table.notes)])
