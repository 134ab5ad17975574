"""What a picture or a table cannot say for itself, raised as Python warnings. The commands print them."""

from collections.abc import Sequence

from define_cli.errors import DefineNote, InputError, warn
from define_cli.result.result import Result
from define_cli.result.run import Run


def pass_on(runs: Sequence[Run]) -> None:
    """Raises each run's notes and warnings as Python warnings."""
    for run in runs:
        for note in run.notes:
            warn(note, DefineNote)
        for text in objections(run):
            warn(f"{run.label}: {text}" if len(runs) > 1 else text)


def objections(run: Run) -> list[str]:
    """A run's warnings, after one more if its accounts fail."""
    if isinstance(run, Result) and is_whole(run) and not run.consistent:
        return ["the accounts do not balance. `define check-consistency` shows where.", *run.brief_warnings]
    return run.brief_warnings


def is_whole(result: Result) -> bool:
    """A result that lacks years or columns says so among its warnings."""
    try:
        result.history  # noqa: B018 (reading it checks it)
    except InputError:
        return False
    return True
