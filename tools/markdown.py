"""The pieces of Markdown that the generated pages are made of."""

import re
from collections.abc import Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    body = list(rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *body]) if body else ""


def code(text: str) -> str:
    return f"`{' '.join(text.split())}`"


def escaped(text: str) -> str:
    """Escaped, with an index such as {i} in italics."""
    return re.sub(r"\{(\w+)\}", r"*\1*", re.sub(r"([\\`*<\[|$])", r"\\\1", " ".join(text.split())))
