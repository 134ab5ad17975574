"""What a picture or a table cannot say for itself, raised as Python warnings. The commands print them."""

from collections.abc import Sequence

from define_cli.errors import DefineNote, warn
from define_cli.result.run import Run


def pass_on(runs: Sequence[Run]) -> None:
    """Raises each run's notes and warnings as Python warnings."""
    for run in runs:
        for note in run.notes:
            warn(note, DefineNote)
        for text in run.objections:
            warn(f"{run.label}: {text}" if len(runs) > 1 else text)
