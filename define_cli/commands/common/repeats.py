"""Refuses an option that takes one value and is given several. Click would silently keep the last."""

from collections.abc import Sequence
from copy import copy

import click

from define_cli.diagnostics import Code
from define_cli.errors import listed, quoted, warn

REPEATED_OPTION = Code("repeated-option", "warning", "An option is given twice, and the last one counts.")
# These say how to work or where to write, not what to compute, so a script may override an earlier one.
_LAST_WINS = {"--format", "--jobs", "--scheduler", "--dpi", "--port", "--output"}


def refuse_repeats(command: click.Command, name: str, arguments: Sequence[str], parent: click.Context) -> None:
    """Refuses different values for one option. Any other fault in the arguments is left to the command."""
    single = [p for p in command.params if isinstance(p, click.Option) and not (p.multiple or p.is_flag or p.count)]
    lenient = click.Command(name, params=[_repeatable(p) if p in single else p for p in command.params])
    context = click.Context(lenient, parent, name, resilient_parsing=True)
    given, _, _ = lenient.make_parser(context).parse_args(list(arguments))
    for option in single:
        found = given.get(option.name or "")
        values = list(dict.fromkeys(found)) if isinstance(found, list) else []
        if len(values) < 2:
            continue
        flag, shown = max(option.opts, key=len), listed(map(quoted, values))
        if flag not in _LAST_WINS:
            raise click.UsageError(f"{flag} takes one value, and is given {shown}. Run the command for each.", context)
        if flag == "--output":
            warn(REPEATED_OPTION(f"{flag} is given {shown}, and only the last is written."))


def _repeatable(option: click.Parameter) -> click.Parameter:
    option = copy(option)
    option.multiple = True
    return option
