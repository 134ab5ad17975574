"""HTML in which every plain string is escaped."""

from html import escape

from define_cli.views.streams import harmless


class Markup(str):
    """Text that is already HTML."""


def tag(name: str, /, *content: str, **attributes: str) -> Markup:
    """An element. `class_` stands for the attribute `class`, and `aria_label` for `aria-label`."""
    pairs = "".join(f' {key.strip("_").replace("_", "-")}="{_escaped(v)}"' for key, v in attributes.items() if v)
    inner = "".join(part if isinstance(part, Markup) else _escaped(part) for part in content)
    return Markup(f"<{name}{pairs}>{inner}</{name}>")


def _escaped(text: str) -> str:
    return escape(harmless(text))
