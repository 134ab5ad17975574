"""The `define` command, and how every failure becomes a message and an exit status."""

import glob
import os
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

import click

from define_cli.commands.common import messages
from define_cli.commands.common.options import SOURCE
from define_cli.commands.common.repeats import refuse_repeats
from define_cli.commands.common.spelling import option_for
from define_cli.errors import SPELLING, DefineError, nearest
from define_cli.version import VERSION
from define_cli.views import streams

_FIRST = ("run", "check-consistency", "diff", "list", "describe", "new")
# Every other module in this folder is a command, and follows those that a new user needs first.
_MODULES = sorted(path.stem.replace("_", "-") for path in Path(__file__).parent.glob("[a-z]*.py"))
COMMANDS = (*_FIRST, *(name for name in _MODULES if name not in (*_FIRST, "group")))
INTERRUPTED = 130


class _Commands(click.Group):
    """Imports a command's module only when it is called for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in COMMANDS:
            command: click.Command = import_module(f"{__package__}.{cmd_name.replace('-', '_')}").command
            return command
        match = "check-consistency" if cmd_name == "check" else nearest(cmd_name, COMMANDS)
        if match and not ctx.resilient_parsing:
            ctx.fail(f'No such command "{cmd_name}". Did you mean "{match}"?')
        return None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, arguments = super().resolve_command(ctx, args)
        if name and command and not ctx.resilient_parsing:
            arguments = _with_files_matched(command, arguments)
            refuse_repeats(command, name, arguments, ctx)
        return name, command, arguments


def _with_files_matched(command: click.Command, words: Sequence[str]) -> list[str]:
    """Expand patterns such as *.parquet among the arguments, which Windows' shells leave to the program.

    Click's own expansion covers every word, and would turn the pattern in `--vars K*` into file names too.
    """
    if not any(isinstance(p, click.Argument) and p.nargs == -1 and p.type is SOURCE for p in command.params):
        return list(words)
    with_value = {flag for p in command.params if isinstance(p, click.Option) and not p.is_flag for flag in p.opts}
    matched: list[str] = []
    for before, word in zip(["", *words], words):
        is_pattern = not (before in with_value or word.startswith("-") or os.path.lexists(word))
        pattern = os.path.expanduser(word).replace("[", "[[]")  # noqa: PTH111 (pathlib raises on unknown users)
        matched += (is_pattern and sorted(glob.glob(pattern))) or [word]  # noqa: PTH207 (pathlib takes no absolute one)
    return matched


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, message="define %(version)s")
def define() -> None:
    """Run scenarios of DEFINE and related ecological stock-flow consistent models.

    \b
    Example:
      define run history_2025 policy_mix_2027
      define diff history_2025.parquet policy_mix_2027.parquet

    Exit status: 0 done, 1 a check failed, 2 bad usage or input, 3 the simulation broke down.
    """


def invoke(arguments: Sequence[str]) -> int:
    """Runs a command line, and returns its exit status."""
    before = SPELLING.set(option_for)
    try:
        return _reporting_failures(arguments)
    finally:
        SPELLING.reset(before)


def _reporting_failures(arguments: Sequence[str]) -> int:
    try:
        with messages.printed():
            return int(define.main(list(arguments), prog_name="define", standalone_mode=False) or 0)
    except DefineError as error:
        streams.say("error", str(error))
        return error.exit_status
    except click.exceptions.NoArgsIsHelpError as error:
        streams.write(error.format_message() + "\n", err=True)
    except click.UsageError as error:
        path = error.ctx.command_path if error.ctx else "define"
        streams.say("error", f"{error.format_message()} See `{path} --help`.")
    except MemoryError:
        streams.say("error", "there is not enough memory. Ask for fewer runs, variables or years.")
    except OSError as error:
        streams.say("error", f"{error.filename or 'the system reports'}: {str(error.strerror or error).lower()}.")
    except (click.Abort, KeyboardInterrupt):
        streams.say("error", "interrupted.")
        return INTERRUPTED
    return DefineError.exit_status
