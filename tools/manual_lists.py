"""The reference pages that list what the code declares: commands, Python calls, diagnostic codes and limits."""

import inspect
import pkgutil
import re
from collections.abc import Iterator
from importlib import import_module

import click

import define_cli
from define_cli import limits
from define_cli.commands.group import COMMANDS, define
from define_cli.diagnostics import Code
from tools.markdown import code, escaped, table


def commands() -> Iterator[str]:
    """Each command's help, with its options as a table."""
    yield "# Commands and options"
    yield "`define COMMAND --help` prints the same. The [reference](../reference.md) has exit statuses and JSON."
    root = click.Context(define, info_name="define")
    found = {name: command for name in COMMANDS if (command := define.get_command(root, name))}
    rows = ([f"[`{name}`](#{name})", escaped(command.get_short_help_str(200))] for name, command in found.items())
    yield table(["Command", "What it does"], rows)
    for name, command in found.items():
        context = click.Context(command, root, name)
        yield from (f"## {name}", code(" ".join(["define", name, *command.collect_usage_pieces(context)])))
        for paragraph in inspect.cleandoc(command.help or "").split("\n\n"):
            # Click keeps the lines of a paragraph that starts with \b, as an example does.
            yield f"```text\n{paragraph[2:]}\n```" if paragraph.startswith("\b") else _prose(paragraph)
        options = [parameter for parameter in command.params if isinstance(parameter, click.Option)]
        records = filter(None, (parameter.get_help_record(context) for parameter in options))
        yield table(["Option", "Meaning"], ([code(flag).replace("|", r"\|"), _prose(text)] for flag, text in records))


def python() -> Iterator[str]:
    """The first paragraph of each public name's docstring."""
    yield "# Python calls"
    yield (
        "These names and `__version__` are public; the modules inside `define_cli` are not. `help(define_cli.NAME)` "
        "describes every argument and attribute. [Reading results](../reading-results.md#from-python) has an example."
    )
    public = {name: getattr(define_cli, name) for name in define_cli.__all__ if name != "__version__"}
    calls, classes = [], []
    for name, thing in public.items():
        summary = _prose((inspect.getdoc(thing) or "").split("\n\n")[0])
        if inspect.isclass(thing):
            classes.append([code(name), summary])
        else:
            calls.append([code(name), summary, ", ".join(map(code, inspect.signature(thing).parameters))])
    yield table(["Call", "What it does", "Arguments"], calls)
    yield table(["Class", "What it is"], classes)


def diagnostics() -> Iterator[str]:
    """Every `Code` that a module declares."""
    yield "# Warnings and notes"
    yield (
        "Whatever is known against a result has one of these codes, in the JSON key `diagnostics` and in Python's "
        "`.diagnostics`. A code is stable, and its message is not. An `error` is a failed check: it prints as "
        "`failed:`, and the command that makes the check exits 1."
    )
    modules = (import_module(found.name) for found in pkgutil.walk_packages(define_cli.__path__, "define_cli."))
    codes = {value for module in modules for value in vars(module).values() if isinstance(value, Code)}
    yield table(["Code", "Level", "Meaning"], ([code(c.code), c.level, _prose(c.meaning)] for c in sorted(codes)))


def bounds() -> Iterator[str]:
    """Each limit, with the comment beside it in `limits.py`."""
    yield "# Limits"
    yield (
        "Input past a limit is refused with exit status 2, before anything is run. The names are those in "
        "`define_cli/limits.py`. Every number is a 64-bit float, and so at most about 1e308."
    )
    comments = dict(re.findall(r"^(\w+) = .*?  # (.*)", inspect.getsource(limits), re.M))
    values = {name: value for name, value in vars(limits).items() if name.isupper()}
    yield table(["What", "At most", "Name"], ([_prose(comments[n]), f"{v:,}", code(n)] for n, v in values.items()))


PAGES = {"commands": commands, "python": python, "diagnostics": diagnostics, "limits": bounds}


def _prose(text: str) -> str:
    """The text escaped for Markdown, except for what stands in backticks."""
    parts = re.split(r"(`[^`]*`)", " ".join(text.split()))
    return "".join(part if part.startswith("`") else re.sub(r"([*<\[|$])", r"\\\1", part) for part in parts)
