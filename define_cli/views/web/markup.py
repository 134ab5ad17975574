"""The shell of a page that needs no other file, and the wording that pages share."""

import base64
import hashlib
import json
from collections.abc import Sequence
from importlib.resources import files

from define_cli.markup import Markup, tag

_SHARED_SCRIPTS = [f"static/{name}.js" for name in ("elements", "chart", "sankey", "network", "books")]


def sentence(text: str) -> str:
    """Capitalise a message that was written to follow "warning:". A name at its start keeps its case."""
    return capitalised(text) if text.startswith(("the ", "a ", "this ", "no ", "all ", "in ")) else text


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def asset(name: str) -> Markup:
    """A script, a style sheet or a part of a page, by its path in this package."""
    return Markup(files(__package__).joinpath(name).read_text("utf-8"))


def document(title: str, body: str, data: object, *, style: str, scripts: Sequence[str], served: bool = False) -> str:
    """A whole page, with the shared styles and scripts before its own. The scripts find `data` in the element #data.

    The browser is told to run no other script, and to make no request except, if it is `served`, to its own server.
    """
    css = Markup(asset("static/shared.css") + asset(style))
    script = Markup('"use strict";\n' + "\n".join(map(asset, [*_SHARED_SCRIPTS, *scripts])))
    policy = f"default-src 'none'; script-src {_hash(script)}; style-src 'unsafe-inline'; img-src data:"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy + "; connect-src 'self'" * served),
        tag("link", rel="icon", href="data:,"),
        tag("title", title),
        tag("style", css),
    )
    # With no "<" in it, nothing in the data can end its element.
    inert = Markup(json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"))
    whole = tag("body", body, tag("script", inert, type="application/json", id="data"), tag("script", script))
    return f"<!DOCTYPE html>\n{tag('html', head, whole, lang='en')}\n"


def _hash(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
